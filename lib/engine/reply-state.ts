import type { FastifyReply } from 'fastify'
import { headersHaveLeft } from '../http/head.js'
import { RequestContext, type Site } from '../session/context.js'
import { FastifySession } from '../session/fastify-session.js'
import { hasBuiltInStore } from '../storage/choose.js'
import type { CookieStorage } from '../storage/cookie.js'
import type { SessionCookie } from '../storage/session-cookie.js'
import { isResponse, moveHeadersToReply, outcomeOf, type Outcome } from '../transport/redirects.js'
import type { Delivery } from './delivery.js'
import { Hold } from './hold.js'

export interface Scope extends Site {
  sessionCookie: SessionCookie
  /** Set if an entry point keeps its batches in cookies. */
  batchCookies: CookieStorage | undefined
}

// Settling takes time in proportion to the batch. So after `send`, only this many changes settle one by one.
const SEPARATE_CHANGES = 16

/**
 * One reply's deliveries, and when they settle. `send` is not the last word: serializing can still fail, and hooks and
 * streams can still read. So they settle at `send`, ahead of the session's save, and again after any later change.
 */
export class ReplyState extends RequestContext {
  declare readonly site: Scope
  readonly deliveries: Delivery[] = []
  /** An entry point's last chance to read, once the app has said what the reply is. Its result adds to the head, last of all. */
  beforeSend: ((reply: FastifyReply) => (() => void) | undefined) | undefined

  readonly #send: FastifyReply['send']
  #stage: 'handling' | 'sending' | 'headWritten' = 'handling'
  #payload: unknown
  #addToHead: (() => void) | undefined
  #hold: Hold | undefined
  #lateChanges = 0
  #willSettle = false

  constructor (reply: FastifyReply, scope: Scope) {
    super(reply, scope)
    this.#send = reply.send
  }

