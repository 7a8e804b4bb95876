// The six stages of a request. Each is a method of ReplyState.
//
// | Stage   | Begins at             | Does                            | A change to a batch now  |
// | ------- | --------------------- | ------------------------------- | ------------------------ |
// | receive | our onRequest hook    | Takes the tokens, loads batches | is recorded              |
// | handle  | the app's handler     | Records sets and reads          | is recorded              |
// | send    | reply.send            | Plans, and writes to the store  | plans and writes again   |
// | head    | our onSend hook       | Waits, then writes our headers  | writes our headers anew  |
// | stream  | the headers have left | Settles what is read late       | goes to store or memory  |
// | end     | the response's end    | Reports what was set too late   | is ignored               |
//
// To "settle" is to plan what the next request should find, and to make the storage agree. That
// happens more than once, because `send` is not the last word: serializing can still fail, and
// hooks and streams can still read. Batch cookies are headers, so they are first written at `head`.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { Dropped } from '../../base/errors.js'
import { replaceSend, watchHijack, type Send } from '../../host/reply.js'
import { sessionOf } from '../../host/request-session.js'
import { addLastOnSendHook } from '../../host/route-context.js'
import { overrideSent } from '../../host/sent.js'
import type { BatchListener } from '../batch/batch.js'
import { rememberPage } from '../client/served.js'
import { RequestContext } from '../session/context.js'
import { FastifySession } from '../session/fastify-session.js'
import { sendsOtherBatch } from '../storage/cookies/batch-cookie.js'
import { outcomeOf, type Outcome } from '../transport/outcome.js'
import { laterHeadersOf, preparePayload } from '../transport/payload.js'
import { receiveTokens } from '../transport/receive.js'
import { Delivery, type EntryPoint, type SettleTiming } from './delivery.js'
import { Hold } from './hold.js'
import { LateChanges } from './late-changes.js'
import { scopeOf, type Scope } from './scope.js'
import type { AddHeader } from './settings.js'
import { writeHead } from './write-head.js'

type Stage = 'receive' | 'handle' | 'send' | 'head' | 'stream' | 'end'
type Done = (error?: Error) => void

export const kState = Symbol('fastify-deferred.state')

type RequestWithState = FastifyRequest & { [kState]?: ReplyState | null }

const TOO_LATE =
  'they were set after the reply had left, or on a hijacked reply. Set them before you call ' +
  'reply.send or reply.redirect'

export function findState(request: RequestWithState): ReplyState | undefined {
  return request[kState] ?? undefined
}

/** Gives the reply's state. The first call makes it, and routes `reply.send` through it. */
export function attachState(reply: FastifyReply): ReplyState {
  const request: RequestWithState = reply.request
  request[kState] ??= new ReplyState(reply)
  return request[kState]
}

/** The deliveries of one request, from all entry points, and the stage that the request is at. */
export class ReplyState implements BatchListener {
  readonly context: RequestContext

  readonly #scope: Scope
  readonly #fastifySend: Send
  readonly #deliveries: Delivery[] = []
  /**
   * The last stage that Fastify has led us to. `#stage` adds the two that only the socket shows.
   */
  #reached: 'receive' | 'handle' | 'send' | 'head' = 'receive'
  /** As `send` or the latest `onSend` hook saw it. */
  #payload: unknown
  #addHeader: AddHeader | undefined
  #headWrites = 0
  #lateValues: 'none' | 'setWhileStreaming' | 'reported' = 'none'
  // Most requests need neither of these.
  #hold: Hold | undefined
  #lateChanges: LateChanges | undefined

