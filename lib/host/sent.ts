import type { FastifyReply } from 'fastify'

const kOverridden = Symbol('fastify-deferred.sent')

// When the app awaits a reply, Fastify's `then` reads `sent` to decide whether to wait. This names
// that reply for as long as `then` runs, so that `sent` gives it the true answer.
let replyInThen: FastifyReply | undefined

/**
 * Makes `reply.sent` true whenever `countsAsSent(reply)` is. Always pass the same function.
 *
 * Fastify stops a request's hooks once `reply.sent` is true, which is only when the reply has been
 * written out. A guard that sends without returning its reply relies on that happening at once.
 * Storing a batch can make it take longer, and the guarded handler would run meanwhile.
 *
 * Defining a getter on each reply would be slow. So the first call for a scope changes the
 * prototype of its replies, where Fastify also keeps that scope's decorators.
 */
export function overrideSent(
  reply: FastifyReply,
  countsAsSent: (reply: FastifyReply) => boolean
): void {
  if (kOverridden in reply) return
  const prototype: FastifyReply = Object.getPrototypeOf(reply)
  const isReallySent = getterOf(prototype, 'sent')
  const { then } = prototype

  function isSent(this: FastifyReply): boolean {
    return isReallySent.call(this) || (this !== replyInThen && countsAsSent(this))
  }

  /** `await reply` must wait for the real end. Fastify does not wait for a reply that is sent. */
  function thenWhenEnded(
    this: FastifyReply,
    fulfilled: () => void,
    rejected: (error: Error) => void
  ): void {
    replyInThen = this
    then.call(this, fulfilled, rejected)
    replyInThen = undefined
  }

  Object.defineProperties(prototype, {
    [kOverridden]: { value: true },
    sent: { get: isSent, enumerable: true, configurable: true },
    then: { value: thenWhenEnded, enumerable: true, configurable: true, writable: true }
  })
}

/** The getter that `object` has or inherits. */
function getterOf(object: object, name: string): () => boolean {
  const getter = Object.getOwnPropertyDescriptor(object, name)?.get
  return getter ?? getterOf(Object.getPrototypeOf(object), name)
}
