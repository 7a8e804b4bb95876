// The token as a parameter of a URL. Only the tab that follows the redirect or the link has it.
import { types } from 'node:util'
import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../base/helpers.js'
import { listOf, type Rule } from '../../base/options.js'
import { isToken } from '../batch/values.js'
import { endOfQuery, ownUrl, splitTokens, tokenIn, webUrl, type Base } from '../http/url.js'

// Browsers read a backslash as a slash, and skip tabs and line breaks.
const PLAIN_PATH = /^\/(?![/\\\t\n\r])/

export const allowedHostsRule: Rule<readonly string[]> = listOf(
  [],
  "host names without scheme or port, such as ['shop.example', '*.shop.example']",
  host => toHostPattern(host) !== undefined
)

/** The name as `URL` spells it, with a leading dot for "any subdomain of". `undefined` if `text` is neither. */
export function toHostPattern(text: string): string | undefined {
  const bare = text.replace(/^\*?\./, '')
  const name = /^(?:\[[\da-f:.]+\]|[^\s/\\:?#@*.][^\s/\\:?#@*]*)$/i.test(bare)
    ? URL.parse(`http://${bare}`)?.hostname
    : undefined
  if (name === undefined || bare === text) return name
  // A whole top-level domain is never one site.
  return name.includes('.') || name === 'localhost' ? `.${name}` : undefined
}

/** Whether a browser sent to `target` stays on this site, or ends up on an allowed host. */
export function mayReceiveToken(
  target: string,
  base: Base & { publicHostname?: string },
  allowedHosts: readonly string[]
): boolean {
  if (PLAIN_PATH.test(target)) return true
  const own = ownUrl(base)
  const hostname = webUrl(target, own)?.hostname
  return (
    hostname !== undefined &&
    (hostname === own.hostname ||
      hostname === base.publicHostname ||
      allowedHosts.some(pattern =>
        pattern.startsWith('.') ? hostname.endsWith(pattern) : hostname === pattern
      ))
  )
}

/** Puts `name=token` in the query, in place of any token that is there. */
export function withToken(target: string, base: Base, name: string, token: string): string {
  const end = endOfQuery(target)
  const head = target.slice(0, end) + inheritedQuery(target, base)
  const tail = target.slice(end)
  const param = `${name}=${token}`

  const start = head.indexOf('?') + 1
  if (start === 0) return `${head}?${param}${tail}`

  const pairs = head.slice(start).split('&')
  const place = pairs.findIndex(pair => tokenIn(pair, name) !== undefined)
  const others = pairs.filter(pair => tokenIn(pair, name) === undefined)
  if (place !== -1) others.splice(place, 0, param)
  else if (others.at(-1) === '') others.splice(-1, 1, param)
  else others.push(param)
  return head.slice(0, start) + others.join('&') + tail
}

/** A target without a path or a query, such as `#top`, means the current URL with its query. */
function inheritedQuery(target: string, base: Base): string {
  if (PLAIN_PATH.test(target)) return ''
  const start = base.originalUrl.indexOf('?')
  if (start === -1 || target.slice(0, endOfQuery(target)).includes('?')) return ''
  const inherits = URL.parse(target, new URL('?current', ownUrl(base)).href)?.search === '?current'
  return inherits ? base.originalUrl.slice(start) : ''
}

/** Gives the request's token, and takes it out of `request.url` and `request.query`, so that the app never meets it. */
export function takeToken(request: FastifyRequest, name: string): string | undefined {
  // Fastify keeps the first answer of originalUrl, so it has to be asked before the URL changes.
  const { originalUrl, url } = request
  const original = splitTokens(originalUrl, name)
  const routed = url === originalUrl ? original : splitTokens(url, name)
  if (routed.values.length > 0) {
    request.raw.url = routed.rest
    request.query = withoutValues(request.query, name, routed.values)
  }
  // rewriteUrl may have dropped the query, or made one.
  const { values } = original.values.length > 0 ? original : routed
  return values.length === 1 && isToken(values[0]) ? values[0] : undefined
}

/** The query is whatever the app's parser returns. Where it cannot simply lose the parameter, it is copied. */
function withoutValues(query: unknown, name: string, values: string[]): unknown {
  // The usual case. A Proxy may be read-only, and throw.
  if (
    isRecord(query) &&
    query[name] === values[0] &&
    !types.isProxy(query) &&
    Reflect.deleteProperty(query, name)
  ) {
    return query
  }
  const ours = new Set<unknown>(values)
  if (typeof query === 'string') return splitTokens(`?${query}`, name).rest.slice(1)
  if (Array.isArray(query)) return query.filter(pair => pair?.[0] !== name || !ours.has(pair[1]))
  if (typeof query !== 'object' || query === null) return query
  if (query instanceof URLSearchParams) {
    return new URLSearchParams(
      Array.from(query).filter(([key, value]) => key !== name || !ours.has(value))
    )
  }

  const left = [(query instanceof Map ? query.get(name) : Reflect.get(query, name)) ?? []]
    .flat()
    .filter(value => !ours.has(value))
  const value = left.length > 1 ? left : left[0]
  if (query instanceof Map) {
    query.delete(name)
    return value === undefined ? query : query.set(name, value)
  }
  const { [name]: property, ...others } = Object.getOwnPropertyDescriptors(
    query
  ) as PropertyDescriptorMap
  const copy: object = Object.create(
    Object.getPrototypeOf(query),
    value === undefined ? others : { ...others, [name]: { ...property, value } }
  )
  return Object.isExtensible(query) ? copy : Object.preventExtensions(copy)
}
