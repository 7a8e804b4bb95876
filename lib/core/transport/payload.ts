// Prepares what the app has passed to `send` for a reply that has a batch.
import { Stream } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { TARGET_HEADERS } from './outcome.js'

// The headers that we read or change.
const HEADERS_OF_INTEREST = [
  ...TARGET_HEADERS,
  'hx-refresh',
  'hx-trigger',
  'cache-control',
  'content-disposition',
  'content-type'
]

/** Gives the payload to send in place of the app's. */
export function preparePayload(reply: FastifyReply, payload: unknown): unknown {
  return isResponse(payload) ? moveHeadersToReply(reply, payload) : guardStream(payload)
}

/** The headers that Fastify will set after the last hook, which are those of a `Response`. */
export function laterHeadersOf(payload: unknown): Iterable<[string, string]> {
  return isResponse(payload) ? payload.headers : []
}

/** Call this in an `onSend` hook, where any other payload is a string, a Buffer or nothing. */
export function isStream(payload: unknown): boolean {
  if (typeof payload !== 'object' || payload === null) return false
  return !Buffer.isBuffer(payload)
}

function isResponse(payload: unknown): payload is Response {
  if (typeof payload !== 'object') return false
  return Object.prototype.toString.call(payload) === '[object Response]'
}

/**
 * Fastify applies the status and headers of a `Response` after the last hook, which is too late for
 * us. So the ones that we need move to the reply now.
 */
function moveHeadersToReply(reply: FastifyReply, response: Response): Response {
  const copy = new Response(guardStream(response.body), response)
  reply.code(copy.status)
  for (const header of HEADERS_OF_INTEREST) {
    const value = copy.headers.get(header)
    if (value !== null) reply.header(header, value)
    copy.headers.delete(header)
  }
  return copy
}

/** While the reply waits for a store, nothing reads its stream yet. This keeps the stream safe. */
function guardStream<Payload>(payload: Payload): Payload {
  // An error on a Node stream that has no listener would end the process.
  if (payload instanceof Stream) payload.on('error', () => {})
  // The unread body of a fetch is cancelled when its Response is garbage-collected.
  if (payload instanceof ReadableStream) {
    return payload.pipeThrough(new TransformStream()) as Payload
  }
  return payload
}
