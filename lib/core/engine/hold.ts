import { setImmediate } from 'node:timers/promises'
import type { FastifyReply } from 'fastify'
import { isRecord, privateMember } from '../../base/helpers.js'
import { headersHaveLeft } from '../http/head.js'
import type { RequestContext } from '../session/context.js'

const kHold = Symbol('fastify-deferred.hold')

type HeldReply = FastifyReply & { [kHold]?: Hold }

/**
 * Makes a reply that waits for a write of ours behave as if it had left.
 *
 * Fastify stops a request's hooks once `reply.sent` is true, which is only when the reply has been written out.
 * A guard that sends without returning the reply relies on that being at once. Storing a batch can make it
 * take longer, and the guarded handler would run meanwhile.
 */
export class Hold {
  /** How many errors Fastify has reported for the reply. */
  errors = 0
  isOn = false

  readonly #context: RequestContext
  readonly #reply: HeldReply
  #timedOut = false
  /** The error handler that was next in line when the hold began. */
  #nextErrorHandler: unknown

  constructor(context: RequestContext) {
    this.#context = context
    this.#reply = context.reply
  }

  get countsAsSent(): boolean {
    const reply = this.#reply
    // Once a stream has begun, there is no wait of ours left to cover. After a further error, a handler has to send again.
    return (
      this.isOn &&
      !headersHaveLeft(reply) &&
      (this.errors === 0 || nextErrorHandler(reply) === this.#nextErrorHandler)
    )
  }

  /** Call when `send` has returned. `errorsBefore` is `errors` as it was before that call. */
  begin(errorsBefore: number): void {
    const reply = this.#reply
    // After an error the reply is the error handler's to send. Fastify drops a timeout's reply if it counts as sent.
    if (this.errors > errorsBefore || this.#timedOut) return

    if (reply[kHold] === undefined) {
      reply[kHold] = this
      Object.defineProperty(reply, 'sent', SENT)
      reply.then = thenWhenEnded
      if (this.#context.handlerTimeout !== Infinity) this.#keepTimeout()
    }
    this.isOn = true
    if (this.errors > 0) this.#nextErrorHandler = nextErrorHandler(reply)
  }

  onError(error: unknown): void {
    this.errors++
    this.#timedOut ||= isRecord(error) && error.code === 'FST_ERR_HANDLER_TIMEOUT'
    this.isOn = false
  }

  /** Call ahead of a further `send`. An error handler's ends the hold. Fastify refuses any other, as it would without us. */
  onSendAgain(): void {
    if (this.errors > 0) this.isOn = false
  }

  /** Call as a wait of ours begins, and the result as it ends. The reply would be gone by then, so what the app does meanwhile must not get into it. */
  keepHead(): () => void {
    const reply = this.#reply
    const { errors } = this
    const { statusCode } = reply
    const kept = reply.getHeaders()
    // Fastify adds to this array in place.
    if (Array.isArray(kept['set-cookie'])) kept['set-cookie'] = [...kept['set-cookie']]

    return () => {
      if (this.errors > errors || headersHaveLeft(reply)) return
      reply.code(statusCode)
      const now = reply.getHeaders()
      for (const name in now) if (!(name in kept)) reply.removeHeader(name)
      for (const name in kept) {
        if (now[name] !== kept[name]) reply.removeHeader(name).header(name, kept[name])
      }
    }
  }

  /** Fastify's handlerTimeout leaves alone a reply that counts as sent, so one that an `onSend` hook never lets go would hang. */
  #keepTimeout(): void {
    const { reply, handlerTimeout } = this.#context
    const timer = setTimeout(
      async () => {
        // Our own writes end by themselves, and must not cost the reply.
        await this.#context.pending
        await setImmediate()
        if (!this.countsAsSent) return
        const { errors } = this
        this.isOn = false
        // Running its timer again does all that a timeout does, and nothing if Fastify has cleared it.
        const fastifysTimer = privateMember(reply.request, 'fastify.request.timeoutTimer') as {
          _onTimeout?: () => void
        } | null
        fastifysTimer?._onTimeout?.()
        this.isOn = this.errors === errors
      },
      Math.max(handlerTimeout - reply.elapsedTime, 1)
    )
    reply.raw.on('close', () => clearTimeout(timer))
  }
}

/** Fastify tells no hook of a second error. The only sign of one is that this private member moves on. */
function nextErrorHandler(reply: FastifyReply): unknown {
  return privateMember(reply, 'fastify.reply.nextErrorHandler')
}

const SENT: PropertyDescriptor = {
  configurable: true,
  get(this: HeldReply): boolean {
    return this[kHold]!.countsAsSent || Reflect.get(Object.getPrototypeOf(this), 'sent', this)
  }
}

/** Awaiting a reply waits for its real end, which Fastify would skip for one that counts as sent. */
function thenWhenEnded(
  this: HeldReply,
  fulfilled: () => void,
  rejected: (error: Error) => void
): void {
  const hold = this[kHold]!
  const { isOn } = hold
  hold.isOn = false
  Object.getPrototypeOf(this).then.call(this, fulfilled, rejected)
  hold.isOn = isOn
}
