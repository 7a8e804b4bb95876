import type { FastifyReply } from 'fastify'
import { toAsciiJson } from '../http/headers.js'
import type { RequestContext } from '../session/context.js'

/** A place that the reply sends the browser to. */
export interface Target {
  header: string
  url: string
  /** Makes the header's value, where that is more than the URL. */
  format?: (url: string) => string
}

/** What the reply turned out to be. */
export interface Outcome {
  targets: Target[]
  /** The browser goes on to another page, or reloads. */
  redirects: boolean
  /** What the request has read is deleted. False for `HEAD`, a prefetch and a server error. */
  spends: boolean
}

const REDIRECT_CODES = [301, 302, 303, 307, 308]
const HEADERS = ['location', 'hx-redirect', 'hx-location', 'x-inertia-location', 'x-inertia-redirect']

// One `name:value` of htmx 4's notation. Either may be quoted, and a value may be a `<selector/>`.
const HTMX_PAIR = /(?<=^|[\s,])(["']?)([^\s,:"']+)\1\s*:\s*("[^"]*"|'[^']*'|<.*?\/>|[^\s,]+)/g

export function outcomeOf ({ reply, client }: RequestContext): Outcome {
  // One copy of the few headers that are set costs less than a call of getHeader for each that is not.
  const headers = reply.getHeaders()
  const targets: Target[] = []
  for (const header of HEADERS) {
    const value = headers[header]
    if (value === undefined || (header === 'location' && !REDIRECT_CODES.includes(reply.statusCode))) continue
    const target = header === 'hx-location' ? fromHxLocation(header, String(value)) : { header, url: String(value) }
    if (target !== undefined) targets.push(target)
  }
  return {
    targets,
    redirects: targets.length > 0 || String(headers['hx-refresh']) === 'true',
    spends: reply.statusCode < 500 && !client.isProbe
  }
}

/** Updates `target` too, so that the next entry point adds its token to this URL. */
export function retarget (reply: FastifyReply, target: Target, url: string): void {
  target.url = url
  reply.header(target.header, target.format?.(url) ?? url)
}

export function isResponse (payload: unknown): payload is Response {
  return typeof payload === 'object' && Object.prototype.toString.call(payload) === '[object Response]'
}

/** Fastify applies the status and headers of a `Response` after the last hook, so those that matter here move to the reply. */
export function moveHeadersToReply (reply: FastifyReply, response: Response): Response {
  const copy = new Response(response.body, response)
  reply.code(copy.status)
  for (const header of [...HEADERS, 'hx-refresh', 'hx-trigger', 'cache-control']) {
    const value = copy.headers.get(header)
    if (value !== null) reply.header(header, value)
    copy.headers.delete(header)
  }
  return copy
}

/** The header is a URL, JSON with a `path`, or htmx 4's `path:/books target:#main`. */
function fromHxLocation (header: string, value: string): Target | undefined {
  if (value.trimStart().startsWith('{')) return fromJson(header, value)

  const pair = Array.from(value.matchAll(HTMX_PAIR)).findLast(match => match[2] === 'path')
  if (pair === undefined) return { header, url: value }
  const quoteLength = /^(["']).*\1$/.test(pair[3]!) ? 1 : 0
  const end = pair.index + pair[0].length - quoteLength
  const start = end - pair[3]!.length + 2 * quoteLength
  return { header, url: value.slice(start, end), format: url => value.slice(0, start) + url + value.slice(end) }
}

function fromJson (header: string, json: string): Target | undefined {
  try {
    const details = JSON.parse(json) as { path?: unknown }
    return typeof details.path === 'string' ? { header, url: details.path, format: path => toAsciiJson({ ...details, path }) } : undefined
  } catch {
    return undefined
  }
}
