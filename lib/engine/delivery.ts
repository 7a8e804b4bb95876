import { allOf, andThen, type MaybePromise } from '../base/maybe-promise.js'
import { Batch, type BatchListener } from '../batch/batch.js'
import { plan, type Plan } from '../batch/plan.js'
import { NO_VALUES, sameValues, type Shrink, type Values } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'
import type { SessionMember } from '../storage/session-cookie-budget.js'
import type { Owner, Storage, StoredValues } from '../storage/storage.js'
import { recipientOfLeftovers, recipientOfUnseen, redirectDestination } from '../transport/choose.js'
import type { Outcome } from '../transport/redirects.js'
import { NO_TOKENS, type Destination, type Transport } from '../transport/transport.js'
import type { Settings } from './settings.js'

/** What a delivery needs of its reply's state. */
export interface DeliveryContext extends RequestContext, BatchListener {
  /** Call on writing to the session or a storage, which may delay the reply. */
  markWritten (): void
  /** Call when the connection is done with the reply. */
  closed (): void
  /** Runs `work`, and logs a failure rather than let it reach the app. */
  safely (work: () => MaybePromise<void>): MaybePromise<void>
}

/** Keeps the new values that no token carries. The flash entry points have one, which puts them in the session. */
export interface StrandedKeeper extends SessionMember {
  /** The request has read one of its values. */
  readonly wasRead: boolean
  settle (outcome: Outcome, stranded: Values): void
}

/** A batch in its storage. */
interface Copy {
  token: string
  /** Kept, since V8 has to look up every newly joined string before it can be a property's name. */
  key: string
  owner: Owner
  stored: StoredValues
}

const NOWHERE: Destination = { targets: [], recipients: [] }

/** One batch in one request: `load` takes it from the storage, `settle` puts back what is left, and `writeHeaders` sends its token on. */
export class Delivery implements SessionMember {
  readonly settings: Settings
  readonly batch: Batch
  /** Set if the app asked for this batch by its token, rather than the request bringing it. */
  readonly askedFor: string | undefined
  /** The app has the token and may use it in any way, so new values are stored without a redirect. */
  storesWithoutRedirect = false
  strandedKeeper: StrandedKeeper | undefined
  /** The storage call that the reply has to wait for. */
  pending: Promise<void> | undefined

  readonly #context: DeliveryContext
  readonly #storage: Storage
  readonly #transports: readonly Transport[]
  #receivedTokens = NO_TOKENS
  /** The batch as it was loaded. */
  #loaded: Copy | undefined
  /** Other batches that arrived with it. Their values are now in this one, so they go when it is first written. */
  #merged: Copy[] = []
  /** What the storage was last seen or told to hold. */
  #current: Copy | undefined
  #isStored = false
  /** The values of the last plan, even if they could not be stored. */
  #plannedValues = NO_VALUES
  #expires = 0
  #hasStranded = false
  #destination = NOWHERE

  constructor (context: DeliveryContext, settings: Settings, storage: Storage, transports: readonly Transport[], askedFor?: string) {
    this.settings = settings
    this.batch = new Batch(settings, context)
    this.askedFor = askedFor
    this.#context = context
    this.#storage = storage
    this.#transports = transports
  }

  get key (): string | undefined {
    return this.#current?.key
  }

  get shrink (): Shrink | undefined {
    return this.settings.shrink
  }

  wasCut (isGone: boolean): void {
    if (isGone) this.#isStored = false
  }

  /** Fills the batch from the tokens that are live. Several come when a page's scripts made several calls. */
  load (tokens: readonly string[]): void {
    this.#receivedTokens = tokens
    this.#enqueue(() => {
      const owner = this.#storage.currentOwner(this.#context)
      if (owner === undefined || owner.id === '') return
      const copies = tokens.map(token => {
        const key = this.settings.keyPrefix + token
        return andThen(this.#storage.load(owner, key), stored => stored && { token, key, owner, stored })
      })
      return andThen(allOf(copies), all => this.#arrive(all.filter(copy => copy !== undefined)))
    })
  }

  /** Brings the storage in line with the reply. Writes nothing if it already is, so it can run again after any change. */
  settle (outcome: Outcome): void {
    const { token } = this.batch
    if (token === undefined) return this.strandedKeeper?.settle(outcome, NO_VALUES)

    const owner = this.#storage.currentOwner(this.#context)
    const { next, renews, stranded } = this.#plan(outcome, owner)
    this.#hasStranded = stranded.size > 0
    this.#store(token, owner, next, renews)
    this.strandedKeeper?.settle(outcome, stranded)
  }

