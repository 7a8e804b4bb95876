// Which of the app's pages a browser's address stands for.
//
// A proxy may have changed the address on its way, so the router alone cannot always tell. These
// functions also use the paths that this process has served (see served.ts). Their answers can
// therefore differ between processes: one that has served a page knows it, and one that has not
// has to guess.
import type { FastifyRequest, HTTPMethods } from 'fastify'
import { ownUrl, tokenParams, withoutTokens, type Base } from '../http/url.js'
import { isUnderPrefix } from './base-path.js'
import { hasServed } from './served.js'

export interface Page {
  /** Texts to compare. Two addresses that share one are the same page. */
  names: string[]
  /** False if no route answers at the address. The page's requests may then have any address. */
  isKnown: boolean
}

interface Site extends Base {
  request: FastifyRequest
  /** What a proxy takes off the start of paths, if the app has told us. */
  prefix: string
}

/** A route's parameters for some path, or `undefined` if no route answers there. */
type Params = object | undefined

// How many segments a prefix may have that the app has not told us of.
const MAX_PREFIX_SEGMENTS = 3

/** The page at `url`. Pass `hostname` only if the page is on another host than the request. */
export function pageAt(site: Site, url: URL, hostname?: string): Page {
  const path = appPath(site, url)
  const names = namesOf(site, url, path, hostname)
  if (hasServed(site.request, path)) return { names, isKnown: true }

  // A page may be the answer to a POST too.
  const params = routeParams(site, 'GET', path) ?? routeParams(site, 'POST', path)
  for (const rest of pathsAfterUnknownPrefix(site, path, params)) {
    if (isPage(site, rest)) names.push(...namesOf(site, url, rest, hostname))
  }
  return { names, isKnown: params !== undefined }
}

/**
 * Whether a browser can be sent to `url`. The answer is no only where a POST route alone answers.
 * An address without any route may be behind a prefix, so it gets the benefit of the doubt.
 */
export function mayAnswerGet(site: Site, url: URL): boolean {
  const path = appPath(site, url)
  if (hasServed(site.request, path) || routeParams(site, 'GET', path) !== undefined) return true

  const postParams = routeParams(site, 'POST', path)
  const rests = pathsAfterUnknownPrefix(site, path, postParams)
  if (rests.some(rest => isPage(site, rest))) return true
  if (postParams !== undefined) return false
  return !rests.some(rest => startsWithFixedSegment(rest, routeParams(site, 'POST', rest)))
}

/** Asks the router for `path`, which is written as the app's routes have it. */
export function routeParams(
  site: Pick<Site, 'request'>,
  method: HTTPMethods,
  path: string
): Params {
  return findRoute(site.request, method, path)?.params
}

/** Asks the router for `url`, under the constraints that the request itself meets. */
export function findRoute(
  request: FastifyRequest,
  method: string,
  url: string
): { params: object; searchParams: unknown } | null {
  const { headers } = request
  // HTTP/2 has :authority in place of Host.
  const host = headers.host ?? headers[':authority']
  const constraints = { host, version: headers['accept-version'] }
  return request.server.findRoute({ method, url, constraints: constraints as never })
}

/** Whether a route answers at `path`, and has the first segment as text and not as a parameter. */
export function startsWithFixedSegment(path: string, params: Params): boolean {
  if (params === undefined) return false
  const [, firstSegment] = path.split('/', 2)
  const startsOfValues = Object.values(params).map(value => String(value).split('/', 1)[0])
  return !startsOfValues.includes(firstSegment)
}

/** The names of one address: as it is, and with its escapes as a proxy may rewrite them. */
export function namesOf(
  site: Site,
  url: URL,
  path = appPath(site, url),
  hostname = ownUrl(site).hostname
): string[] {
  const query = new URLSearchParams(withoutTokens(url.search, tokenParams(site.request.server)))
  const paths = new Set([path, path.replace(/%[\da-f]{2}/gi, normalizeEscape)])
  return Array.from(paths, each => `${hostname}${each}?${query}`)
}

/** An escape of printable ASCII becomes its character, and any other gets capital letters. */
function normalizeEscape(escape: string): string {
  return /^%[2-7]/.test(escape) ? decodeURIComponent(escape) : escape.toUpperCase()
}

/**
 * If the app has named no prefix, `path` may still start with one. A route that starts with a
 * wildcard or a parameter would match that too. These are the paths that may follow the prefix.
 */
function pathsAfterUnknownPrefix(site: Site, path: string, params: Params): string[] {
  if (site.prefix !== '' || startsWithFixedSegment(path, params)) return []
  const segments = path.split('/').slice(1)
  const longestPrefix = Math.min(MAX_PREFIX_SEGMENTS, segments.length - 1)
  const paths: string[] = []
  for (let length = 1; length <= longestPrefix; length++) {
    paths.push(`/${segments.slice(length).join('/')}`)
  }
  return paths
}

function isPage(site: Site, path: string): boolean {
  const params = routeParams(site, 'GET', path)
  if (params === undefined) return false
  // A catch-all route matches any path, so there only a page that we have served counts.
  const isCatchAll = '*' in params && !startsWithFixedSegment(path, params)
  return !isCatchAll || hasServed(site.request, path)
}

/** The path as the app's routes have it. */
function appPath({ prefix }: Site, { pathname }: URL): string {
  if (!isUnderPrefix(pathname, prefix)) return pathname
  return pathname.slice(prefix.length) || '/'
}
