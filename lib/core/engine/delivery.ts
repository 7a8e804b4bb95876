import type { FastifyRequest } from 'fastify'
import { Batch, type BatchListener } from '../batch/batch.js'
import type { Cuttable } from '../batch/fit.js'
import { plan } from '../batch/plan.js'
import { NO_VALUES } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'
import type { InUse } from '../storage/session/session-member.js'
import type { Storage } from '../storage/storage.js'
import { withToken } from '../transport/add-token.js'
import {
  NOWHERE,
  mayUseCookie,
  recipientsOf,
  recipientsOfSecondLoad,
  redirectDestination,
  waitFor,
  type Destination
} from '../transport/destination.js'
import type { Outcome } from '../transport/outcome.js'
import type { Recipient } from '../transport/ticket.js'
import type { Received, TokenCookies } from '../transport/token-cookies.js'
import type { Settings, StrandedKeeper } from './settings.js'
import { StoredBatch, type Copy } from './stored-batch.js'

/** What a delivery needs to know of the plugin that it belongs to. `Engine` implements it. */
export interface EntryPoint {
  readonly settings: Settings
  /** `undefined` under `tokenIn: 'query'`. */
  readonly tokenCookies: TokenCookies | undefined
  readonly keepsBatchesInCookies: boolean
  storageFor(request: FastifyRequest): Storage
}

/** Batch cookies are part of the headers, so a settle that comes before those only plans them. */
export type SettleTiming = 'beforeHeaders' | 'withHeaders'

/** Whether the token is in the reply's headers. */
type TokenState = 'unsent' | 'sent'

/**
 * One batch's way through one request. `load` takes the batch from its storage, `settle` puts back
 * what is left of it, and `writeToken` sends its token on.
 */
export class Delivery implements InUse {
  readonly entryPoint: EntryPoint
  readonly batch: Batch
  readonly stored: StoredBatch
  /** Set if the app has asked for this batch by its token. Such a batch does not travel on. */
  readonly askedFor: string | undefined
  strandedKeeper: StrandedKeeper | undefined

  readonly #context: RequestContext
  #received: readonly Received[] = []
  /** The keys of the values that were waiting for a later page, rather than sent to this one. */
  #waitingKeys: string[] = []
  /** Where the last plan sends the token. */
  #destination = NOWHERE
  #token: TokenState = 'unsent'
  #isCarriedByApp = false
  #stranded = NO_VALUES

  constructor(
    context: RequestContext,
    listener: BatchListener,
    entryPoint: EntryPoint,
    askedFor: string | undefined
  ) {
    this.#context = context
    this.entryPoint = entryPoint
    this.askedFor = askedFor
    this.batch = new Batch(entryPoint.settings, listener)
    this.stored = new StoredBatch(
      context,
      entryPoint.storageFor(context.request),
      entryPoint.settings
    )
  }

  get pending(): Promise<void> | undefined {
    return this.stored.pending
  }

  get key(): string | undefined {
    return this.stored.key
  }

  get cuttables(): readonly Cuttable[] {
    return this.entryPoint.settings.cuttables
  }

  /** Whether the reply's headers have the token. */
  get hasSentToken(): boolean {
    return this.#token === 'sent'
  }

  /** Whether the app has the token and takes it to the next request itself. */
  get isCarriedByApp(): boolean {
    return this.#isCarriedByApp || this.batch.linked
  }

  /** Whether it writes to a session or a store, which has to happen before the session is saved. */
  get settlesAtSend(): boolean {
    return !this.stored.isInHeaders || this.strandedKeeper !== undefined
  }

  onCutFromSession(isRemoved: boolean): void {
    if (isRemoved) this.stored.markLost()
  }

  /** Gives the token to an app that may use it in any way, so the batch is stored in any case. */
  handTokenToApp(): string | undefined {
    this.#isCarriedByApp = true
    return this.batch.exposeToken()
  }

  /** Fills the batch from the tokens that are live. A page's scripts may have left several. */
  load(received: readonly Received[]): void {
    this.#received = received
    const tokens = received.map(({ token }) => token)
    this.stored.load(tokens, (token, values, parts) => {
      this.batch.arrive(values, token)
      if (received.some(({ waited }) => waited)) this.#waitingKeys = waitingKeysOf(parts, received)
    })
  }

