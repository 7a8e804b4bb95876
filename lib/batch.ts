import { TooLarge } from './errors.js'
import { newToken } from './token.js'
import { NO_VALUES, byteSize, toJson, type Shrink, type Values } from './values.js'

/** What the reply turned out to be. */
export interface Outcome {
  /** False for `HEAD`, a prefetch and a server error. */
  spends: boolean
  redirects: boolean
}

/** A peek never spends, a render spends unless the reply redirects, and a take also hides the value from later reads. */
export type Read = 'peeked' | 'rendered' | 'taken'

export interface Limits {
  maxBatchBytes: number
  shrink?: Shrink
}

interface Entry extends Record<Read, boolean> {
  json: string
  /** Set by this request. */
  fresh: boolean
}

/**
 * The values under one token, as one request sees them. A read only marks a
 * value: whether it is spent depends on the reply, which is not known yet.
 */
export class Batch {
  /** The reply shows one of the values. */
  shown = false

  readonly #limits: Limits
  readonly #onChange: () => void
  readonly #entries = new Map<string, Entry>()
  #arrived = NO_VALUES
  /** No less than the batch's size in bytes, and cheaper to know. */
  #weight = '{}'.length
  #token: string | undefined
  #kept = false
  #tokenAsked = false
  #tokenGiven = false

  constructor (limits: Limits, onChange: () => void) {
    this.#limits = limits
    this.#onChange = onChange
  }

  get isEmpty (): boolean {
    return this.#entries.size === 0
  }

  get weight (): number {
    return this.#weight
  }

  get token (): string | undefined {
    return this.#token
  }

  /** The app has the token for a link of its own, so the batch is needed without a redirect. */
  get linked (): boolean {
    return this.#tokenGiven || (this.#kept && this.#tokenAsked)
  }

  /** Takes in stored values, ahead of any that an earlier hook has set. */
  arrive (values: Values, token?: string): void {
    const early = this.isEmpty ? [] : Array.from(this.#entries)
    this.#arrived = values
    this.#token = token
    for (const [key, json] of values) this.#put(key, json, false)
    for (const [key, entry] of early) {
      this.#entries.delete(key)
      this.#entries.set(key, entry)
    }
  }

  /** `label` is the name that errors give the value. */
  set (key: string, value: unknown, label = key): void {
    const json = toJson(label, value)
    if (this.#weight + weigh(key, json) <= this.#limits.maxBatchBytes) this.#put(key, json, true)
    else this.#squeezeIn(key, json, label)
    this.#token ??= newToken()
    this.#onChange()
  }

  delete (key: string): void {
    this.#entries.delete(key)
    this.#onChange()
  }

  /** Copies of the values that this kind of read would find. Every render finds what the first one did. */
  list (read: Read): Array<[string, unknown]> {
    const found: Array<[string, unknown]> = []
    for (const [key, entry] of this.#entries) {
      if (this.#isVisible(entry) || (read === 'rendered' && entry.rendered)) found.push([key, JSON.parse(entry.json)])
    }
    return found
  }

  mark (key: string, read: Read): void {
    const entry = this.#entries.get(key)
    if (entry === undefined) return
    entry[read] = this.shown = true
    this.#onChange()
  }

  take (key: string): unknown {
    const entry = this.#entries.get(key)
    if (entry === undefined || !this.#isVisible(entry)) return undefined
    this.mark(key, 'taken')
    return JSON.parse(entry.json)
  }

  readAll (read: Read): Record<string, unknown> {
    const found = this.list(read)
    for (const [key] of found) this.#entries.get(key)![read] = this.shown = true
    this.#onChange()
    return Object.fromEntries(found)
  }

  keep (): void {
    this.#kept = true
    this.#onChange()
  }

  /** The token, which makes a link only if the batch is also kept. */
  askToken (): string | undefined {
    this.#tokenAsked ||= this.#token !== undefined
    this.#onChange()
    return this.#token
  }

  /** The token, with the promise that it will work. Call after `set`. */
  giveToken (): string {
    this.#tokenGiven = true
    return this.askToken()!
  }

  /** The values that this request set and has not read. */
  additions (outcome: Outcome): Values {
    const added = new Map<string, string>()
    for (const [key, entry] of this.#entries) {
      if (entry.fresh && !this.#isRead(entry, outcome)) added.set(key, entry.json)
    }
    return added
  }

  /** What the next request should find. New values count only if the token is `carried` there. */
  remainder (outcome: Outcome, carried: boolean): Values {
    if (!outcome.spends && !carried) return this.#arrived

    const left = new Map<string, string>()
    for (const [key, entry] of this.#entries) {
      const read = this.#isRead(entry, outcome)
      if (read && outcome.spends) continue
      const json = carried && !read ? entry.json : this.#arrived.get(key)
      if (json !== undefined) left.set(key, json)
    }
    return left
  }

  #isVisible (entry: Entry): boolean {
    return this.#kept || !entry.taken
  }

  #isRead (entry: Entry, { redirects }: Outcome): boolean {
    return !this.#kept && (entry.taken || (entry.rendered && !redirects))
  }

  /** Measures, and if need be makes room by forgetting taken values for good, then by shrinking. Changes nothing if it throws. */
  #squeezeIn (key: string, json: string, label: string): void {
    const { maxBatchBytes, shrink } = this.#limits
    const wanted = new Map(Array.from(this.#entries, ([name, entry]) => [name, entry.json])).set(key, json)
    if (byteSize(wanted) > maxBatchBytes) {
      for (const [name, entry] of this.#entries) {
        if (name !== key && !this.#isVisible(entry)) wanted.delete(name)
      }
    }

    const fitted = byteSize(wanted) <= maxBatchBytes ? wanted : shrink?.(wanted, maxBatchBytes)
    if (fitted === undefined) throw new TooLarge(label, maxBatchBytes)

    this.#put(key, json, true)
    for (const [name, entry] of this.#entries) {
      if (fitted.has(name)) entry.json = fitted.get(name)!
      else this.#entries.delete(name)
    }
    this.#weight = byteSize(fitted)
  }

  #put (key: string, json: string, fresh: boolean): void {
    this.#entries.set(key, { json, fresh, peeked: false, rendered: false, taken: false })
    this.#weight += weigh(key, json)
  }
}

/** A character takes at most three bytes, or six in a key that has yet to be escaped. */
function weigh (key: string, json: string): number {
  return 6 * key.length + 3 * json.length + '"":,'.length
}
