import { allOf, andThen, type MaybeLater } from '../../base/later.js'
import { NO_VALUES, sameValues, type Values } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'
import type { Owner } from '../storage/ownership.js'
import type { Place, Storage, StoredValues } from '../storage/storage.js'
import { CallQueue, type StorageCall } from './call-queue.js'
import type { Settings } from './settings.js'

/** A batch in its storage. */
export interface Copy {
  place: Place
  stored: StoredValues
}

/**
 * What the storage holds, or has been told to hold. A batch is lost if the storage has failed to
 * keep it, or has had no room for it.
 */
type State = { is: 'absent' } | { is: 'stored' | 'lost'; copy: Copy }

const ABSENT: State = { is: 'absent' }

/**
 * The storage's side of one delivery. It knows what is stored, and writes only what has changed.
 */
export class StoredBatch {
  readonly #context: RequestContext
  readonly #storage: Storage
  readonly #settings: Settings
  readonly #calls: CallQueue
  #state = ABSENT
  /** The batch as it was loaded. */
  #loaded: Copy | undefined
  /** Other batches that arrived with it. Their values join it, so they go when it is written. */
  #merged: Copy[] = []
  /** The values that were loaded, or that `write` was last given, even if storing them failed. */
  #lastValues = NO_VALUES
  #expires = 0
  // A storage that keeps batches in the reply's headers is called each time that those are written.
  // It gets all the removals so far, but only the latest save: an earlier one might push out
  // another tab's cookie for values that we no longer have.
  readonly #removalsInHead: StorageCall[] = []
  #saveInHead: StorageCall | undefined

  constructor(context: RequestContext, storage: Storage, settings: Settings) {
    this.#context = context
    this.#storage = storage
    this.#settings = settings
    this.#calls = new CallQueue(context)
  }

  /** The storage call that the reply has to wait for. */
  get pending(): Promise<void> | undefined {
    return this.#calls.pending
  }

  get state(): State['is'] {
    return this.#state.is
  }

  get key(): string | undefined {
    return this.#state.is === 'absent' ? undefined : this.#state.copy.place.key
  }

  get wasLoaded(): boolean {
    return this.#loaded !== undefined
  }

  get isInHeaders(): boolean {
    return this.#storage.writesTo === 'headers'
  }

  /** The owner as things are now. */
  currentOwner(): Owner | undefined {
    return this.#storage.ownership.current(this.#context)
  }

  /** Whether `owner` is the one whom the batch was loaded for. Signing in or out changes that. */
  wasLoadedFor(owner: Owner | undefined): boolean {
    return owner?.id === this.#loaded?.place.owner.id
  }