  /**
   * After a sign-in or a sign-out, what was waiting for a later page belongs to a user who has
   * left. Call this before any use of the batch.
   */
  forgetIfSessionEnded(): void {
    if (this.#waitingKeys.length === 0 || !this.#context.sessionEnded) return
    this.batch.forgetArrived(this.#waitingKeys)
    this.#waitingKeys = []
  }

  /**
   * Works out what the next request should find, and brings the storage in line with that. It
   * writes nothing if the storage already agrees, so it can run again after any change.
   */
  settle(outcome: Outcome, timing: SettleTiming): void {
    const { token } = this.batch
    if (token !== undefined) this.#settleBatch(token, outcome, timing)
    this.strandedKeeper?.settle(outcome, this.#stranded)
  }

  /** Puts the token into the reply's headers. Call this after `settle`. */
  writeToken(outcome: Outcome, isStream: boolean): void {
    const { settings } = this.entryPoint
    const destination = this.#destination
    const token = this.stored.state === 'stored' ? this.batch.token : undefined
    const sendsToken = token !== undefined && leadsSomewhere(destination)
    this.#token = sendsToken ? 'sent' : 'unsent'

    this.#withdrawTickets(outcome)
    if (sendsToken) this.#sendToken(token, destination)
    if (settings.noStore && this.#isPersonal(isStream)) {
      this.#context.head.setHeader('cache-control', 'no-store')
    }
    if (this.#stranded.size > 0) {
      this.#context.reply.log.debug(
        'Deferred values were set, but no redirect or link carries their ' +
          `${settings.paramName} token`
      )
    }
  }

  #settleBatch(token: string, outcome: Outcome, timing: SettleTiming): void {
    const context = this.#context
    const { settings } = this.entryPoint
    this.forgetIfSessionEnded()

    const travels = this.askedFor === undefined
    const redirect = travels ? redirectDestination(context, outcome, settings) : NOWHERE
    const wait = travels ? waitFor(context, outcome, settings) : undefined
    const owner = this.stored.currentOwner()
    const { next, renews, waits, stranded } = plan(this.batch.activity(), {
      spends: this.#spends(outcome),
      hidesRender: outcome.redirects || outcome.isDownload,
      carried: leadsSomewhere(redirect) || this.#isCarriedByApp,
      mayWait: wait !== undefined,
      ownerChanged: this.stored.wasLoaded && !this.stored.wasLoadedFor(owner)
    })

    this.#destination = redirect
    if (wait !== undefined && waits) this.#addRecipients(recipientsOf(wait, context, settings))
    const hasLeftovers = this.stored.wasLoaded && next.size > 0
    if (travels && hasLeftovers) this.#addRecipients(this.#recipientsOfLeftovers(outcome))
    this.#stranded = stranded

    const mayWrite = timing === 'withHeaders' || !this.stored.isInHeaders
    if (mayWrite) this.stored.write(token, owner, next, renews)
  }

  /** Adds to the destination those recipients that it does not have yet. */
  #addRecipients(more: Recipient[]): void {
    const { targets, recipients } = this.#destination
    const isNew = ({ kind, subject }: Recipient): boolean =>
      !recipients.some(each => each.kind === kind && each.subject === subject)
    this.#destination = { targets, recipients: [...recipients, ...more.filter(isNew)] }
  }

  /** A download cannot show what was waiting for a page, even if one of the app's hooks read it. */
  #spends(outcome: Outcome): boolean {
    const missesWaitingValues = outcome.isDownload && this.#waitingKeys.length > 0
    return outcome.spends && !missesWaitingValues
  }

  /** Whom the batch goes on to if it arrived for this request, and some of it is left. */
  #recipientsOfLeftovers(outcome: Outcome): Recipient[] {
    const context = this.#context
    const { settings } = this.entryPoint
    if (outcome.redirects || !mayUseCookie(context, settings)) return []

    const arrival = { waited: this.#waitingKeys.length > 0 }
    const ofEntryPoint = settings.passOn?.(context, outcome, arrival)
    if (ofEntryPoint !== undefined) return ofEntryPoint
    return this.batch.wasRead ? [] : recipientsOfSecondLoad(context)
  }

  /** Takes the tokens that have come with this request out of the token cookie. */
  #withdrawTickets(outcome: Outcome): void {
    const context = this.#context
    if (this.#received.length === 0 || this.askedFor !== undefined) return
    if (context.client.isProbe) return

    // A ticket stays if its batch is still stored, goes nowhere else, and has not been shown.
    const wasShown = this.batch.wasRead && this.#spends(outcome)
    const isStillWaiting = this.stored.state === 'stored' && !this.hasSentToken && !wasShown
    const tokens = this.#received.map(({ token }) => token)
    const done = isStillWaiting ? tokens.filter(token => token !== this.batch.token) : tokens
    this.entryPoint.tokenCookies?.withdraw(context, done)
  }

  #sendToken(token: string, { targets, recipients }: Destination): void {
    const context = this.#context
    const { settings, tokenCookies } = this.entryPoint
    for (const recipient of recipients) tokenCookies?.add(context, token, recipient)
    for (const target of targets) {
      // All deliveries share the target, so the next entry point adds its token to this URL.
      target.url = withToken(target.url, context.client, settings.paramName, token)
      context.head.setHeader(target.header, target.format?.(target.url) ?? target.url)
    }
  }

  /** Whether the reply shows values or hands out a token, and so must not be cached. */
  #isPersonal(isStream: boolean): boolean {
    const handsOutToken = this.hasSentToken || this.isCarriedByApp
    const showsValues = this.batch.wasRead || this.strandedKeeper?.wasRead === true
    // A stream may read the batch when it is too late to set a header.
    const mayShowValues = isStream && !this.batch.isEmpty
    return handsOutToken || showsValues || mayShowValues
  }
}

function leadsSomewhere({ targets, recipients }: Destination): boolean {
  return targets.length > 0 || recipients.length > 0
}

/** Where several batches have one key, the last one's value counts, and so its way of coming. */
function waitingKeysOf(parts: Copy[], received: readonly Received[]): string[] {
  const keys = new Set<string>()
  for (const { place, stored } of parts) {
    const waited = received.some(each => each.token === place.token && each.waited)
    for (const key of stored.values.keys()) {
      if (waited) keys.add(key)
      else keys.delete(key)
    }
  }
  return Array.from(keys)
}
