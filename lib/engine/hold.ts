// Fastify stops a request's hooks once `reply.sent` is true, which is only when the reply has been written out.
// A guard that sends without returning the reply relies on that being at once. Storing a batch can make it
// take longer, and the guarded handler would run meanwhile. So a reply that we delay is held: it counts as sent.
import type { FastifyReply } from 'fastify'
import { headersHaveLeft } from '../http/headers.js'

const kHeld = Symbol('fastify-deferred.held')

type Holdable = FastifyReply & { [kHeld]?: boolean }

const SENT: PropertyDescriptor = {
  configurable: true,
  get (this: Holdable): boolean {
    return isHeld(this) || hasEnded(this)
  }
}

export function hold (reply: Holdable): void {
  if (reply[kHeld] === undefined) {
    Object.defineProperty(reply, 'sent', SENT)
    reply.then = thenWhenEnded
  }
  reply[kHeld] = true
}

export function endHold (reply: Holdable): void {
  if (reply[kHeld]) reply[kHeld] = false
}

/** Once a stream has begun, there is no wait of ours left to cover. */
export function isHeld (reply: Holdable): boolean {
  return reply[kHeld] === true && !headersHaveLeft(reply)
}

/** Fastify's own `reply.sent`. */
export function hasEnded (reply: FastifyReply): boolean {
  return Reflect.get(Object.getPrototypeOf(reply), 'sent', reply)
}

/** Awaiting a reply waits for its real end, which Fastify would skip for one that counts as sent. */
function thenWhenEnded (this: Holdable, fulfilled: () => void, rejected: (error: Error) => void): void {
  const held = this[kHeld]
  this[kHeld] = false
  Object.getPrototypeOf(this).then.call(this, fulfilled, rejected)
  this[kHeld] = held
}
