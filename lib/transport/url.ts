// These work on a URL's text, since `URL` would re-encode the parts that they must leave alone.
import type { Rule } from '../base/options.js'
import { isAllowedHost } from './hosts.js'

/** The parts of a request that a relative target is resolved against. */
export interface Base {
  protocol: string
  host: string
  /** The address that the browser asked for. `url` may have been rewritten or decoded. */
  originalUrl: string
}

// Browsers read a backslash as a slash, and skip tabs and line breaks.
const PLAIN_PATH = /^\/(?![/\\\t\n\r])/
const SKIPPED = /[\t\n\r]/g

export function paramNameRule (fallback: string): Rule<string> {
  return {
    fallback,
    expected: 'a name made of letters, digits, "_", "-", "." and "~"',
    accepts: value => typeof value === 'string' && /^[\w.~-]+$/.test(value)
  }
}

/** Where a browser sent to `target` ends up; `undefined` if that is not on the web. */
export function resolve (target: string, base: Base): URL | undefined {
  const url = URL.parse(target, ownUrl(base).href)
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined
}

/** The request's own address. */
export function ownUrl (base: Base): URL {
  const { origin } = originOf(base)
  // Joined rather than resolved, since a path may start with two slashes. A proxy's request has a whole URL.
  return (base.originalUrl.startsWith('/') ? URL.parse(origin + base.originalUrl) : URL.parse(base.originalUrl)) ?? new URL(origin)
}

/** Whether a browser sent to `target` ends up on the request's host name or an allowed one. */
export function mayReceiveToken (target: string, base: Base, allowedHosts: readonly string[]): boolean {
  if (PLAIN_PATH.test(target)) return true
  const hostname = resolve(target, base)?.hostname
  return hostname !== undefined && (hostname === originOf(base).hostname || isAllowedHost(hostname, allowedHosts))
}

/** Puts `name=token` in the query, in place of any that is there. */
export function withToken (target: string, base: Base, name: string, token: string): string {
  const end = endOfQuery(target)
  const head = target.slice(0, end) + inheritedQuery(target, base)
  const tail = target.slice(end)
  const param = `${name}=${token}`

  const start = head.indexOf('?') + 1
  if (start === 0) return `${head}?${param}${tail}`

  const pairs: string[] = []
  let placed = false
  for (const pair of head.slice(start).split('&')) {
    if (!isNamed(pair, name)) {
      pairs.push(pair)
    } else if (!placed) {
      pairs.push(param)
      placed = true
    }
  }
  if (!placed) {
    if (pairs.at(-1) === '') pairs.pop()
    pairs.push(param)
  }
  return head.slice(0, start) + pairs.join('&') + tail
}

/** Splits a parameter off: gives the URL without it, and its values. */
export function splitParam (url: string, name: string): { rest: string, values: string[] } {
  const start = url.indexOf('?') + 1
  const end = endOfQuery(url)
  const values: string[] = []
  if (start === 0 || start > end || !(url.includes(name, start) || url.includes('%', start))) return { rest: url, values }

  const others: string[] = []
  for (const pair of url.slice(start, end).split('&')) {
    if (!isNamed(pair, name)) others.push(pair)
    else values.push(pair.includes('%') ? parsePair(pair).get(name)! : pair.slice(name.length + 1))
  }
  return { rest: url.slice(0, others.length === 0 ? start - 1 : start) + others.join('&') + url.slice(end), values }
}

export function withoutParams (url: string, names: Iterable<string>): string {
  for (const name of names) url = splitParam(url, name).rest
  return url
}

/** Where the fragment starts, or else the trailing blanks that a browser trims. */
function endOfQuery (target: string): number {
  const hash = target.indexOf('#')
  if (hash !== -1) return hash
  let end = target.length
  while (end > 0 && target[end - 1]! <= ' ') end--
  return end
}

/** A target without a path or a query, such as `#top`, means the current URL with its query. */
function inheritedQuery (target: string, base: Base): string {
  if (PLAIN_PATH.test(target)) return ''
  const start = base.originalUrl.indexOf('?')
  const inherits = start !== -1 && !/^[^#]*\?/.test(target) && URL.parse(target, `${originOf(base).href}?current`)?.search === '?current'
  return inherits ? base.originalUrl.slice(start) : ''
}

function originOf ({ protocol, host }: Base): URL {
  const scheme = protocol === 'https' ? 'https' : 'http'
  // A broken Host header must not stop relative targets from working.
  return new URL(URL.parse(`${scheme}://${host}`)?.origin ?? `${scheme}://unknown.invalid`)
}

function isNamed (pair: string, name: string): boolean {
  // Only a name with an escape or a skipped character needs parsing.
  return /^[^=]*[%\t\n\r]/.test(pair) ? parsePair(pair).has(name) : pair === name || pair.startsWith(`${name}=`)
}

function parsePair (pair: string): URLSearchParams {
  // The leading & keeps URLSearchParams from dropping a ? that is part of the name.
  return new URLSearchParams(`&${pair.replace(SKIPPED, '')}`)
}
