import { TooLarge } from '../../base/errors.js'
import { sumOf } from '../../base/helpers.js'
import { cutToFit, type Cuttable, type Pair } from './fit.js'
import type { Activity, Entry } from './plan.js'
import { toJson } from './to-json.js'
import { newToken } from './token.js'
import { NO_VALUES, valueBytes, type Values } from './values.js'

/**
 * The ways to read a value. A peek never spends it. A render spends it unless the reply is a
 * redirect or a download. A take spends it, and also hides it from this request's later reads.
 */
export type Read = 'peeked' | 'rendered' | 'taken'

export interface BatchSettings {
  maxBatchBytes: number
  /** The kinds of value that can be cut when room is short. */
  cuttables: readonly Cuttable[]
}

export interface BatchListener {
  /** A value was set. `batchChanged` follows. */
  valueSet(): void
  /** A value was set, deleted or read, or the app has kept the batch or asked for its token. */
  batchChanged(): void
  /** Values were dropped for their size. `reason` completes "Deferred messages were dropped: …". */
  logNoRoom(reason: string): void
}

/**
 * The values under one token, as one request sees them. It only records what the request does.
 * Whether a read spends a value depends on the reply, so `plan` decides that later.
 */
export class Batch {
  /** A value was peeked at, rendered or taken. */
  wasRead = false

  readonly #settings: BatchSettings
  readonly #listener: BatchListener
  readonly #entries = new Map<string, Entry>()
  /** What was stored when the request began. It stays stored if the reply spends nothing. */
  #arrived = NO_VALUES
  /** The size of the entries as JSON. Kept up to date, so that many sets take linear time. */
  #bytes = '{'.length
  #token: string | undefined
  #isKept = false
  #isTokenExposed = false

  constructor(settings: BatchSettings, listener: BatchListener) {
    this.#settings = settings
    this.#listener = listener
  }

  get isEmpty(): boolean {
    return this.#entries.size === 0
  }

  get bytes(): number {
    return this.#bytes
  }

  /** The token that arrived, or the one that was made for the first value. */
  get token(): string | undefined {
    return this.#token
  }

  /** The app has asked for the token and has kept the batch, which is how it makes a link. */
  get linked(): boolean {
    return this.#isKept && this.#isTokenExposed
  }