  constructor(reply: FastifyReply) {
    this.#scope = scopeOf(reply.server)
    this.context = new RequestContext(reply, this.#scope)
    this.#fastifySend = replaceSend(reply, sendThroughState)
  }

  get hold(): Hold {
    this.#hold ??= new Hold(this.context.reply, () => this.#pendingWrite())
    return this.#hold
  }

  get isHeld(): boolean {
    return this.#hold?.countsAsSent ?? false
  }

  findDelivery(entryPoint: EntryPoint, askedFor?: string): Delivery | undefined {
    const isWanted = (each: Delivery): boolean =>
      each.entryPoint === entryPoint && each.askedFor === askedFor
    const delivery = this.#deliveries.find(isWanted)
    delivery?.forgetIfSessionEnded()
    return delivery
  }

  addDelivery(entryPoint: EntryPoint, askedFor?: string): Delivery {
    const { context } = this
    if (this.#deliveries.length === 0) {
      context.reply.raw.on('close', () => this.end())
      if (context.client.isWebSocket) watchHijack(context.reply, () => this.#upgrade())
    }
    const delivery = new Delivery(context, this, entryPoint, askedFor)
    this.#deliveries.push(delivery)
    return delivery
  }

  /** Stage 1, once for each entry point. Gives a promise if the request has to wait for a store. */
  receive(entryPoint: EntryPoint): Promise<void> | undefined {
    const { context } = this
    const { request, reply } = context
    if (this.#reached === 'receive') {
      rememberPage(reply)
      this.handle()
    }
    context.sessionAtStart ??= sessionOf<object>(request)

    const { inUrl, all } = receiveTokens(
      context,
      entryPoint.settings.paramName,
      entryPoint.tokenCookies
    )
    // Waiting messages and other tabs' batch cookies have to end if the request signs in or out.
    const hasOtherBatch = entryPoint.keepsBatchesInCookies && sendsOtherBatch(request, inUrl)
    if (hasOtherBatch || all.some(({ waited }) => waited)) {
      context.secureSession?.watchRegenerate(request)
    }
    if (all.length === 0) return undefined

    const delivery = this.findDelivery(entryPoint) ?? this.addDelivery(entryPoint)
    delivery.load(all)
    return delivery.pending
  }

  /** Stage 2. The app's hooks and handler run, and each batch only records what they do. */
  handle(): void {
    this.#reached = 'handle'
  }

  /** Stage 3. This stands in for `reply.send`, and so runs ahead of every `onSend` hook. */
  send(payload: unknown): FastifyReply {
    const { context } = this
    const { reply } = context
    this.#hold?.beforeSendAgain()

    // An error has no status yet. It comes back here once the error handler has given it one.
    const awaitsErrorHandler = payload instanceof Error && reply.statusCode < 400
    const goesToHooks = !reply.sent && !awaitsErrorHandler
    const toSend = goesToHooks ? this.#beforeSessionSave(payload) : payload

    const errorsBefore = this.#hold?.errorCount ?? 0
    this.#fastifySend.call(reply, toSend)
    const mayBeDelayedByUs = context.written !== 'no' && !reply.sent
    if (mayBeDelayedByUs) {
      overrideSent(reply, isHeld)
      this.hold.begin(errorsBefore)
    }
    return reply
  }

  /** Stage 4, in our `onSend` hook. Waits until the batches are stored, then writes our headers. */
  head(payload: unknown, done: Done): void {
    const { context } = this
    const hasDeliveries = this.#deliveries.length > 0
    // An async handler that does not return its reply sends again during any wait. If the first
    // send has gone out by now, we drop this second one by never calling `done`.
    if (hasDeliveries && context.reply.raw.writableEnded) return
    if (this.#repeatHeadAfterWrite(payload, done)) return

    this.#payload = payload
    this.#reached = 'head'
    if (hasDeliveries || this.#hasSessionWork()) this.#rewriteHeaders()
    // Hooks may have changed the reply since `send`, and so have led to a further write.
    if (!this.#repeatHeadAfterWrite(payload, done)) done()
  }

  /** The end of stage 4. The hooks since ours may have used up the room that we counted on. */
  afterLastHook(payload: unknown): void {
    this.#payload = payload
    const isOverfull = this.#headWrites > 0 && this.context.head.isOverfull(laterHeadersOf(payload))
    if (isOverfull) this.#rewriteHeaders()
  }

  /** Stage 5. The headers have left, so only a store or this process's memory can still change. */
  stream(): void {
    this.#settle('withHeaders')
  }

  /** Stage 6. The response has ended, or the browser has given up on it. */
  end(): void {
    // A reply that is written straight to the socket never calls `send`.
    const bypassedSend = this.#reached === 'handle' && this.context.head.hasLeft
    if (bypassedSend && this.#deliveries.some(({ stored }) => stored.wasLoaded)) this.stream()

    const mayHaveLostValues = bypassedSend || this.#lateValues === 'setWhileStreaming'
    if (mayHaveLostValues && this.#deliveries.some(hasValueWithoutToken)) this.#reportLateValues()
  }

  valueSet(): void {
    const stage = this.#stage()
    if (stage === 'end') this.#reportLateValues()
    // The stream may still show the value itself, or the token may be on its way already.
    if (stage === 'stream' && this.#lateValues === 'none') this.#lateValues = 'setWhileStreaming'
  }

  batchChanged(): void {
    // Before `send` there is nothing to settle yet. After the end, the next request may already
    // have spent the batch, and a write would bring it back.
    const stage = this.#stage()
    if (stage === 'receive' || stage === 'handle' || stage === 'end') return
    this.#lateChanges ??= new LateChanges(() => this.#settleAgain())
    this.#lateChanges.add()
  }

  logNoRoom(reason: string): void {
    this.context.logNoRoom(reason)
  }

  #stage(): Stage {
    const { head, reply } = this.context
    if (!head.hasLeft) return this.#reached
    return reply.raw.writableEnded || reply.raw.destroyed ? 'end' : 'stream'
  }

  /** Does what has to be done before the session plugin saves. Gives the payload to send. */
  #beforeSessionSave(payload: unknown): unknown {
    const { context } = this
    this.#payload = payload
    if (this.#deliveries.length > 0) {
      context.safely(() => this.#readPayload())
      if (this.#deliveries.some(delivery => delivery.settlesAtSend)) this.#settle('beforeHeaders')
    }
    this.#reached = 'send'

    context.secureSession?.cookie.probe(context.request)
    const { sessionPlugin } = this.#scope
    if (context.written !== 'no' && sessionPlugin instanceof FastifySession) {
      const { request, hasChangedSession } = context
      sessionPlugin.watchSave(request, hasChangedSession, () => this.hold.freezeHead())
    }
    return this.#payload
  }

  /** Prepares the payload, and gives the entry points their last chance to read. */
  #readPayload(): void {
    const { context } = this
    this.#payload = preparePayload(context.reply, this.#payload)
    // What an error turns into is up to its handler.
    if (this.#payload instanceof Error) return

    for (const { entryPoint } of this.#deliveries) {
      const { readBeforeSend } = entryPoint.settings
      const addHeader = readBeforeSend?.(context.reply, outcomeOf(context, this.#payload))
      this.#addHeader = addHeader ?? this.#addHeader
    }
  }

  /**
   * Whether a reply without a batch still has a session's cookie to fit, or batch cookies to end.
   */
  #hasSessionWork(): boolean {
    const { context } = this
    if (this.#scope.batchCookies !== undefined && context.sessionEnded) return true
    return context.secureSession?.isChanged(context.request) ?? false
  }

  /** If a store is being written, runs `head` again when that is done. Answers whether it will. */
  #repeatHeadAfterWrite(payload: unknown, done: Done): boolean {
    const pending = this.#pendingWrite()
    if (pending === undefined) return false
    const restoreHead = this.hold.freezeHead()
    pending
      .then(() => {
        restoreHead()
        this.head(payload, done)
      })
      .catch(done)
    return true
  }

  #pendingWrite(): Promise<void> | undefined {
    return this.#deliveries.find(delivery => delivery.pending !== undefined)?.pending
  }

  /** The connection has become a WebSocket, which is as far as its request ever gets. */
  #upgrade(): void {
    this.context.head.markUpgraded()
    this.stream()
  }

  #settleAgain(): void {
    if (this.context.head.hasLeft) this.stream()
    else if (this.#reached === 'head') this.#rewriteHeaders()
    else this.#settle('beforeHeaders')
  }

  #settle(timing: SettleTiming): Outcome {
    const { context } = this
    const outcome = outcomeOf(context, this.#payload)
    // The smallest go first, so that a long form cannot crowd out another entry point's message.
    if (this.#deliveries.length > 1) this.#deliveries.sort((a, b) => a.batch.bytes - b.batch.bytes)
    for (const delivery of this.#deliveries) context.safely(() => delivery.settle(outcome, timing))
    return outcome
  }

  /** Settles, and writes our part of the headers in place of whatever we wrote before. */
  #rewriteHeaders(): void {
    const { context } = this
    context.safely(() => {
      addLastOnSendHook(context.request, lastOnSendHook)
      let result
      do {
        if (this.#headWrites > 0) context.head.revert()
        result = writeHead({
          context,
          scope: this.#scope,
          deliveries: this.#deliveries,
          outcome: this.#settle('withHeaders'),
          payload: this.#payload,
          isRewrite: this.#headWrites > 0
        })
        this.#headWrites += 1
      } while (result === 'retry')
      this.#addHeader?.()
    })
  }

  #reportLateValues(): void {
    if (this.#lateValues !== 'reported') this.context.reply.log.warn(new Dropped(TOO_LATE))
    this.#lateValues = 'reported'
  }
}

function hasValueWithoutToken(delivery: Delivery): boolean {
  const isTokenOut = delivery.hasSentToken || delivery.isCarriedByApp
  const mayArrive = isTokenOut && delivery.stored.state === 'stored'
  return delivery.batch.hasUnreadNewValue && !mayArrive
}

function isHeld(reply: FastifyReply): boolean {
  return findState(reply.request)?.isHeld ?? false
}

function sendThroughState(this: FastifyReply, payload?: unknown): FastifyReply {
  return attachState(this).send(payload)
}

function lastOnSendHook(
  request: FastifyRequest,
  _reply: FastifyReply,
  payload: unknown,
  done: () => void
): void {
  findState(request)?.afterLastHook(payload)
  done()
}
