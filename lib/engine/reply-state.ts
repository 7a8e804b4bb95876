import type { FastifyReply } from 'fastify'
import { Dropped } from '../base/errors.js'
import type { MaybePromise } from '../base/maybe-promise.js'
import { describeClient, type Client } from '../http/client.js'
import { Cookies, clearsCookie } from '../http/cookies.js'
import { headersHaveLeft } from '../http/headers.js'
import type { Session, SessionPlugin } from '../session/session.js'
import type { SessionCookieBudget, SessionMember } from '../storage/session-cookie-budget.js'
import { isResponse, moveHeadersToReply, outcomeOf, type Outcome } from '../transport/redirects.js'
import type { Delivery, DeliveryContext } from './delivery.js'
import { Hold, hasEnded } from './hold.js'

/**
 * One reply's deliveries, and when they settle. `send` is not the last word: serializing can still fail, and hooks and
 * streams can still read. So they settle at `send`, ahead of the session's save, and again after any later change.
 */
export class ReplyState implements DeliveryContext {
  readonly reply: FastifyReply
  readonly deliveries: Delivery[] = []
  sessionPlugin: SessionPlugin | undefined
  /** `request.session` as our `onRequest` hook found it. It still has the cookie's attributes after `destroy()`. */
  sessionAtStart: unknown
  /** An entry point's last chance to read, once the app has said what the reply is. */
  beforeSend: ((reply: FastifyReply) => void) | undefined

  readonly #send: FastifyReply['send']
  readonly #budget: SessionCookieBudget
  #stage: 'handling' | 'sending' | 'headersWritten' = 'handling'
  #client: Client | undefined
  #cookies: Cookies | undefined
  #wrote = false
  /** A cookie session would have been written without us. */
  #appChangedSession = false
  #loggedNoRoom = false
  #hold: Hold | undefined

  constructor (reply: FastifyReply, budget: SessionCookieBudget) {
    this.reply = reply
    this.#send = reply.send
    this.#budget = budget
  }

  get client (): Client {
    return (this.#client ??= describeClient(this.reply.request))
  }

  get cookies (): Cookies {
    return (this.#cookies ??= new Cookies(this.reply, () => this.sessionPlugin?.cookieAttributes?.(this.reply.request, this.sessionAtStart)))
  }

  currentSession (): Session | undefined {
    return this.sessionPlugin?.current(this.reply.request)
  }

  openSession (): Session | undefined {
    const current = this.sessionPlugin?.cookie && this.currentSession()
    if (current !== undefined && !this.#budget.admits(this, current)) return undefined
    return this.sessionPlugin?.open(this.reply.request, this.sessionAtStart)
  }

  /** Stands in for `reply.send`, and so runs ahead of every `onSend` hook. */
  send (payload: unknown): FastifyReply {
    const { reply } = this
    this.#hold?.onSendAgain(payload)

    // An error has no status yet. It comes back here once the error handler has given it one.
    if (!reply.sent && !(payload instanceof Error && reply.statusCode < 400)) {
      if (this.deliveries.length > 0) {
        this.safely(() => {
          if (isResponse(payload)) payload = moveHeadersToReply(reply, payload)
          // What an error becomes is up to its handler.
          if (!(payload instanceof Error)) this.beforeSend?.(reply)
        })
        this.#settle()
      }
      this.#stage = 'sending'
    }

    const errorsBefore = this.#hold?.errors ?? 0
    this.#send.call(reply, payload)
    if (this.#wrote && !reply.sent) (this.#hold ??= new Hold(reply)).begin(errorsBefore, this.#stage === 'headersWritten')
    return reply
  }

  /** The `onSend` hook: waits until the batches are stored, then adds the tokens. */
  onSend (payload: unknown, done: (error?: Error) => void): void {
    if (this.deliveries.length > 0) {
      // An async handler that does not return its reply sends again during any wait. The first send has won.
      if (hasEnded(this.reply)) return

      const outcome = this.#settle()
      const pending = this.deliveries.find(delivery => delivery.pending !== undefined)?.pending
      if (pending !== undefined) {
        pending.then(() => this.onSend(payload, done)).catch(done)
        return
      }
      this.#writeHeaders(outcome, typeof payload === 'object' && payload !== null && !Buffer.isBuffer(payload))
    }
    this.#stage = 'headersWritten'
    this.#hold?.onHeadersWritten()
    done()
  }

  /** The `onError` hook. */
  onError (error: unknown): void {
    (this.#hold ??= new Hold(this.reply)).onError(error)
  }

  /** Sees each cookie that is set on a cookie session's reply, and so the session at the last moment that it can change. */
  onSetCookie (name: string, value: string): string {
    this.safely(() => {
      const { request } = this.reply
      const cookie = this.sessionPlugin!.cookie!
      // An app may sign out by clearing the cookie alone. Our write must not put the user back into it.
      if (this.#wrote && !this.#appChangedSession && clearsCookie(this.reply, name) && cookie.isSession(request, value)) {
        cookie.keepOnly(request, this.#sessionMembers().flatMap(({ key }) => key ?? []))
        value = cookie.encode(request)
      }
      value = this.#budget.fit(this, cookie, value, () => this.#sessionMembers())
    })
    return value
  }

  batchChanged (): void {
    if (this.#stage === 'handling' && !headersHaveLeft(this.reply)) return
    const outcome = this.#settle()
    if (this.#stage === 'headersWritten' && !headersHaveLeft(this.reply)) this.#writeHeaders(outcome, false)
  }

  /** A reply that is written straight to the socket never calls `send`. */
  closed (): void {
    if (this.#stage === 'handling') this.batchChanged()
  }

  markWritten (): void {
    if (!this.#wrote) this.#appChangedSession = this.sessionPlugin?.cookie?.isChanged(this.reply.request) ?? false
    this.#wrote = true
  }

  logNoRoom (reason: string): void {
    if (!this.#loggedNoRoom) this.reply.log.error(new Dropped(reason))
    this.#loggedNoRoom = true
  }

  safely (work: () => MaybePromise<void>): MaybePromise<void> {
    try {
      return work()?.catch(error => this.#logFailure(error))
    } catch (error) {
      this.#logFailure(error)
    }
  }

  #sessionMembers (): SessionMember[] {
    return this.deliveries.flatMap(delivery => [delivery, delivery.strandedKeeper ?? []].flat())
  }

  #logFailure (cause: unknown): void {
    this.reply.log.error(new Dropped('keeping them threw an error', { cause }))
  }

  #settle (): Outcome {
    const outcome = outcomeOf(this)
    // The smallest go first, so that where room is short a long form cannot crowd out another entry point's message.
    const ordered = this.deliveries.length === 1 ? this.deliveries : this.deliveries.toSorted((a, b) => a.batch.bytes - b.batch.bytes)
    for (const delivery of ordered) this.safely(() => delivery.settle(outcome))
    return outcome
  }

  #writeHeaders (outcome: Outcome, streams: boolean): void {
    for (const delivery of this.deliveries) this.safely(() => delivery.writeHeaders(outcome, streams))
  }
}
