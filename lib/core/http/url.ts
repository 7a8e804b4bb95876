// Addresses, and the tokens in their queries. These functions work on a URL's text where they can,
// since the class URL would re-encode the parts that they must leave alone.
import type { Rule } from '../../base/options.js'
import { TOKEN_LENGTH, isToken } from '../batch/token.js'

/** The parts of a request that a relative target is resolved against. */
export interface Base {
  protocol: string
  host: string
  /** The address that the browser asked for. `request.url` may have been rewritten or decoded. */
  originalUrl: string
}

/**
 * The main entry point's parameter. No app has one of this name, so every value in it counts as
 * ours, a damaged token too. Under any other name, such as `mid`, only a well-formed token does.
 */
export const MAIN_PARAM = 'dpdid'

const paramsByServer = new WeakMap<object, Set<string>>()

/** The query parameters of all the server's entry points. A page is the same without them. */
export function tokenParams({ server }: { server: object }): Set<string> {
  let names = paramsByServer.get(server)
  if (names === undefined) {
    names = new Set()
    paramsByServer.set(server, names)
  }
  return names
}

export function paramNameRule(fallback: string): Rule<string> {
  return {
    fallback,
    expected: 'a name made of letters, digits, "_", "-", "." and "~"',
    accepts: value => typeof value === 'string' && /^[\w.~-]+$/.test(value)
  }
}

/** Parses `text`. Gives `undefined` unless the result is an http or https URL. */
export function webUrl(text: unknown, base?: URL): URL | undefined {
  const url = typeof text === 'string' ? URL.parse(text, base?.href) : null
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined
}

/**
 * Whether `target` is a path on the same host, such as `/books`. Two slashes would start a host
 * name. Browsers read a backslash as a slash, and skip tabs and line breaks.
 */
export function isPlainPath(target: string): boolean {
  return /^\/(?![/\\\t\n\r])/.test(target)
}

/** The request's own address. */
export function ownUrl({ protocol, host, originalUrl }: Base): URL {
  const scheme = protocol === 'https' ? 'https' : 'http'
  // A broken Host header must not stop relative targets from working.
  const origin = URL.parse(`${scheme}://${host}`)?.origin ?? `${scheme}://unknown.invalid`
  // A path is joined to the origin rather than resolved, since it may start with two slashes.
  // A request that was meant for a proxy has a whole URL in place of a path.
  const address = originalUrl.startsWith('/') ? origin + originalUrl : originalUrl
  return webUrl(address) ?? new URL(origin)
}

/** A URL without a query has no token, and most requests need no further look than this. */
export function hasQuery(url: string): boolean {
  return url.includes('?')
}

export interface SplitUrl {
  /** The URL without `values`. */
  rest: string
  values: string[]
}

/** Splits off our values under `name`. Any other value under that name is the app's, and stays. */
export function splitTokens(url: string, name: string): SplitUrl {
  return splitLoneToken(url, name) ?? splitAnyQuery(url, name)
}

/** The short way for the usual URL, whose whole query is one token. `undefined` for any other. */
export function splitLoneToken(url: string, name: string): SplitUrl | undefined {
  const questionMark = url.indexOf('?')
  const tokenStart = questionMark + '?='.length + name.length
  if (questionMark === -1 || url.length !== tokenStart + TOKEN_LENGTH) return undefined

  const path = url.slice(0, questionMark)
  const token = url.slice(tokenStart)
  const hasName = url.startsWith(name, questionMark + 1) && url[tokenStart - 1] === '='
  const isInFragment = path.includes('#')
  return hasName && !isInFragment && isToken(token) ? { rest: path, values: [token] } : undefined
}

export function splitAnyQuery(url: string, name: string): SplitUrl {
  const start = url.indexOf('?') + 1
  // The name may be written with escapes.
  const mayHaveName = start > 0 && (url.includes(name, start) || url.includes('%', start))
  if (!mayHaveName) return { rest: url, values: [] }

  const end = endOfQuery(url)
  const values: string[] = []
  const others: string[] = []
  for (const pair of url.slice(start, end).split('&')) {
    const value = tokenIn(pair, name)
    if (value === undefined) others.push(pair)
    else values.push(value)
  }
  if (values.length === 0) return { rest: url, values }

  const path = url.slice(0, start - '?'.length)
  const query = others.length === 0 ? '' : `?${others.join('&')}`
  return { rest: path + query + url.slice(end), values }
}

export function withoutTokens(url: string, names: Iterable<string>): string {
  let rest = url
  for (const name of names) rest = splitTokens(rest, name).rest
  return rest
}

/** The value of a query's `name=value`, if it is ours. */
export function tokenIn(pair: string, name: string): string | undefined {
  const value = valueIn(pair, name)
  return name === MAIN_PARAM || isToken(value) ? value : undefined
}

function valueIn(pair: string, name: string): string | undefined {
  if (/[%\t\n\r]/.test(pair)) {
    // Browsers skip tabs and line breaks in a URL.
    const cleaned = pair.replace(/[\t\n\r]/g, '')
    // The leading & keeps URLSearchParams from dropping a ? that is part of the name.
    return new URLSearchParams(`&${cleaned}`).get(name) ?? undefined
  }
  const hasName = pair === name || pair.startsWith(`${name}=`)
  return hasName ? pair.slice(name.length + '='.length) : undefined
}

/** Where the fragment starts, or else the blanks at the end that a browser trims. */
export function endOfQuery(target: string): number {
  const hash = target.indexOf('#')
  if (hash !== -1) return hash
  let end = target.length
  while (end > 0 && target.charAt(end - 1) <= ' ') end -= 1
  return end
}