  get hold (): Hold {
    return (this.#hold ??= new Hold(this))
  }

  /** Stands in for `reply.send`, and so runs ahead of every `onSend` hook. */
  send (payload: unknown): FastifyReply {
    const { reply } = this
    this.#hold?.onSendAgain()

    // An error has no status yet. It comes back here once the error handler has given it one.
    if (!reply.sent && !(payload instanceof Error && reply.statusCode < 400)) {
      if (this.deliveries.length > 0) {
        this.safely(() => {
          if (isResponse(payload)) payload = moveHeadersToReply(reply, payload)
          // What an error becomes is up to its handler.
          if (!(payload instanceof Error)) this.#addToHead = this.beforeSend?.(reply) ?? this.#addToHead
        })
        if (this.deliveries.some(delivery => !delivery.inCookies || delivery.notes)) this.#settle(false)
      }
      this.#stage = 'sending'
      this.cookieSession?.probe(reply.request)
      const { sessionPlugin } = this.site
      if (this.wrote && sessionPlugin instanceof FastifySession && !hasBuiltInStore(reply.request)) sessionPlugin.watchSave(reply.request, () => this.hold.keepHead())
    }

    const errorsBefore = this.#hold?.errors ?? 0
    this.#send.call(reply, payload)
    if (this.wrote && !reply.sent) this.hold.begin(errorsBefore)
    return reply
  }

  /** The `onSend` hook: waits until the batches are stored, then writes our part of the head. */
  onSend (payload: unknown, done: (error?: Error) => void): void {
    const { deliveries, reply } = this
    if (deliveries.length > 0 || this.cookieSession?.isChanged(reply.request) || (this.site.batchCookies !== undefined && this.sessionEnded)) {
      // An async handler that does not return its reply sends again during any wait. The first send has won.
      if (deliveries.length > 0 && reply.raw.writableEnded) return

      if (this.#waitsForStore(payload, done)) return
      this.#takeBackTokens()
      const outcome = this.#settle(true)
      if (this.#waitsForStore(payload, done)) return
      this.#payload = payload
      this.safely(() => this.#writeHead(outcome))
    }
    this.#stage = 'headWritten'
    if (this.#addToHead !== undefined) this.safely(this.#addToHead)
    done()
  }

  batchChanged (): void {
    // A reply that has finished has no say any more. Its batch may have been spent since.
    if ((this.#stage === 'handling' && !headersHaveLeft(this.reply)) || this.reply.raw.writableEnded || this.#willSettle) return
    if (++this.#lateChanges <= SEPARATE_CHANGES) return this.#settleAgain()

    this.#willSettle = true
    const later = this.#lateChanges <= 2 * SEPARATE_CHANGES ? queueMicrotask : setImmediate
    later(() => {
      this.#willSettle = false
      this.#settleAgain()
    })
  }

  /** A reply that is written straight to the socket never calls `send`. */
  closed (): void {
    if (this.#stage === 'handling' && headersHaveLeft(this.reply)) this.#settle(true)
  }

  /** If a store is being written, runs the hook again when that is done. */
  #waitsForStore (payload: unknown, done: (error?: Error) => void): boolean {
    const pending = this.deliveries.find(delivery => delivery.pending !== undefined)?.pending
    if (pending === undefined) return false
    const restoreHead = this.hold.keepHead()
    pending.then(() => {
      restoreHead()
      this.onSend(payload, done)
    }).catch(done)
    return true
  }

  #settleAgain (): void {
    const rewritesHead = this.#stage === 'headWritten' && !headersHaveLeft(this.reply)
    if (rewritesHead) this.#takeBackTokens()
    const outcome = this.#settle(rewritesHead || headersHaveLeft(this.reply))
    if (rewritesHead) this.safely(() => this.#writeHead(outcome))
  }

  #settle (isHeadReady: boolean): Outcome {
    const outcome = outcomeOf(this)
    // The smallest go first, so that where room is short a long form cannot crowd out another entry point's message.
    if (this.deliveries.length > 1) this.deliveries.sort((a, b) => a.batch.bytes - b.batch.bytes)
    for (const delivery of this.deliveries) this.safely(() => delivery.settle(outcome, isHeadReady))
    return outcome
  }

  /** Shares out the room in the head: first the tokens, then the session's cookie, then the batch cookies. */
  #writeHead (outcome: Outcome): void {
    const { head, deliveries, site } = this
    const isFirst = head.appBytes === undefined
    const sessionLine = this.cookieSession?.isChanged(this.reply.request) ? this.cookieSession.findLine(this.reply.request, head) : undefined
    head.measure(isResponse(this.#payload) ? this.#payload.headers : undefined)
    if (sessionLine !== undefined && isFirst) site.sessionCookie.discount(this, sessionLine)

    this.#writeTokens(outcome)
    if (sessionLine !== undefined) site.sessionCookie.fit(this, sessionLine, !isFirst, deliveries.flatMap(delivery => [delivery, delivery.notes ?? []].flat()))
    if (site.batchCookies !== undefined && this.sessionEnded) site.batchCookies.removeAllBut(this, deliveries.map(({ batch }) => batch.token))
    for (const delivery of deliveries) delivery.writeBatchCookies()

    if (deliveries.some(delivery => delivery.sentToken && delivery.isLost)) {
      this.#takeBackTokens()
      this.#writeTokens(this.#settle(true))
    }
    if (head.room >= 0) return
    if (deliveries.some(delivery => delivery.sentToken)) this.logNoRoom("the reply's own headers leave no room for a token. Raise maxHeaderBytes, and the proxy's buffer with it")
    this.#takeBackTokens()
  }

  #writeTokens (outcome: Outcome): void {
    const streams = typeof this.#payload === 'object' && this.#payload !== null && !Buffer.isBuffer(this.#payload)
    for (const delivery of this.deliveries) this.safely(() => delivery.writeToken(outcome, streams))
  }

  #takeBackTokens (): void {
    if (this.head.appBytes === undefined) return
    this.head.revertHeaders()
    for (const { tickets } of this.deliveries) if (tickets !== undefined) this.head.revertCookies(tickets.prefix)
  }
}
