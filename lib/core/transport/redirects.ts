import { Stream } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { toAsciiJson } from '../http/head.js'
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

export const REDIRECT_CODES = [301, 302, 303, 307, 308]
const HEADERS = [
  'location',
  'hx-redirect',
  'hx-location',
  'x-inertia-location',
  'x-inertia-redirect'
]

export function outcomeOf({ reply, client }: RequestContext): Outcome {
  // One copy of the few headers that are set costs less than a call of getHeader for each that is not.
  const headers = reply.getHeaders()
  const targets: Target[] = []
  for (const header of HEADERS) {
    const value = headers[header]
    if (
      value === undefined ||
      (header === 'location' && !REDIRECT_CODES.includes(reply.statusCode))
    ) {
      continue
    }
    const target =
      header === 'hx-location'
        ? fromHxLocation(header, String(value))
        : { header, url: String(value) }
    if (target !== undefined) targets.push(target)
  }
  return {
    targets,
    redirects: targets.length > 0 || String(headers['hx-refresh']) === 'true',
    spends: reply.statusCode < 500 && !client.isProbe
  }
}

/** Whether a browser that navigates to this reply shows it in place of its page. */
export function showsPage(reply: FastifyReply): boolean {
  const type = String(reply.getHeader('content-type') ?? 'text/html')
  const isAttachment = /^attachment/i.test(String(reply.getHeader('content-disposition')))
  return (
    reply.statusCode !== 204 &&
    !isAttachment &&
    /^(?:text\/(?:html|plain)|application\/(?:json|xhtml))/i.test(type)
  )
}

export function isResponse(payload: unknown): payload is Response {
  return (
    typeof payload === 'object' && Object.prototype.toString.call(payload) === '[object Response]'
  )
}

/**
 * Keeps a stream alive while the reply waits. Unread, a web stream is cancelled when
 * fetch's Response is collected, and a Node stream's error would end the process.
 */
export function guardStream<Payload>(payload: Payload): Payload {
  if (payload instanceof Stream) payload.on('error', () => {})
  return payload instanceof ReadableStream
    ? (payload.pipeThrough(new TransformStream()) as Payload)
    : payload
}

/** Fastify applies the status and headers of a `Response` after the last hook, so those that matter here move to the reply. */
export function moveHeadersToReply(reply: FastifyReply, response: Response): Response {
  const copy = new Response(guardStream(response.body), response)
  reply.code(copy.status)
  for (const header of [
    ...HEADERS,
    'hx-refresh',
    'hx-trigger',
    'cache-control',
    'content-disposition',
    'content-type'
  ]) {
    const value = copy.headers.get(header)
    if (value !== null) reply.header(header, value)
    copy.headers.delete(header)
  }
  return copy
}

/** The header is a URL, JSON with a `path`, or htmx 4's `path:/books target:#main`. */
function fromHxLocation(header: string, value: string): Target | undefined {
  if (!value.trimStart().startsWith('{')) {
    const [start, end] = findPath(value) ?? [0, value.length]
    return {
      header,
      url: value.slice(start, end),
      format: url => value.slice(0, start) + url + value.slice(end)
    }
  }
  try {
    const details = JSON.parse(value) as { path?: unknown }
    return typeof details.path === 'string'
      ? { header, url: details.path, format: path => toAsciiJson({ ...details, path }) }
      : undefined
  } catch {
    return undefined
  }
}

/** Where the last `path` has its value. Names and values may be quoted, and a value may be a `<selector/>`. */
function findPath(text: string): [start: number, end: number] | undefined {
  let found: [number, number] | undefined
  // Each step starts at the end of the last, so the text is read once.
  const pair =
    /[\s,]*(?:"([^"]*)"|'([^']*)'|([^\s,:"']+))\s*:\s*("[^"]*"|'[^']*'|<[^<]*?\/>|[^\s,]+)|[\s,]*[^\s,]+/y
  for (let match = pair.exec(text); match !== null; match = pair.exec(text)) {
    const value = match[4]
    if ((match[1] ?? match[2] ?? match[3]) !== 'path') continue
    const quote = value!.length > 1 && /^["']/.test(value!) && value!.endsWith(value![0]!) ? 1 : 0
    found = [pair.lastIndex - value!.length + quote, pair.lastIndex - quote]
  }
  return found
}
