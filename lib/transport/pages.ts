import type { FastifyRequest } from 'fastify'
import { ownUrl, resolve, withoutParams } from './url.js'

const paramsByServer = new WeakMap<object, Set<string>>()

/** The query parameters of all the server's entry points. A page is the same page with or without them. */
export function tokenParams ({ server }: { server: object }): Set<string> {
  const names = paramsByServer.get(server) ?? new Set()
  paramsByServer.set(server, names)
  return names
}

/** The page that made the request, if it is on this site and the browser has said which it is. */
export function refererUrl (request: FastifyRequest, header = request.headers.referer): URL | undefined {
  const url = URL.parse(header ?? '')
  if (url === null || !url.protocol.startsWith('http')) return undefined
  // The browser's word counts too, since a proxy may have changed Host.
  const isOwn = request.headers['sec-fetch-site'] === 'same-origin' || url.host === URL.parse(`${url.protocol}//${request.host}`)?.host
  return isOwn ? url : undefined
}

// Each of these gives a text that is equal for equal pages, however their addresses were spelt.

export function ownPage (request: FastifyRequest): string {
  return toPage(request, ownUrl(request))
}

export function refererPage (request: FastifyRequest): string | undefined {
  const url = refererUrl(request)
  // Under `Referrer-Policy: origin` every page passes for the home page. htmx's own header shows when that is so.
  const isCutShort = url?.pathname === '/' && (URL.parse(String(request.headers['hx-current-url']))?.pathname ?? '/') !== '/'
  return url === undefined || isCutShort ? undefined : toPage(request, url, ownUrl(request).hostname)
}

export function targetPage (request: FastifyRequest, target: string): string | undefined {
  const url = resolve(target, request)
  return url && toPage(request, url)
}

function toPage (request: FastifyRequest, url: URL, hostname = url.hostname): string {
  return `${hostname}${url.pathname}?${new URLSearchParams(withoutParams(url.search, tokenParams(request.server)))}`
}
