import type { FastifyReply, FastifyRequest } from 'fastify'
import { privateMember } from '../base/helpers.js'
import { headersHaveLeft } from '../http/head.js'
import { RequestContext, type Scope } from '../session/context.js'
import { FastifySession } from '../session/fastify-session.js'
import { hasBuiltInStore } from '../storage/choose.js'
import type { CookieStorage } from '../storage/cookie.js'
import type { SessionCookie } from '../storage/session-cookie.js'
import { guardStream, isResponse, moveHeadersToReply, outcomeOf, type Outcome } from '../transport/redirects.js'
import type { Delivery } from './delivery.js'
import { Hold } from './hold.js'

export const kState = Symbol('fastify-deferred.state')

export type RequestWithState = FastifyRequest & { [kState]?: ReplyState | null }

export interface ScopeWithStorages extends Scope {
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
  declare readonly scope: ScopeWithStorages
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
  #wroteHead = false

  constructor (reply: FastifyReply, scope: ScopeWithStorages) {
    super(reply, scope)
    this.#send = reply.send
  }

  get pending (): Promise<void> | undefined {
    return this.deliveries.find(delivery => delivery.pending !== undefined)?.pending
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
          payload = isResponse(payload) ? moveHeadersToReply(reply, payload) : guardStream(payload)
          // What an error becomes is up to its handler.
          if (!(payload instanceof Error)) this.#addToHead = this.beforeSend?.(reply) ?? this.#addToHead
        })
        if (this.deliveries.some(delivery => !delivery.inCookies || delivery.notes)) this.#settle(false)
      }
      this.#stage = 'sending'
      this.cookieSession?.probe(reply.request)
      const { sessionPlugin } = this.scope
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
    // An async handler that does not return its reply sends again during any wait. The first send has won.
    if (deliveries.length > 0 && (reply.raw.writableEnded || this.#retriesAfterStore(payload, done))) return
    this.#payload = payload
    this.#stage = 'headWritten'
    if (deliveries.length === 0 && !this.cookieSession?.isChanged(reply.request) && !(this.scope.batchCookies !== undefined && this.sessionEnded)) return done()
    this.#writeHead()
    if (!this.#retriesAfterStore(payload, done)) done()
  }

  /** The route's last `onSend` hook. The hooks since ours may have used up the room. */
  onLastSend (payload: unknown): void {
    this.#payload = payload
    if (this.#wroteHead && this.head.isOverfull(headersOf(payload))) this.#writeHead()
  }

  batchChanged (): void {
    // Before `send` there is nothing to settle yet. A reply that has finished has no say any more: its batch may have been spent since.
    const { writableEnded, destroyed } = this.reply.raw
    const changesNothing = headersHaveLeft(this.reply) ? writableEnded || destroyed : this.#stage === 'handling'
    if (changesNothing || this.#willSettle) return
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
  #retriesAfterStore (payload: unknown, done: (error?: Error) => void): boolean {
    const { pending } = this
    if (pending === undefined) return false
    const restoreHead = this.hold.keepHead()
    pending.then(() => {
      restoreHead()
      this.onSend(payload, done)
    }).catch(done)
    return true
  }

  #settleAgain (): void {
    const hasLeft = headersHaveLeft(this.reply)
    if (this.#stage === 'headWritten' && !hasLeft) this.#writeHead()
    else this.#settle(hasLeft)
  }

  #settle (isHeadReady: boolean): Outcome {
    const outcome = outcomeOf(this)
    // The smallest go first, so that where room is short a long form cannot crowd out another entry point's message.
    if (this.deliveries.length > 1) this.deliveries.sort((a, b) => a.batch.bytes - b.batch.bytes)
    for (const delivery of this.deliveries) this.safely(() => delivery.settle(outcome, isHeadReady))
    return outcome
  }

  /** Settles, and writes our part of the head anew. */
  #writeHead (): void {
    this.safely(() => {
      const { head, deliveries } = this
      head.revert()
      this.#shareRoom(this.#settle(true))
      const sendsToken = deliveries.filter(delivery => delivery.sentToken)
      // A token must not lead to a batch that then found no room.
      if (sendsToken.some(delivery => delivery.isLost)) return this.#writeHead()

      if (head.room < 0) {
        if (sendsToken.length > 0) this.logNoRoom("the reply's own headers leave no room for a token. Raise maxHeaderBytes, and the proxy's buffer with it")
        head.revert()
      }
      this.#addToHead?.()
    })
  }

  /** First come the tokens, then the session's cookie, then the batch cookies. */
  #shareRoom (outcome: Outcome): void {
    const { deliveries, scope, reply: { request } } = this
    const isAgain = this.#wroteHead
    this.#wroteHead = true
    addLastHook(request)
    const sessionLine = this.cookieSession?.isChanged(request) ? this.cookieSession.findLine(request, this.head) : undefined
    this.head.measure(headersOf(this.#payload))
    if (sessionLine !== undefined) scope.sessionCookie.discount(this, sessionLine)

    const streams = typeof this.#payload === 'object' && this.#payload !== null && !Buffer.isBuffer(this.#payload)
    for (const delivery of deliveries) this.safely(() => delivery.writeToken(outcome, streams))
    if (sessionLine !== undefined) scope.sessionCookie.fit(this, sessionLine, isAgain, deliveries.flatMap(delivery => [delivery, delivery.notes ?? []].flat()))
    if (scope.batchCookies !== undefined && this.sessionEnded) scope.batchCookies.removeAllBut(this, deliveries.map(({ batch }) => batch.token))
    for (const delivery of deliveries) delivery.writeBatchCookies()
  }
}

function headersOf (payload: unknown): Iterable<[string, string]> {
  return isResponse(payload) ? payload.headers : []
}

/** Adds a hook behind all the app's, once a route needs it. So routes that never meet a message pay nothing. */
function addLastHook (request: FastifyRequest): void {
  const hooks = (privateMember(request, 'fastify.context') as { onSend: unknown[] }).onSend
  if (hooks.at(-1) !== onLastSend) hooks.push(onLastSend)
}

function onLastSend (request: RequestWithState, _reply: FastifyReply, payload: unknown, done: () => void): void {
  request[kState]?.onLastSend(payload)
  done()
}
