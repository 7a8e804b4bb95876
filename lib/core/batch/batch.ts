import { TooLarge } from '../../base/errors.js'
import { cutToFit, type Cuttable } from './fit.js'
import type { Activity, Entry } from './plan.js'
import { NO_VALUES, newToken, toJson, valueBytes, type Values } from './values.js'

/** A peek never spends, a render spends unless the reply redirects, and a take also hides the value from later reads. */
export type Read = 'peeked' | 'rendered' | 'taken'

export interface BatchSettings {
  maxBatchBytes: number
  /** The kinds of value that give way when room is short. */
  cuttables: readonly Cuttable[]
}

export interface BatchListener {
  /** A value was set, deleted or read. */
  batchChanged(): void
  logNoRoom(reason: string): void
}

/**
 * The values under one token, as one request sees them. It only records what the request does:
 * whether a read spends a value depends on the reply, so `plan` decides that later.
 */
export class Batch {
  /** A value was peeked at, rendered or taken. */
  wasRead = false

  readonly #settings: BatchSettings
  readonly #listener: BatchListener
  readonly #entries = new Map<string, Entry>()
  #arrived = NO_VALUES
  /** The size of the entries as JSON. Kept up to date, so that adding many values takes linear time. */
  #bytes = '{'.length
  #token: string | undefined
  #kept = false
  #tokenExposed = false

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

  /** The token that arrived, or the one that the first value made. */
  get token(): string | undefined {
    return this.#token
  }

  /** The app has the token and has kept the batch, which is how it makes a link. */
  get linked(): boolean {
    return this.#kept && this.#tokenExposed
  }

  activity(): Activity {
    this.#cutToLimit()
    return { arrived: this.#arrived, entries: this.#entries, kept: this.#kept, linked: this.linked }
  }

  /** Takes in stored values, ahead of any that an earlier hook has set. */
  arrive(values: Values, token?: string): void {
    const early = this.isEmpty ? [] : Array.from(this.#entries)
    for (const [key] of early) this.#remove(key)
    this.#arrived = values
    this.#token = token
    for (const [key, json] of values) this.#put(key, json, false)
    for (const [key, { json, peeked, rendered, taken }] of early) {
      Object.assign(this.#put(key, json, true), { peeked, rendered, taken })
    }
  }

  /** Goes on as if these values had never arrived. What the request has set under their keys stays. */
  forget(keys: readonly string[]): void {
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
   * Sets a value that must arrive whole, or throws and changes nothing.
   * `label` is the name that errors give the value. The keys in `replaces` go, and leave it their room.
   */
  set(key: string, value: unknown, label = key, replaces: readonly string[] = []): void {
    const json = toJson(label, value)
    const { maxBatchBytes, cuttables } = this.#settings
    const freed = replaces.reduce((sum, name) => sum + this.#bytesOf(name), this.#bytesOf(key))

    let fitted: Values | undefined
    if (this.#bytes - freed + valueBytes(key, json) > maxBatchBytes) {
      const wanted = this.#unspent().set(key, json)
      for (const name of replaces) wanted.delete(name)
      fitted = cutToFit(wanted, maxBatchBytes, cuttables)
      if (!fitted?.has(key)) throw new TooLarge(label, maxBatchBytes)
    }

    for (const name of replaces) this.#remove(name)
    this.#put(key, json, true)
    if (fitted !== undefined) this.#reduceTo(fitted)
    this.#token ??= newToken()
    this.#listener.batchChanged()
  }

  /** Sets a value that may be cut or dropped, and so never throws for size. */
  setCuttable(key: string, json: string): void {
    this.#put(key, json, true)
    // Cutting takes time in proportion to the batch, so a flood is cut once for each limit's worth.
    if (this.#bytes > 2 * this.#settings.maxBatchBytes) this.#cutToLimit()
    this.#token ??= newToken()
    this.#listener.batchChanged()
  }

  delete(key: string): void {
    this.#remove(key)
    this.#listener.batchChanged()
  }

  /** The values that this kind of read would find. Every render finds what the first one did. Listing is not yet a read. */
  list(read: Read): Values {
    this.#cutToLimit()
    return this.#unspent(read === 'rendered')
  }

  /** The values that no read of any kind has found. */
  listUntouched(): Array<[key: string, json: string]> {
    return Array.from(this.activity().entries)
      .filter(([, { peeked, rendered, taken }]) => !peeked && !rendered && !taken)
      .map(([key, { json }]) => [key, json])
  }

  mark(keys: Iterable<string>, read: Read): void {
    for (const key of keys) {
      const entry = this.#entries.get(key)
      if (entry === undefined) continue
      entry[read] = true
      this.wasRead = true
    }
    this.#listener.batchChanged()
  }

  /** Takes back a take, for values that did not reach the visitor after all. */
  putBack(keys: readonly string[]): void {
    for (const [key, entry] of this.#entries) entry.taken &&= !keys.includes(key)
    this.#listener.batchChanged()
  }

  take(key: string): unknown {
    this.#cutToLimit()
    const entry = this.#entries.get(key)
    if (entry === undefined || !this.#isVisible(entry)) return undefined
    this.mark([key], 'taken')
    return JSON.parse(entry.json)
  }

  keep(): void {
    this.#kept = true
    this.#listener.batchChanged()
  }

  /** Gives the token to the app. */
  exposeToken(): string | undefined {
    this.#tokenExposed ||= this.#token !== undefined
    this.#listener.batchChanged()
    return this.#token
  }

  #isVisible(entry: Entry): boolean {
    return this.#kept || !entry.taken
  }

  /** Taken values are the first to make room, for good. */
  #unspent(withRendered = false): Map<string, string> {
    const values = new Map<string, string>()
    for (const [key, entry] of this.#entries) {
      if (this.#isVisible(entry) || (withRendered && entry.rendered)) values.set(key, entry.json)
    }
    return values
  }

  #cutToLimit(): void {
    const { maxBatchBytes, cuttables } = this.#settings
    const fitted =
      this.#bytes > maxBatchBytes ? cutToFit(this.#unspent(), maxBatchBytes, cuttables) : undefined
    if (fitted !== undefined) this.#reduceTo(fitted)
  }

  #reduceTo(fitted: Values): void {
    for (const [key, entry] of this.#entries) {
      const json = fitted.get(key)
      if (json !== undefined) {
        this.#bytes += Buffer.byteLength(json) - Buffer.byteLength(entry.json)
        entry.json = json
      } else {
        if (this.#isVisible(entry)) {
          this.#listener.logNoRoom('they outgrew maxBatchBytes. Defer fewer, or raise it')
        }
        this.#remove(key)
      }
    }
  }

  #put(key: string, json: string, isNew: boolean): Entry {
    const earlier = this.#entries.get(key)
    const entry = {
      json,
      isNew,
      peeked: false,
      rendered: false,
      taken: false,
      replaced: earlier?.isNew ? earlier.replaced : earlier
    }
    this.#bytes += valueBytes(key, json) - this.#bytesOf(key)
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
