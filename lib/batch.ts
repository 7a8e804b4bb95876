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

interface Entry {
  json: string
  rendered: boolean
  taken: boolean
  /** Set by this request. */
  fresh: boolean
  /** The entry that arrived under this key, whose reads still count once a fresh one has taken its place. */
  arrived: Entry | undefined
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
      const arrived = this.#entries.get(key)
      this.#entries.delete(key)
      this.#entries.set(key, { ...entry, arrived })
    }
  }

  /** `label` is the name that errors give the value. The keys in `replaces` go, and leave it their room. */
  set (key: string, value: unknown, label = key, replaces: readonly string[] = []): void {
    const json = toJson(label, value)
    if (this.#weight + weigh(key, json) <= this.#limits.maxBatchBytes) this.#put(key, json, true)
    else this.#squeezeIn(key, json, label, replaces)
    for (const name of replaces) this.#entries.delete(name)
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
    this.#mark(entry, read)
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
    for (const [key] of found) this.#mark(this.#entries.get(key)!, read)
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
      const arrived = entry.fresh ? entry.arrived : entry
      if (carried && !read) left.set(key, entry.json)
      else if (arrived !== undefined && !(outcome.spends && this.#isRead(arrived, outcome))) left.set(key, arrived.json)
    }
    return left
  }

  #mark (entry: Entry, read: Read): void {
    this.shown = true
    if (read !== 'peeked') entry[read] = true
  }

  #isVisible (entry: Entry): boolean {
    return this.#kept || !entry.taken
  }

  #isRead (entry: Entry, { redirects }: Outcome): boolean {
    return !this.#kept && (entry.taken || (entry.rendered && !redirects))
  }

  /** Measures, and if need be makes room by forgetting taken values for good, then by shrinking. Changes nothing if it throws. */
  #squeezeIn (key: string, json: string, label: string, replaces: readonly string[]): void {
    const { maxBatchBytes, shrink } = this.#limits
    const wanted = new Map(Array.from(this.#entries, ([name, entry]) => [name, entry.json])).set(key, json)
    for (const name of replaces) wanted.delete(name)

    let fitted: Values | undefined = wanted
    if (byteSize(wanted) > maxBatchBytes) {
      for (const [name, entry] of this.#entries) {
        if (name !== key && !this.#isVisible(entry)) wanted.delete(name)
      }
      if (byteSize(wanted) > maxBatchBytes) fitted = shrink?.(wanted, maxBatchBytes)
    }
    if (fitted === undefined) throw new TooLarge(label, maxBatchBytes)

    this.#put(key, json, true)
    for (const [name, entry] of this.#entries) {
      if (fitted.has(name)) entry.json = fitted.get(name)!
      else this.#entries.delete(name)
    }
    this.#weight = byteSize(fitted)
  }

  #put (key: string, json: string, fresh: boolean): void {
    const earlier = this.#entries.get(key)
    this.#entries.set(key, { json, rendered: false, taken: false, fresh, arrived: earlier?.fresh ? earlier.arrived : earlier })
    this.#weight += weigh(key, json)
  }
}

/** A character takes at most three bytes, or six in a key that has yet to be escaped. */
function weigh (key: string, json: string): number {
  return 6 * key.length + 3 * json.length + '"":,'.length
}
