// What we replace on a reply to learn when it is sent, and what we read to know how far it is.
import type { FastifyReply } from 'fastify'
import { PrivateMember, warnOfMissingMember } from './private-member.js'

export type Send = (this: FastifyReply, payload?: unknown) => FastifyReply

/**
 * Has `reply.send` call `send`, and returns the method that was there.
 *
 * A session plugin saves in an `onSend` hook that runs before ours, so `send` is the last moment at
 * which a batch can get into the session. Replacing the method on each reply leaves other plugins
 * free to decorate it. Pass the same function for all replies: V8 would move a closure for each,
 * and its whole request, to the old generation.
 */
export function replaceSend(reply: FastifyReply, send: Send): Send {
  const original: Send = reply.send
  reply.send = send
  return original
}

/**
 * Calls `onHijack` when the reply is hijacked. A WebSocket route writes its answer straight to the
 * socket, so this is the only sign that its request is over. Without it, a message that a hook of
 * the route has read would show again.
 */
export function watchHijack(reply: FastifyReply, onHijack: () => void): void {
  const { hijack } = reply
  reply.hijack = function (this: FastifyReply) {
    const result = hijack.call(this)
    onHijack()
    return result
  }
}

/**
 * @fastify/express hides the true `headersSent` behind a property of its own, which says false
 * while a stream is already running. We would then write to headers that have left.
 */
export function headersHaveLeft({ raw }: FastifyReply): boolean {
  if (!Object.hasOwn(raw, 'headersSent')) return raw.headersSent
  return Reflect.get(Object.getPrototypeOf(raw), 'headersSent', raw)
}

const nextErrorHandler = new PrivateMember<unknown>('fastify.reply.nextErrorHandler')

/**
 * The error handler that would get the reply's next error. Call it once a handler has had one.
 *
 * Fastify tells no hook of a second error. The only sign of one is that this member moves on, and
 * a reply that still counted as sent by then would never be answered. `undefined` if it is missing.
 */
export function nextErrorHandlerOf(reply: FastifyReply): { handler: unknown } | undefined {
  if (nextErrorHandler.existsOn(reply)) return { handler: nextErrorHandler.read(reply) }
  const effect = "An error handler's reply does not count as sent while its messages are stored"
  warnOfMissingMember(reply.server, nextErrorHandler.name, effect)
  return undefined
}

export type ReplyHeaders = Readonly<ReturnType<FastifyReply['getHeaders']>>

const fastifysHeaders = new PrivateMember<ReplyHeaders>('fastify.reply.headers')

/**
 * The same as `reply.getHeaders()`, but only for reading at once. That method merges Fastify's
 * headers and the raw response's into a new object, and a message needs them several times.
 * Usually the raw response has none, and Fastify's own object will do.
 */
export function peekHeaders(reply: FastifyReply): ReplyHeaders {
  if (reply.raw.getHeaderNames().length > 0) return reply.getHeaders()
  const headers = fastifysHeaders.read(reply)
  if (headers !== undefined) return headers
  warnOfMissingMember(reply.server, fastifysHeaders.name, 'Messages take a little more time')
  return reply.getHeaders()
}