  /** This request has set a value that it has not read itself. */
  get hasUnreadNewValue(): boolean {
    return Array.from(this.#entries.values()).some(entry => entry.isNew && isUntouched(entry))
  }

  activity(): Activity {
    this.#cutToLimit()
    return {
      arrived: this.#arrived,
      entries: this.#entries,
      kept: this.#isKept,
      linked: this.linked
    }
  }

  /** Takes in stored values. They go ahead of any that an earlier hook has set. */
  arrive(values: Values, token?: string): void {
    const setEarlier = this.isEmpty ? [] : Array.from(this.#entries)
    for (const [key] of setEarlier) this.#remove(key)

    this.#arrived = values
    this.#token = token
    for (const [key, json] of values) this.#put(key, json, false)

    for (const [key, { json, peeked, rendered, taken }] of setEarlier) {
      const entry = this.#put(key, json, true)
      Object.assign(entry, { peeked, rendered, taken })
    }
  }

  /** Goes on as if these keys had never arrived. What the request has set under them stays. */
  forgetArrived(keys: readonly string[]): void {
    const arrived = new Map(this.#arrived)
    for (const key of keys) {
      arrived.delete(key)
      const entry = this.#entries.get(key)
      if (entry?.isNew) entry.replaced = undefined
      else this.#remove(key)
    }
    this.#arrived = arrived
  }

  /**
   * Sets a value that must arrive whole. If it cannot, this throws and changes nothing.
   * `label` is the name that errors give the value. The keys in `replaces` are deleted to make
   * room.
   */
  set(key: string, value: unknown, label = key, replaces: readonly string[] = []): void {
    const json = toJson(label, value)
    const bytes = valueBytes(key, json)
    const freed = this.#bytesOf(key) + sumOf(replaces, name => this.#bytesOf(name))
    const fits = this.#bytes - freed + bytes <= this.#settings.maxBatchBytes
    const fitted = fits ? undefined : this.#fitAround([key, json], label, replaces)

    for (const name of replaces) this.#remove(name)
    this.#put(key, json, true, bytes)
    if (fitted !== undefined) this.#reduceTo(fitted)
    this.#afterSet()
  }

  /** Sets a value that may be cut or dropped, and so never throws for size. */
  setCuttable(key: string, json: string): void {
    this.#put(key, json, true)
    // Cutting takes time in proportion to the batch. To keep a flood of values linear, we let the
    // batch grow to twice its limit before we cut. A read or a plan cuts what is still over.
    if (this.#bytes > 2 * this.#settings.maxBatchBytes) this.#cutToLimit()
    this.#afterSet()
  }

  /** Like a read, this has no lasting effect if the reply spends nothing and has no redirect. */
  delete(key: string): void {
    this.#remove(key)
    this.#listener.batchChanged()
  }

  /**
   * The values that this kind of read would find. Every render of a request finds what the first
   * one did. Listing is not yet a read: call `mark` for that.
   */
  list(read: Read): Values {
    this.#cutToLimit()
    return this.#visibleValues(read === 'rendered')
  }

  /** The values that no read of any kind has found. */
  listUntouched(): Pair[] {
    this.#cutToLimit()
    return Array.from(this.#entries)
      .filter(([, entry]) => isUntouched(entry))
      .map(([key, { json }]) => [key, json])
  }

  /** Records that these values were read. */
  mark(keys: Iterable<string>, read: Read): void {
    for (const key of keys) {
      const entry = this.#entries.get(key)
      if (entry === undefined) continue
      entry[read] = true
      this.wasRead = true
    }
    this.#listener.batchChanged()
  }

  /** Undoes a take, for values that did not reach the visitor after all. */
  putBack(keys: readonly string[]): void {
    for (const [key, entry] of this.#entries) {
      if (keys.includes(key)) entry.taken = false
    }
    this.#listener.batchChanged()
  }

  take(key: string): unknown {
    this.#cutToLimit()
    const entry = this.#entries.get(key)
    if (entry === undefined || !this.#isVisible(entry)) return undefined
    this.mark([key], 'taken')
    return JSON.parse(entry.json)
  }

  /** Makes this request's reads, earlier ones too, spend nothing. */
  keep(): void {
    this.#isKept = true
    this.#listener.batchChanged()
  }

  /** Gives the token to the app. */
  exposeToken(): string | undefined {
    if (this.#token !== undefined) this.#isTokenExposed = true
    this.#listener.batchChanged()
    return this.#token
  }

  #afterSet(): void {
    this.#token ??= newToken()
    this.#listener.valueSet()
    this.#listener.batchChanged()
  }

  #isVisible(entry: Entry): boolean {
    return this.#isKept || !entry.taken
  }

  #visibleValues(withRendered = false): Map<string, string> {
    const values = new Map<string, string>()
    for (const [key, entry] of this.#entries) {
      const isListed = this.#isVisible(entry) || (withRendered && entry.rendered)
      if (isListed) values.set(key, entry.json)
    }
    return values
  }

  /** What the batch has to be cut to for a new value to fit. Throws if no cut would do. */
  #fitAround([key, json]: Pair, label: string, replaces: readonly string[]): Values {
    const { maxBatchBytes, cuttables } = this.#settings
    const wanted = this.#visibleValues().set(key, json)
    for (const name of replaces) wanted.delete(name)
    const fitted = cutToFit(wanted, maxBatchBytes, cuttables)
    if (!fitted?.has(key)) throw new TooLarge(label, maxBatchBytes)
    return fitted
  }

  /** Values that were taken are the first to make room, and a later `keep` cannot restore them. */
  #cutToLimit(): void {
    const { maxBatchBytes, cuttables } = this.#settings
    if (this.#bytes <= maxBatchBytes) return
    const fitted = cutToFit(this.#visibleValues(), maxBatchBytes, cuttables)
    if (fitted !== undefined) this.#reduceTo(fitted)
  }

  #reduceTo(fitted: Values): void {
    for (const [key, entry] of this.#entries) {
      const json = fitted.get(key)
      if (json !== undefined) {
        this.#bytes += Buffer.byteLength(json) - Buffer.byteLength(entry.json)
        entry.json = json
        continue
      }
      if (this.#isVisible(entry)) {
        this.#listener.logNoRoom('they outgrew maxBatchBytes. Defer fewer, or raise it')
      }
      this.#remove(key)
    }
  }

  #put(key: string, json: string, isNew: boolean, bytes = valueBytes(key, json)): Entry {
    const earlier = this.#entries.get(key)
    const replaced = earlier?.isNew ? earlier.replaced : earlier
    const entry = { json, isNew, peeked: false, rendered: false, taken: false, replaced }
    this.#bytes += bytes - this.#bytesOf(key)
    this.#entries.set(key, entry)
    return entry
  }

  #remove(key: string): void {
    this.#bytes -= this.#bytesOf(key)
    this.#entries.delete(key)
  }

  #bytesOf(key: string): number {
    const entry = this.#entries.get(key)
    return entry === undefined ? 0 : valueBytes(key, entry.json)
  }
}

function isUntouched({ peeked, rendered, taken }: Entry): boolean {
  return !peeked && !rendered && !taken
}
