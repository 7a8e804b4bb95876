// Turns the options of `inject` into the requests that a browser would make.
import type { InjectOptions, LightMyRequestResponse } from 'fastify'
import { referrerPolicy } from '../core/http/referrer-policy.js'
import { REDIRECT_CODES } from '../core/transport/outcome.js'
import { refererFor } from './referrer.js'

/** The page that a tab shows. */
export interface TabPage {
  url: URL
  /** The page's referrer policy, if it has one. */
  policy: string | undefined
}

/** The names are in small letters. A header that is `undefined` is not sent. */
type TabHeaders = Record<string, string | string[] | number | undefined>

export interface TabRequest {
  url: URL
  method: string
  headers: TabHeaders
  /** The rest of the options of `inject`, with the body. */
  options: InjectOptions
}

// htmx, Inertia, Turbo, Unpoly and jQuery each mark their requests with one of these.
const SCRIPT_HEADERS = [
  'hx-request',
  'x-inertia',
  'x-turbo-request-id',
  'x-up-version',
  'x-requested-with'
]

/** The request that a tab makes for the given options, while it shows `page`. */
export function firstRequest(given: InjectOptions, page: TabPage | undefined): TabRequest {
  const {
    url: givenUrl,
    path,
    query,
    authority,
    method = 'GET',
    headers: givenHeaders,
    body,
    payload = body,
    ...options
  } = given
  const { host = authority, ...ownHeaders } = withLowerCaseNames(givenHeaders)

  const base = host === undefined ? page?.url : `http://${String(host)}`
  const url = resolveUrl(givenUrl ?? path ?? '/', base)
  appendQuery(url, query)

  // Fastify's inject would send a URLSearchParams as the JSON `{}`.
  const isForm = payload instanceof URLSearchParams
  const headers = browserHeaders(url, ownHeaders, page)
  if (isForm) headers['content-type'] = 'application/x-www-form-urlencoded'

  return {
    url,
    method: method.toUpperCase(),
    headers: { ...headers, ...ownHeaders },
    options: { ...options, payload: isForm ? payload.toString() : payload }
  }
}

/** The request that follows a redirect, unless the response is none or leads to another host. */
export function nextRequest(
  request: TabRequest,
  response: LightMyRequestResponse
): TabRequest | undefined {
  const { location } = response.headers
  if (!REDIRECT_CODES.includes(response.statusCode) || location === undefined) return undefined

  const url = new URL(location, request.url)
  if (url.hostname !== request.url.hostname) return undefined
  // A browser carries the fragment along, unless the redirect has one of its own.
  if (!location.includes('#')) url.hash = request.url.hash

  // A redirect's own referrer policy applies to the request that follows it.
  const headers = { ...request.headers }
  const referer = URL.parse(String(headers.referer))
  const policy = referrerPolicy(response.headers['referrer-policy'])
  if (referer !== null && policy !== undefined) headers.referer = refererFor(referer, url, policy)

  const next = { ...request, url, headers }
  return becomesGet(request.method, response.statusCode) ? asGet(next) : next
}

function withLowerCaseNames(headers: InjectOptions['headers']): TabHeaders {
  const entries = Object.entries(headers ?? {})
  return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]))
}

/** `inject` takes a URL as a text or as an object of its parts. */
function resolveUrl(
  target: NonNullable<InjectOptions['url']>,
  base: URL | string = 'http://localhost'
): URL {
  if (typeof target === 'string') return new URL(target, base)

  const url = new URL(target.pathname, base)
  url.protocol = target.protocol ?? url.protocol
  url.hostname = target.hostname ?? url.hostname
  url.port = String(target.port ?? url.port)
  appendQuery(url, target.query)
  return url
}

function appendQuery(url: URL, query: InjectOptions['query']): void {
  const pairs = typeof query === 'string' ? new URLSearchParams(query) : Object.entries(query ?? {})
  for (const [name, values] of pairs) {
    for (const value of [values].flat()) url.searchParams.append(name, value)
  }
}

/** The headers that a browser adds by itself. */
function browserHeaders(url: URL, ownHeaders: TabHeaders, page: TabPage | undefined): TabHeaders {
  const isScript = isFromScript(ownHeaders)
  return {
    accept: isScript ? '*/*' : 'text/html,*/*;q=0.8',
    'sec-fetch-dest': isScript ? 'empty' : 'document',
    'sec-fetch-mode': isScript ? 'cors' : 'navigate',
    'sec-fetch-site': fetchSite(url, page),
    referer: page === undefined ? undefined : refererFor(page.url, url, page.policy),
    'hx-current-url': 'hx-request' in ownHeaders ? page?.url.href : undefined
  }
}

/** Whether the test's own headers show that it means a `fetch` call, and not a navigation. */
function isFromScript(headers: TabHeaders): boolean {
  if (SCRIPT_HEADERS.some(name => name in headers)) return true
  return headers['sec-fetch-dest'] === 'empty' || String(headers.accept).includes('json')
}

function fetchSite(url: URL, page: TabPage | undefined): string {
  if (page === undefined) return 'none'
  return page.url.origin === url.origin ? 'same-origin' : 'cross-site'
}

/** Whether a browser follows a redirect of this status with a GET, as the Fetch standard says. */
function becomesGet(method: string, statusCode: number): boolean {
  if (statusCode === 303) return method !== 'HEAD'
  return statusCode <= 302 && method === 'POST'
}

function asGet(request: TabRequest): TabRequest {
  const { payload: _payload, ...options } = request.options
  const { 'content-type': _type, 'content-length': _length, ...headers } = request.headers
  return { url: request.url, method: 'GET', headers, options }
}
