// Turns the options of `inject` into the requests that a browser would make.
import type { InjectOptions, LightMyRequestResponse } from 'fastify'
import { referrerPolicy } from '../core/client/served.js'
import { REDIRECT_CODES } from '../core/transport/redirects.js'

/** The page that a tab shows. */
export interface TabPage {
  url: URL
  policy: string | undefined
}

export interface TabRequest {
  url: URL
  method: string
  /** In small letters. */
  headers: Record<string, string | string[] | number | undefined>
  /** The rest of the options, with the body. */
  options: InjectOptions
}

const SCRIPT_HEADERS = [
  'hx-request',
  'x-inertia',
  'x-turbo-request-id',
  'x-up-version',
  'x-requested-with'
]

export function firstRequest(given: InjectOptions, page: TabPage | undefined): TabRequest {
  const {
    url: givenUrl,
    path,
    query,
    authority,
    method = 'GET',
    headers: givenHeaders,
    ...options
  } = given
  const own = Object.fromEntries(
    Object.entries(givenHeaders ?? {}).map(([name, value]) => [name.toLowerCase(), value])
  )
  const { host = authority, ...headers } = own

  const target = givenUrl ?? path ?? '/'
  const base = host === undefined ? (page?.url ?? 'http://localhost') : `http://${String(host)}`
  const url = new URL(typeof target === 'string' ? target : target.pathname, base)
  if (typeof target !== 'string') {
    Object.assign(url, {
      protocol: target.protocol ?? url.protocol,
      hostname: target.hostname ?? url.hostname,
      port: target.port ?? url.port
    })
  }
  for (const more of [typeof target === 'string' ? undefined : target.query, query]) {
    const pairs = typeof more === 'string' ? new URLSearchParams(more) : Object.entries(more ?? {})
    for (const [name, values] of pairs) {
      for (const value of [values].flat()) url.searchParams.append(name, value)
    }
  }

  const isScript =
    SCRIPT_HEADERS.some(name => name in headers) ||
    headers['sec-fetch-dest'] === 'empty' ||
    /json/.test(String(headers.accept))
  const browserHeaders = {
    accept: isScript ? '*/*' : 'text/html,*/*;q=0.8',
    'sec-fetch-dest': isScript ? 'empty' : 'document',
    'sec-fetch-mode': isScript ? 'cors' : 'navigate',
    'sec-fetch-site':
      page === undefined ? 'none' : page.url.origin === url.origin ? 'same-origin' : 'cross-site',
    referer: page && refererFor(page.url, url, page.policy),
    'hx-current-url': 'hx-request' in headers ? page?.url.href : undefined
  }
  // Fastify's inject would send a URLSearchParams as the JSON `{}`.
  const { body, payload = body, ...rest } = options
  const isForm = payload instanceof URLSearchParams
  return {
    url,
    method: method.toUpperCase(),
    headers: {
      ...browserHeaders,
      ...(isForm && { 'content-type': 'application/x-www-form-urlencoded' }),
      ...headers
    },
    options: { ...rest, payload: isForm ? payload.toString() : payload }
  }
}

/** The request that follows a redirect; `undefined` if the response is none, or leaves the host. */
export function nextRequest(
  request: TabRequest,
  { statusCode, headers: { location, 'referrer-policy': policy } }: LightMyRequestResponse
): TabRequest | undefined {
  if (!REDIRECT_CODES.includes(statusCode) || location === undefined) return undefined
  const url = new URL(location, request.url)
  if (url.hostname !== request.url.hostname) return undefined
  if (!location.includes('#')) url.hash = request.url.hash

  // A redirect's own policy applies to the request that follows it.
  const from = URL.parse(String(request.headers.referer))
  const own = referrerPolicy(policy)
  if (from !== null && own !== undefined) {
    request = { ...request, headers: { ...request.headers, referer: refererFor(from, url, own) } }
  }

  const becomesGet =
    statusCode === 303 ? request.method !== 'HEAD' : statusCode <= 302 && request.method === 'POST'
  if (!becomesGet) return { ...request, url }
  const { payload: _payload, ...options } = request.options
  const { 'content-type': _type, 'content-length': _length, ...headers } = request.headers
  return { url, method: 'GET', headers, options }
}

/** A page's `<meta name="referrer">` overrules its header. */
export function policyOf({ headers, body = '' }: LightMyRequestResponse): string | undefined {
  const withoutComments = body
    .split('<!--')
    .map((part, index) => (index === 0 ? part : part.slice(part.indexOf('-->'))))
    .join('')
  const meta = withoutComments
    .match(/<meta\s[^<>]*>/gi)
    ?.findLast(tag => /\sname=["']?referrer["'\s]/i.test(tag))
  return (
    referrerPolicy(meta?.match(/\scontent=["']?([\w-]+)/i)?.[1]) ??
    referrerPolicy(headers['referrer-policy'])
  )
}

function refererFor(
  from: URL,
  to: URL,
  policy = 'strict-origin-when-cross-origin'
): string | undefined {
  const isElsewhere = from.origin !== to.origin
  if (policy === 'no-referrer' || (policy === 'same-origin' && isElsewhere)) return undefined
  const isOriginOnly =
    policy === 'origin' ||
    policy === 'strict-origin' ||
    (isElsewhere && policy.endsWith('cross-origin'))
  return from.origin + (isOriginOnly ? '/' : from.pathname + from.search)
}
