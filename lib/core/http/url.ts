// These work on a URL's text where they can, since `URL` would re-encode the parts that they must leave alone.
import type { Rule } from '../../base/options.js'
import { isToken } from '../batch/values.js'

/** The parts of a request that a relative target is resolved against. */
export interface Base {
  protocol: string
  host: string
  /** The address that the browser asked for. `url` may have been rewritten or decoded. */
  originalUrl: string
}

/** The main entry point's parameter. No app has one of this name, so a damaged token in it is taken out too. */
export const MAIN_PARAM = 'dpdid'

const paramsByServer = new WeakMap<object, Set<string>>()

/** The query parameters of all the server's entry points. A page is the same page with or without them. */
export function tokenParams({ server }: { server: object }): Set<string> {
  const names = paramsByServer.get(server) ?? new Set()
  paramsByServer.set(server, names)
  return names
}

export function paramNameRule(fallback: string): Rule<string> {
  return {
    fallback,
    expected: 'a name made of letters, digits, "_", "-", "." and "~"',
    accepts: value => typeof value === 'string' && /^[\w.~-]+$/.test(value)
  }
}

/** `undefined` unless the result is on the web. */
export function webUrl(text: unknown, base?: URL): URL | undefined {
  const url = typeof text === 'string' ? URL.parse(text, base?.href) : null
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined
}

/** The request's own address. */
export function ownUrl({ protocol, host, originalUrl }: Base): URL {
  const scheme = protocol === 'https' ? 'https' : 'http'
  // A broken Host header must not stop relative targets from working.
  const origin = URL.parse(`${scheme}://${host}`)?.origin ?? `${scheme}://unknown.invalid`
  // Joined rather than resolved, since a path may start with two slashes. A proxy's request has a whole URL.
  return webUrl(originalUrl.startsWith('/') ? origin + originalUrl : originalUrl) ?? new URL(origin)
}

/** Splits off the tokens under `name`. Any other value under it is the app's, and stays. */
export function splitTokens(url: string, name: string): { rest: string; values: string[] } {
  const start = url.indexOf('?') + 1
  const values: string[] = []
  if (start === 0 || !(url.includes(name, start) || url.includes('%', start))) {
    return { rest: url, values }
  }

  const end = endOfQuery(url)
  const others: string[] = []
  for (const pair of url.slice(start, end).split('&')) {
    const value = tokenIn(pair, name)
    if (value === undefined) others.push(pair)
    else values.push(value)
  }
  return {
    rest:
      values.length === 0
        ? url
        : url.slice(0, others.length === 0 ? start - 1 : start) + others.join('&') + url.slice(end),
    values
  }
}

export function withoutTokens(url: string, names: Iterable<string>): string {
  for (const name of names) url = splitTokens(url, name).rest
  return url
}

/** The value of a query's `name=value`, if it is ours. */
export function tokenIn(pair: string, name: string): string | undefined {
  let value: string | undefined
  // Browsers skip tabs and line breaks. The leading & keeps URLSearchParams from dropping a ? that is part of the name.
  if (/[%\t\n\r]/.test(pair)) {
    value = new URLSearchParams(`&${pair.replace(/[\t\n\r]/g, '')}`).get(name) ?? undefined
  } else if (pair === name || pair.startsWith(`${name}=`)) value = pair.slice(name.length + 1)
  return name === MAIN_PARAM || isToken(value) ? value : undefined
}

/** Where the fragment starts, or else the trailing blanks that a browser trims. */
export function endOfQuery(target: string): number {
  const hash = target.indexOf('#')
  if (hash !== -1) return hash
  let end = target.length
  while (end > 0 && target[end - 1]! <= ' ') end--
  return end
}