  /**
   * Loads the batches of these tokens. If any is live, they become one batch under the last one's
   * token, and `onArrival` gets that token, the batch's values, and what each part of it holds.
   */
  load(tokens: string[], onArrival: (token: string, values: Values, parts: Copy[]) => void): void {
    this.#calls.add(() => {
      const owner = this.currentOwner()
      if (owner === undefined || owner.id === '') return
      const places = tokens.map(token => this.#placeOf(owner, token))
      const loading = allOf(places.map(place => this.#storage.load(place)))
      return andThen(loading, results => {
        const parts = toCopies(places, results)
        const last = parts.at(-1)
        if (last === undefined) return
        this.#merge(parts, last)
        onArrival(last.place.token, this.#lastValues, parts)
      })
    })
  }

  /** Has the storage hold `values` for `owner`. With `renews`, their lifetime starts again. */
  write(token: string, owner: Owner | undefined, values: Values, renews: boolean): void {
    const before = this.#state
    const hasMoved = before.is === 'stored' && before.copy.place.owner.id !== owner?.id
    const hasChanged = this.#merged.length > 0 || !sameValues(values, this.#lastValues)
    // Setting a value that is there already changes nothing but its lifetime.
    const isAsLoaded = before.is === 'stored' && before.copy === this.#loaded
    const needsWrite = hasMoved || hasChanged || (renews && isAsLoaded)
    if (!needsWrite) return

    const { writesTo } = this.#storage
    if (writesTo !== 'headers') this.#context.markWritten(writesTo)
    this.#lastValues = values
    this.#state = ABSENT
    this.#saveInHead = undefined
    for (const copy of this.#merged) this.#remove(copy)
    this.#merged = []
    if (hasMoved) this.#remove(before.copy)

    if (values.size > 0) {
      if (renews) this.#expires = Math.max(this.#expires, Date.now() + this.#settings.ttl)
      this.#save(token, owner, values)
    } else if (before.is !== 'absent' && owner !== undefined) {
      // This is needed after a move too, since regenerate() can copy keys into the new session.
      this.#remove({ place: this.#placeOf(owner, token), stored: before.copy.stored })
    }
  }

  /** Runs the writes of a storage that keeps batches in the reply's headers. */
  replayCookieWrites(): void {
    // Dropping a lost batch's token frees some room, in which the batch might fit after all. The
    // headers would then be written again for ever. So a batch that is lost stays lost.
    const wasLost = this.#state.is === 'lost'
    for (const removal of this.#removalsInHead) this.#calls.add(removal)
    if (this.#saveInHead !== undefined) this.#calls.add(this.#saveInHead)
    if (wasLost) this.markLost()
  }

  markLost(): void {
    if (this.#state.is === 'stored') this.#state = { is: 'lost', copy: this.#state.copy }
  }

  #placeOf(owner: Owner, token: string): Place {
    return { context: this.#context, owner, token, key: this.#settings.keyPrefix + token }
  }

  #merge(parts: Copy[], last: Copy): void {
    this.#loaded = last
    this.#state = { is: 'stored', copy: last }
    this.#lastValues = last.stored.values
    this.#expires = last.stored.expires
    if (parts.length === 1) return

    this.#lastValues = new Map(parts.flatMap(({ stored }) => Array.from(stored.values)))
    this.#expires = Math.max(...parts.map(({ stored }) => stored.expires))
    // A prefetch only looks, so the batches stay apart in the storage.
    if (!this.#context.client.isProbe) this.#merged = parts.slice(0, -1)
  }

  #save(token: string, currentOwner: Owner | undefined, values: Values): void {
    const context = this.#context
    const staysWithOwner = currentOwner !== undefined && this.wasLoadedFor(currentOwner)
    const owner = staysWithOwner ? currentOwner : this.#storage.ownership.open(context)
    if (owner === undefined) return

    const loaded = this.#loaded?.stored
    // A record from the first stored format stays under its old key: see format.ts.
    const inFormat1 = staysWithOwner && loaded?.inFormat1
    const stored = { values, expires: this.#expires, rev: loaded?.rev, inFormat1 }
    const copy = { place: this.#placeOf(owner, token), stored }
    this.#state = { is: 'stored', copy }
    const save: StorageCall = () => this.#saveCopy(copy)
    if (this.#waitsForHead()) this.#saveInHead = save
    else this.#calls.add(save)
  }

  /**
   * A write that is still under way counts as stored, since a reply may be unable to wait for it.
   */
  #saveCopy(copy: Copy): MaybeLater<void> {
    const onAnswer = (isSaved: boolean | undefined): void => {
      // A later write may have taken this one's place.
      const isCurrent = this.#state.is !== 'absent' && this.#state.copy === copy
      if (isCurrent) this.#state = { is: isSaved ? 'stored' : 'lost', copy }
    }

    try {
      return andThen(this.#storage.save(copy.place, copy.stored, this.#settings), onAnswer)
    } catch (error) {
      onAnswer(false)
      throw error
    }
  }

  #remove(copy: Copy): void {
    const removal: StorageCall = () => this.#storage.remove(copy.place, copy.stored)
    if (this.#waitsForHead()) this.#removalsInHead.push(removal)
    else this.#calls.add(removal)
  }

  #waitsForHead(): boolean {
    return this.isInHeaders && !this.#context.head.hasLeft
  }
}

/** Pairs each place with what was loaded from it, and leaves out those where nothing was. */
function toCopies(places: Place[], results: Array<StoredValues | undefined>): Copy[] {
  const copies: Copy[] = []
  for (const [index, place] of places.entries()) {
    const stored = results[index]
    if (stored !== undefined) copies.push({ place, stored })
  }
  return copies
}
