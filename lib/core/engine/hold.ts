import { setImmediate } from 'node:timers/promises'
import type { FastifyReply } from 'fastify'
import { isRecord } from '../../base/helpers.js'
import { HANDLER_TIMEOUT_CODE, fireHandlerTimeout } from '../../host/handler-timeout.js'
import {
  headersHaveLeft,
  nextErrorHandlerOf,
  peekHeaders,
  type ReplyHeaders
} from '../../host/reply.js'
import { handlerTimeoutOf } from '../../host/route-context.js'

type State =
  /** The reply behaves as it would without us. */
  | { is: 'open' }
  /** The reply counts as sent. */
  | { is: 'held' }
  /** An error handler's reply counts as sent, until a further error goes to `nextHandler`. */
  | { is: 'heldAfterError'; nextHandler: unknown }
  /** The route's `handlerTimeout` has fired. Fastify drops its answer if that counts as sent. */
  | { is: 'timedOut' }

/**
 * Makes a reply that waits for one of our writes behave as if it had left.
 *
 * Without a message, the reply would often be gone as soon as `send` returns, and apps rely on
 * that. So while the reply is held it counts as sent, and later changes to its headers are undone.
 */
export class Hold {
  /** How many errors Fastify has reported for the reply. */
  errorCount = 0

  readonly #reply: FastifyReply
  readonly #pendingWrite: () => Promise<void> | undefined
  #state: State = { is: 'open' }
  #watchesTimeout = false

  constructor(reply: FastifyReply, pendingWrite: () => Promise<void> | undefined) {
    this.#reply = reply
    this.#pendingWrite = pendingWrite
  }

  get countsAsSent(): boolean {
    const state = this.#state
    if (state.is === 'open' || state.is === 'timedOut') return false
    // Once a stream has begun, no wait of ours is left to hide.
    if (headersHaveLeft(this.#reply)) return false
    return state.is === 'held' || nextErrorHandlerOf(this.#reply)?.handler === state.nextHandler
  }

  /** Call this when `send` has returned. `errorsBefore` is `errorCount` from before that call. */
  begin(errorsBefore: number): void {
    // If the call has led to an error, the reply is now the error handler's to send.
    if (this.errorCount > errorsBefore || this.#state.is === 'timedOut') return

    if (this.errorCount === 0) {
      this.#state = { is: 'held' }
    } else {
      const next = nextErrorHandlerOf(this.#reply)
      if (next === undefined) return
      this.#state = { is: 'heldAfterError', nextHandler: next.handler }
    }

    if (this.#watchesTimeout) return
    this.#watchesTimeout = true
    this.#watchHandlerTimeout()
  }

  onError(error: unknown): void {
    this.errorCount += 1
    if (isRecord(error) && error.code === HANDLER_TIMEOUT_CODE) this.#state = { is: 'timedOut' }
    else this.#release()
  }

  /** An error handler's `send` ends the hold. Fastify refuses any other, as it would without us. */
  beforeSendAgain(): void {
    if (this.errorCount > 0) this.#release()
  }

  /**
   * Call this as one of our waits begins, and call its result as the wait ends. Without us the
   * reply would be gone by then, so a status or header that the app has set meanwhile is taken
   * back.
   */
  freezeHead(): () => void {
    const reply = this.#reply
    const { errorCount } = this
    const { statusCode } = reply
    const headers = { ...peekHeaders(reply) }
    // Fastify adds further cookies to this very array.
    if (Array.isArray(headers['set-cookie'])) headers['set-cookie'] = [...headers['set-cookie']]

    return () => {
      const isErrorHandlersNow = this.errorCount > errorCount
      if (isErrorHandlersNow || headersHaveLeft(reply)) return
      if (reply.statusCode !== statusCode) reply.code(statusCode)
      restoreHeaders(reply, headers)
    }
  }

  #release(): void {
    if (this.#state.is !== 'timedOut') this.#state = { is: 'open' }
  }

  /** Fastify's own timer passes over a reply that counts as sent, so we keep a second one. */
  #watchHandlerTimeout(): void {
    const reply = this.#reply
    const handlerTimeout = handlerTimeoutOf(reply.request)
    if (handlerTimeout === Infinity) return
    const msLeft = Math.max(handlerTimeout - reply.elapsedTime, 1)
    const timer = setTimeout(() => this.#timeOut(), msLeft)
    reply.raw.on('close', () => clearTimeout(timer))
  }

  async #timeOut(): Promise<void> {
    // Our own writes end by themselves, and must not cost the app its reply.
    await this.#pendingWrite()
    await setImmediate()
    if (!this.countsAsSent) return

    this.#release()
    fireHandlerTimeout(this.#reply)
  }
}

function restoreHeaders(reply: FastifyReply, wanted: ReplyHeaders): void {
  const current = peekHeaders(reply)
  for (const name in current) {
    if (!(name in wanted)) reply.removeHeader(name)
  }
  for (const name in wanted) {
    if (current[name] !== wanted[name]) reply.removeHeader(name).header(name, wanted[name])
  }
}
