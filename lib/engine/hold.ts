import type { FastifyReply } from 'fastify'
import { isRecord, privateMember } from '../base/guards.js'
import { headersHaveLeft } from '../http/headers.js'

const kHold = Symbol('fastify-deferred.hold')

type HeldReply = FastifyReply & { [kHold]?: Hold }

/**
 * Makes a reply that waits for a write of ours count as sent.
 *
 * Fastify stops a request's hooks once `reply.sent` is true, which is only when the reply has been written out.
 * A guard that sends without returning the reply relies on that being at once. Storing a batch can make it
 * take longer, and the guarded handler would run meanwhile.
 */
export class Hold {
  /** How many errors Fastify has reported for the reply. */
  errors = 0
  isOn = false

  readonly #reply: HeldReply
  #timedOut = false
  /** The error handler that was next in line when the hold began. */
  #nextErrorHandler: unknown
  /** Where the reply led when the hold began. Dropped once the token is in its headers. */
  #sentAs: { statusCode: number, location: unknown } | undefined

  constructor (reply: FastifyReply) {
    this.#reply = reply
  }

  get countsAsSent (): boolean {
    // Once a stream has begun, there is no wait of ours left to cover. After a further error, a handler has to send again.
    return this.isOn && !headersHaveLeft(this.#reply) && (this.errors === 0 || nextErrorHandler(this.#reply) === this.#nextErrorHandler)
  }

  /** Call when `send` has returned. `errorsBefore` is `errors` as it was before that call. */
  begin (errorsBefore: number, headersWritten: boolean): void {
    const reply = this.#reply
    // After an error the reply is the error handler's to send. Fastify drops a timeout's reply if it counts as sent.
    if (this.errors > errorsBefore || this.#timedOut) return

    if (reply[kHold] === undefined) {
      reply[kHold] = this
      Object.defineProperty(reply, 'sent', SENT)
      reply.then = thenWhenEnded
    }
    this.isOn = true
    if (this.errors > 0) this.#nextErrorHandler = nextErrorHandler(reply)
    this.#sentAs = headersWritten ? undefined : { statusCode: reply.statusCode, location: reply.getHeader('location') }
  }

  onHeadersWritten (): void {
    this.#sentAs = undefined
  }

  onError (error: unknown): void {
    this.errors++
    this.#timedOut ||= isRecord(error) && error.code === 'FST_ERR_HANDLER_TIMEOUT'
    this.isOn = false
  }

  /** Call ahead of a further `send`. An error handler's ends the hold. Fastify refuses any other, as it would without us. */
  onSendAgain (payload: unknown): void {
    if (this.errors > 0 || payload instanceof Error) this.isOn = false
    if (!this.isOn || this.#sentAs === undefined) return

    // The first reply would be gone by now, so what the app has changed for the second must not get into it.
    const { statusCode, location } = this.#sentAs
    if (location === undefined) this.#reply.code(statusCode).removeHeader('location')
    else this.#reply.code(statusCode).header('location', location)
  }
}

/** Fastify tells no hook of a second error. The only sign of one is that this private member moves on. */
function nextErrorHandler (reply: FastifyReply): unknown {
  return privateMember(reply, 'fastify.reply.nextErrorHandler')
}

/** Fastify's own `reply.sent`. */
export function hasEnded (reply: FastifyReply): boolean {
  return Reflect.get(Object.getPrototypeOf(reply), 'sent', reply)
}

const SENT: PropertyDescriptor = {
  configurable: true,
  get (this: HeldReply): boolean {
    return this[kHold]!.countsAsSent || hasEnded(this)
  }
}

/** Awaiting a reply waits for its real end, which Fastify would skip for one that counts as sent. */
function thenWhenEnded (this: HeldReply, fulfilled: () => void, rejected: (error: Error) => void): void {
  const hold = this[kHold]!
  const { isOn } = hold
  hold.isOn = false
  Object.getPrototypeOf(this).then.call(this, fulfilled, rejected)
  hold.isOn = isOn
}
