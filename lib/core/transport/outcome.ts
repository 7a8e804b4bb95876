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

/** Location comes first, since the browser follows it whatever the others say. */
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
  const redirects = targets.length > 0 || String(headers['hx-refresh']) === 'true'
  return {
    targets,
    redirects,
    isDownload: !redirects && isDownload(context, headers, payload),
    spends: reply.statusCode < 500 && !client.isProbe
  }
}

function targetsIn(headers: ReplyHeaders, statusCode: number): Target[] {
  const targets: Target[] = []
  for (const header of TARGET_HEADERS) {
    const value = headers[header]
    if (value === undefined) continue
    // Beside a status such as 201, Location sends the browser nowhere.
    if (header === 'location' && !REDIRECT_CODES.includes(statusCode)) continue

    const place: Omit<Target, 'header'> | undefined =
      header === 'hx-location' ? readHxLocation(String(value)) : { url: String(value) }
    if (place !== undefined) targets.push({ header, url: place.url, format: place.format })
  }
  return targets
}

function isDownload(
  { reply, client }: RequestContext,
  headers: ReplyHeaders,
  payload: unknown
): boolean {
  if (!client.loadsPage) return false
  if (/^\s*attachment/i.test(String(headers['content-disposition']))) return true
  // Libraries show types of their own, such as Turbo's streams, so only a browser is judged by type.
  if (!client.navigates) return false
  if (NO_CONTENT_CODES.includes(reply.statusCode)) return true

  // Fastify sets a missing type only after we have planned at `send`. Bytes become a file.
  const type = headers['content-type']
  if (type === undefined) return ArrayBuffer.isView(payload)
  return !/^(?:text\/(?:html|plain)|application\/(?:json|xhtml))/i.test(String(type))
}
