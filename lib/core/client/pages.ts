// Which of the app's pages a browser's address stands for. A proxy may have changed the address on its way.
import type { FastifyRequest, HTTPMethods } from 'fastify'
import { optional, type Rule } from '../../base/options.js'
import { servedBy } from './served.js'
import { ownUrl, tokenParams, withoutTokens, type Base } from '../http/url.js'

export type BasePath = string | ((request: FastifyRequest) => string | string[] | undefined)

export interface Page {
  /** Texts to compare. Two addresses that share one are the same page. */
  names: string[]
  /** False if no route answers at the address, so that the page's own requests may come under any name. */
  isKnown: boolean
}

interface Site extends Base {
  request: FastifyRequest
  prefix: string
}

// How many segments a prefix that we were not told of may have.
const MAX_PREFIX_SEGMENTS = 3

export const basePathRule: Rule<BasePath> = optional(
  "a path such as '/shop', or a function of the request that returns one",
  value => typeof value === 'function' || value === '' || toPrefix(value) !== undefined
)

/** A function may pass on any visitor's header, so what is no plain path counts as no prefix. */
export function prefixOf(basePath: BasePath, request: FastifyRequest): string {
  try {
    return toPrefix(typeof basePath === 'string' ? basePath : basePath(request)) ?? ''
  } catch (error) {
    request.log.error(
      error,
      'The basePath function threw, so the request counts as having no prefix'
    )
    return ''
  }
}

function toPrefix(text: unknown): string | undefined {
  const path =
    typeof text === 'string' && /^\/[^?#]{0,255}$/.test(text)
      ? new URL(`http://host${text}`).pathname
      : undefined
  // A browser would take what follows two slashes for a host.
  return path?.includes('//') ? undefined : path?.replace(/\/$/, '')
}

/** `hostname` is that of the request, unless the page is on another host. */
export function pageAt(site: Site, url: URL, hostname?: string): Page {
  const path = appPath(site, url)
  const names = spellings(site, url, path, hostname)
  if (servedBy(site.request).paths.has(path)) return { names, isKnown: true }

  // A page may be the answer to a POST too.
  const params = routeParams(site, 'GET', path) ?? routeParams(site, 'POST', path)
  for (const rest of withoutUnknownPrefix(site, path, params).filter(rest => isPage(site, rest))) {
    names.push(...spellings(site, url, rest, hostname))
  }
  return { names, isKnown: params !== undefined }
}

/** Whether a browser can be sent to `url`. One that has no route at all may be behind a prefix, so it gets the benefit of the doubt. */
export function mayAnswerGet(site: Site, url: URL): boolean {
  const path = appPath(site, url)
  if (servedBy(site.request).paths.has(path) || routeParams(site, 'GET', path) !== undefined) {
    return true
  }

  const post = routeParams(site, 'POST', path)
  const rests = withoutUnknownPrefix(site, path, post)
  if (rests.some(rest => isPage(site, rest))) return true
  return (
    post === undefined &&
    !rests.some(rest => startsWithFixedSegment(rest, routeParams(site, 'POST', rest)))
  )
}

/** The route's parameters, if one answers. `path` is as the app's routes have it. */
export function routeParams(
  { request }: Site,
  method: HTTPMethods,
  path: string
): object | undefined {
  const { host, 'accept-version': version } = request.headers
  return request.server.findRoute({ method, url: path, constraints: { host, version } as never })
    ?.params
}

export function startsWithFixedSegment(path: string, params: object | undefined): boolean {
  const first = path.split('/', 2)[1]
  return (
    params !== undefined &&
    !Object.values(params).some(value => String(value).split('/', 1)[0] === first)
  )
}

/** A wildcard or a parameter also answers for a prefix that a proxy strips. These are the paths that may follow it. */
function withoutUnknownPrefix(site: Site, path: string, params: object | undefined): string[] {
  if (site.prefix !== '' || startsWithFixedSegment(path, params)) return []
  const segments = path.split('/')
  return segments
    .slice(2, 2 + MAX_PREFIX_SEGMENTS)
    .map((_, index) => `/${segments.slice(2 + index).join('/')}`)
}

/** A catch-all route answers for any path, so there it takes a page that was served. */
function isPage(site: Site, path: string): boolean {
  const found = routeParams(site, 'GET', path)
  return (
    found !== undefined &&
    (!('*' in found) ||
      startsWithFixedSegment(path, found) ||
      servedBy(site.request).paths.has(path))
  )
}

/** The names of one address: as it is, and with its escapes as a proxy may rewrite them. */
export function spellings(
  site: Site,
  url: URL,
  path = appPath(site, url),
  hostname = ownUrl(site).hostname
): string[] {
  const query = new URLSearchParams(withoutTokens(url.search, tokenParams(site.request.server)))
  const plain = path.replace(/%[\da-f]{2}/gi, escape =>
    /^%[2-7]/.test(escape) ? decodeURIComponent(escape) : escape.toUpperCase()
  )
  return Array.from(new Set([path, plain]), each => `${hostname}${each}?${query}`)
}

/** The path as the app's routes have it. */
function appPath({ prefix }: Site, { pathname }: URL): string {
  return `${pathname}/`.startsWith(`${prefix}/`) ? pathname.slice(prefix.length) || '/' : pathname
}
