// Reads from a reply's status and headers what it does to the visitor's tab.
import { peekHeaders, type ReplyHeaders } from '../../host/reply.js'
import type { RequestContext } from '../session/context.js'
import { readHxLocation } from './hx-location.js'

/** A place that the reply sends the browser to. */
export interface Target {
  /** The header that names it. */
  header: string
  url: string
  /** Makes the header's value from a URL, where that value is more than the URL. */
  format?: (url: string) => string
}

export interface Outcome {
  targets: Target[]
  /** The browser goes on to another page, or reloads. */
  redirects: boolean
  /** The browser asked for a page and gets a file or no content, so it stays where it was. */
  isDownload: boolean
  /** What the request has read is deleted. False for `HEAD`, a prefetch and a server error. */
  spends: boolean
}

export const REDIRECT_CODES = [301, 302, 303, 307, 308]
const NO_CONTENT_CODES = [204, 205]

/** The headers that can send the browser somewhere. */
export const TARGET_HEADERS = [
  'location',
  'hx-redirect',
  'hx-location',
  'x-inertia-location',
  'x-inertia-redirect'
]

/** `payload` is what the app has passed to `send`, if it has yet. */
export function outcomeOf(context: RequestContext, payload?: unknown): Outcome {
  const { reply, client } = context
  const headers = peekHeaders(reply)
  const targets = targetsIn(headers, reply.statusCode)
  const refresh = headers['hx-refresh']
  const reloads = refresh !== undefined && String(refresh) === 'true'
  const redirects = targets.length > 0 || reloads
  return {
    targets,
    redirects,
    isDownload: !redirects && isDownload(context, headers, payload),
    spends: reply.statusCode < 500 && !client.isProbe
  }
}

function targetsIn(headers: ReplyHeaders, statusCode: number): Target[] {
  const targets: Target[] = []
  function add(header: string, value: unknown): void {
    if (value !== undefined) targets.push({ header, url: String(value) })
  }

  // Location comes first, since the browser follows it whatever the others say. But beside a status
  // such as 201, it sends the browser nowhere.
  if (REDIRECT_CODES.includes(statusCode)) add('location', headers.location)
  add('hx-redirect', headers['hx-redirect'])
  if (headers['hx-location'] !== undefined) {
    const place = readHxLocation(String(headers['hx-location']))
    if (place !== undefined) targets.push({ header: 'hx-location', ...place })
  }
  add('x-inertia-location', headers['x-inertia-location'])
  add('x-inertia-redirect', headers['x-inertia-redirect'])
  return targets
}

function isDownload(
  { reply, client }: RequestContext,
  headers: ReplyHeaders,
  payload: unknown
): boolean {
  if (!client.loadsPage) return false
  if (/^\s*attachment/i.test(String(headers['content-disposition']))) return true
  // Libraries show types of their own, such as Turbo's streams, so only a browser is judged by
  // type.
  if (!client.navigates) return false
  if (NO_CONTENT_CODES.includes(reply.statusCode)) return true

  // Fastify sets a missing type only after we have planned at `send`. Bytes become a file.
  const type = headers['content-type']
  if (type === undefined) return ArrayBuffer.isView(payload)
  return !/^(?:text\/(?:html|plain)|application\/(?:json|xhtml))/i.test(String(type))
}
