import type { FastifyReply, FastifyRequest } from 'fastify'
import { privateMember } from '../../base/helpers.js'
import { headersHaveLeft } from '../http/head.js'
import { RequestContext } from '../session/context.js'
import { FastifySession } from '../session/fastify-session.js'
import { hasBuiltInStore } from '../storage/choose.js'
import {
  guardStream,
  isResponse,
  moveHeadersToReply,
  outcomeOf,
  type Outcome
} from '../transport/redirects.js'
import type { Delivery } from './delivery.js'
import { Hold } from './hold.js'
import { headersOf, writeHead, type ScopeWithStorages } from './write-head.js'

export const kState = Symbol('fastify-deferred.state')

export type RequestWithState = FastifyRequest & { [kState]?: ReplyState | null }

// Settling takes time in proportion to the batch. So after `send`, only this many changes settle one by one.
const SEPARATE_CHANGES = 16

/**
 * One reply's deliveries, and when they settle. `send` is not the last word: serializing can still fail, and hooks and
 * streams can still read. So they settle at `send`, ahead of the session's save, and again after any later change.
 */
export class ReplyState extends RequestContext {
  declare readonly scope: ScopeWithStorages
  readonly deliveries: Delivery[] = []
  /** As the last `onSend` hook of ours saw it. */
  payload: unknown
  /** An entry point's last chance to read, once the app has said what the reply is. Its result adds to the head, last of all. */
  beforeSend: ((reply: FastifyReply) => (() => void) | undefined) | undefined

  readonly #send: FastifyReply['send']
  #stage: 'handling' | 'sending' | 'headWritten' = 'handling'
  #addToHead: (() => void) | undefined
  #hold: Hold | undefined
  #lateChanges = 0
  #willSettle = false
  #wroteHead = false

  constructor(reply: FastifyReply, scope: ScopeWithStorages) {
    super(reply, scope)
    this.#send = reply.send
  }

  get pending(): Promise<void> | undefined {
    return this.deliveries.find(delivery => delivery.pending !== undefined)?.pending
  }

  get hold(): Hold {
    return (this.#hold ??= new Hold(this))
  }

  /** Stands in for `reply.send`, and so runs ahead of every `onSend` hook. */
  send(payload: unknown): FastifyReply {
    const { reply } = this
    this.#hold?.onSendAgain()

    // An error has no status yet. It comes back here once the error handler has given it one.
    if (!reply.sent && !(payload instanceof Error && reply.statusCode < 400)) {
      if (this.deliveries.length > 0) {
        this.safely(() => {
          payload = isResponse(payload) ? moveHeadersToReply(reply, payload) : guardStream(payload)
          // What an error becomes is up to its handler.
          if (!(payload instanceof Error)) {
            this.#addToHead = this.beforeSend?.(reply) ?? this.#addToHead
          }
        })
        if (this.deliveries.some(delivery => !delivery.inCookies || delivery.notes)) {
          this.#settle(false)
        }
      }
      this.#stage = 'sending'
      this.cookieSession?.probe(reply.request)
      const { sessionPlugin } = this.scope
      if (
        this.wrote &&
        sessionPlugin instanceof FastifySession &&
        !hasBuiltInStore(reply.request)
      ) {
        sessionPlugin.watchSave(reply.request, () => this.hold.keepHead())
      }
    }

    const errorsBefore = this.#hold?.errors ?? 0
    this.#send.call(reply, payload)
    if (this.wrote && !reply.sent) this.hold.begin(errorsBefore)
    return reply
  }

  /** The `onSend` hook: waits until the batches are stored, then writes our part of the head. */
  onSend(payload: unknown, done: (error?: Error) => void): void {
    const { deliveries, reply } = this
    // An async handler that does not return its reply sends again during any wait. The first send has won.
    if (
      deliveries.length > 0 &&
      (reply.raw.writableEnded || this.#retriesAfterStore(payload, done))
    ) {
      return
    }
    this.payload = payload
    this.#stage = 'headWritten'
    const endsBatchCookies = this.scope.batchCookies !== undefined && this.sessionEnded
    if (
      deliveries.length === 0 &&
      !endsBatchCookies &&
      !this.cookieSession?.isChanged(reply.request)
    ) {
      return done()
    }
    this.#writeHead()
    if (!this.#retriesAfterStore(payload, done)) done()
  }

  /** The route's last `onSend` hook. The hooks since ours may have used up the room. */
  onLastSend(payload: unknown): void {
    this.payload = payload
    if (this.#wroteHead && this.head.isOverfull(headersOf(payload))) this.#writeHead()
  }

  batchChanged(): void {
    // Before `send` there is nothing to settle yet. A reply that has finished has no say any more: its batch may have been spent since.
    const { writableEnded, destroyed } = this.reply.raw
    const changesNothing = headersHaveLeft(this.reply)
      ? writableEnded || destroyed
      : this.#stage === 'handling'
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
  closed(): void {
    if (this.#stage === 'handling' && headersHaveLeft(this.reply)) this.#settle(true)
  }

  /** If a store is being written, runs the hook again when that is done. */
  #retriesAfterStore(payload: unknown, done: (error?: Error) => void): boolean {
    const { pending } = this
    if (pending === undefined) return false
    const restoreHead = this.hold.keepHead()
    pending
      .then(() => {
        restoreHead()
        this.onSend(payload, done)
      })
      .catch(done)
    return true
  }

  #settleAgain(): void {
    const hasLeft = headersHaveLeft(this.reply)
    if (this.#stage === 'headWritten' && !hasLeft) this.#writeHead()
    else this.#settle(hasLeft)
  }

  #settle(isHeadReady: boolean): Outcome {
    const outcome = outcomeOf(this)
    // The smallest go first, so that where room is short a long form cannot crowd out another entry point's message.
    if (this.deliveries.length > 1) this.deliveries.sort((a, b) => a.batch.bytes - b.batch.bytes)
    for (const delivery of this.deliveries) this.safely(() => delivery.settle(outcome, isHeadReady))
    return outcome
  }

  /** Settles, and writes our part of the head anew. */
  #writeHead(): void {
    this.safely(() => {
      addLastHook(this.reply.request)
      for (let isDone = false; !isDone; this.#wroteHead = true) {
        this.head.revert()
        isDone = writeHead(this, this.#settle(true), this.#wroteHead)
      }
      this.#addToHead?.()
    })
  }
}

/** Adds a hook behind all the app's, once a route needs it. So routes that never meet a message pay nothing. */
function addLastHook(request: FastifyRequest): void {
  const hooks = (privateMember(request, 'fastify.context') as { onSend: unknown[] }).onSend
  if (hooks.at(-1) !== onLastSend) hooks.push(onLastSend)
}

function onLastSend(
  request: RequestWithState,
  _reply: FastifyReply,
  payload: unknown,
  done: () => void
): void {
  request[kState]?.onLastSend(payload)
  done()
}
