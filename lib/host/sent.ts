import type { FastifyReply } from 'fastify'

const kOverride = Symbol('fastify-deferred.sent')

interface Override {
  source: { readonly countsAsSent: boolean }
  /** True while Fastify's own `then` runs, which has to see the true state. */
  isSuspended: boolean
}

type ReplyWithOverride = FastifyReply & { [kOverride]: Override }

/**
 * Makes `reply.sent` true whenever `source.countsAsSent` is.
 *
 * Fastify stops a request's hooks once `reply.sent` is true, which is only when the reply has been
 * written out. A guard that sends without returning its reply relies on that happening at once.
 * Storing a batch can make it take longer, and the guarded handler would run meanwhile.
 */
export function overrideSent(reply: FastifyReply, source: Override['source']): void {
  const overridden = reply as ReplyWithOverride
  overridden[kOverride] = { source, isSuspended: false }
  Object.defineProperty(reply, 'sent', SENT)
  reply.then = thenWhenEnded
}

const SENT: PropertyDescriptor = {
  configurable: true,
  get(this: ReplyWithOverride): boolean {
    const { source, isSuspended } = this[kOverride]
    if (!isSuspended && source.countsAsSent) return true
    return Reflect.get(Object.getPrototypeOf(this), 'sent', this)
  }
}

/** `await reply` must wait for the real end. Fastify would not wait for a reply that is `sent`. */
function thenWhenEnded(
  this: ReplyWithOverride,
  fulfilled: () => void,
  rejected: (error: Error) => void
): void {
  const override = this[kOverride]
  override.isSuspended = true
  Object.getPrototypeOf(this).then.call(this, fulfilled, rejected)
  override.isSuspended = false
}