  /** Call after `settle`, once `pending` is done: a token goes out only if its batch is stored. */
  writeHeaders (outcome: Outcome, streams: boolean): void {
    const { batch, settings } = this
    const { reply } = this.#context
    const { targets, recipients } = this.#destination
    // After a change in a later onSend hook the reply cannot wait, so the write is taken on trust.
    const isStored = this.#current !== undefined && (this.#isStored || this.pending !== undefined)
    const sendsToken = isStored && targets.length + recipients.length > 0

    // A token that came by cookie stays there if its batch is still stored, goes nowhere else, and has not been shown.
    const tokenToKeep = isStored && !sendsToken && !(batch.wasRead && outcome.spends) ? batch.token : undefined
    const tokensToClear = this.#receivedTokens.filter(token => token !== tokenToKeep)
    for (const transport of this.#transports) {
      transport.clear?.(this.#context, tokensToClear)
      if (sendsToken) transport.attach(this.#context, batch.token!, this.#destination)
    }

    // A stream may read once it is too late for headers.
    const isPersonal = sendsToken || batch.wasRead || batch.linked || this.storesWithoutRedirect || this.strandedKeeper?.wasRead || (streams && !batch.isEmpty)
    if (isPersonal && settings.noStore) reply.header('cache-control', 'no-store')
    if (this.#hasStranded) reply.log.debug(`Deferred values were set, but no redirect or link carries their ${settings.paramName} token`)
  }

  #arrive (copies: Copy[]): void {
    const last = copies.at(-1)
    if (last === undefined) return
    this.#merged = copies.slice(0, -1)
    this.#loaded = this.#current = last
    this.#isStored = true
    this.#plannedValues = last.stored.values
    this.#expires = Math.max(...copies.map(({ stored }) => stored.expires))
    this.batch.arrive(copies.length === 1 ? last.stored.values : new Map(copies.flatMap(({ stored }) => Array.from(stored.values))), last.token)
    this.#context.reply.raw.on('close', () => this.#context.closed())
  }

  /** Asks `plan` what is left, and notes where the token then goes. */
  #plan (outcome: Outcome, owner: Owner | undefined): Plan {
    const context = this.#context
    const travels = this.askedFor === undefined
    const following = travels ? redirectDestination(context, outcome, this.settings) : NOWHERE
    const later = travels ? recipientOfUnseen(context, outcome, this.settings) : undefined
    const isFollowed = following.targets.length + following.recipients.length > 0

    const result = plan(this.batch.activity(), {
      spends: outcome.spends,
      redirects: outcome.redirects,
      carried: isFollowed || this.storesWithoutRedirect,
      mayWait: later !== undefined,
      ownerChanged: owner?.id !== this.#loaded?.owner.id
    })

    const hasLeftovers = travels && this.#loaded !== undefined && result.next.size > 0
    const onward = hasLeftovers ? recipientOfLeftovers(context, outcome, this.settings, this.batch.wasRead) : undefined
    const recipients = [...following.recipients]
    if (result.waits) recipients.push(later!)
    if (onward !== undefined) recipients.push(onward)
    this.#destination = { targets: following.targets, recipients }
    return result
  }

  #store (token: string, owner: Owner | undefined, values: Values, renews: boolean): void {
    const copy = this.#current
    const moved = copy !== undefined && copy.owner.id !== owner?.id
    if (!moved && this.#merged.length === 0 && sameValues(values, this.#plannedValues)) return

    this.#plannedValues = values
    this.#context.markWritten()
    this.#current = undefined
    this.#isStored = false
    for (const other of this.#merged.splice(0)) this.#remove(other)
    if (moved) this.#remove(copy)

    if (values.size > 0) {
      if (renews) this.#expires = Math.max(this.#expires, Date.now() + this.settings.ttl)
      const isSameOwner = owner !== undefined && owner.id === this.#loaded?.owner.id
      const loaded = this.#loaded?.stored
      this.#save(token, isSameOwner ? owner : this.#storage.openOwner(this.#context), { values, expires: this.#expires, rev: loaded?.rev, inFormat1: isSameOwner && loaded?.inFormat1 })
    } else if (copy !== undefined && owner !== undefined) {
      // After a move too: regenerate() can be told to copy keys into the new session.
      this.#remove({ ...copy, owner })
    }
  }

  #save (token: string, owner: Owner | undefined, stored: StoredValues): void {
    if (owner === undefined) return
    const key = this.settings.keyPrefix + token
    this.#current = { token, key, owner, stored }
    this.#enqueue(() => andThen(this.#storage.save(owner, key, stored, this.settings), saved => { this.#isStored = saved }))
  }

  #remove ({ key, owner, stored }: Copy): void {
    this.#enqueue(() => this.#storage.remove(owner, key, stored))
  }

  /** Keeps storage calls in order, and stays synchronous when the storage is. */
  #enqueue (call: () => MaybePromise<void>): void {
    const result = andThen(this.pending, () => this.#context.safely(call))
    if (!(result instanceof Promise)) return
    const pending: Promise<void> = result.then(() => {
      if (this.pending === pending) this.pending = undefined
    })
    this.pending = pending
  }
}
