import { LRUCache } from 'lru-cache'
import type { Revision } from './format.js'

// More entries would remember for longer, but the heap they hold slows every collection.
const MAX_ENTRIES = 10_000
const MAX_BYTES = 32 * 1024 * 1024
// About the size of the objects and cache slots behind one entry.
const ENTRY_BYTES = 512
const SWEEP_INTERVAL_MS = 60_000

/** The `values` of a spent batch. */
export const SPENT = ''

export interface Remembered {
  /** The id of the session that the batch belongs to. */
  ownerId: string
  revision: Revision
}

/**
 * The last revision that this process wrote of each recent batch. It overrules a session or a
 * cookie that is known to be out of date.
 */
export class Memory {
  readonly #batches = new LRUCache<string, Remembered>({
    max: MAX_ENTRIES,
    maxSize: MAX_BYTES,
    sizeCalculation: bytesOf,
    // A batch's expiry is a time of day, so the cache has to use that clock. Reading the clock each
    // time also spares the cache a timer for each millisecond.
    perf: { now: () => Date.now() },
    ttlResolution: 0
  })

  readonly #sweeper = setInterval(() => this.#batches.purgeStale(), SWEEP_INTERVAL_MS).unref()

  get(key: string): Remembered | undefined {
    // With batch cookies the memory is usually empty, and looking a new key up means hashing it.
    if (this.#batches.size === 0) return undefined
    return this.#batches.peek(key, { allowStale: true })
  }

  set(key: string, ownerId: string, revision: Revision): void {
    const ttl = Math.max(revision.expires - Date.now(), 1)
    this.#batches.set(key, { ownerId: detach(ownerId), revision }, { ttl })
  }

  close(): void {
    clearInterval(this.#sweeper)
    this.#batches.clear()
  }
}

/** V8 takes up to two bytes for each character. */
function bytesOf({ ownerId, revision }: Remembered, key: string): number {
  return ENTRY_BYTES + 2 * (key.length + ownerId.length + revision.values.length)
}

/**
 * A session id is a slice of the Cookie header, and V8 keeps the whole header alive for as long as
 * the slice lives. Joining it to another text makes V8 copy it out.
 */
function detach(text: string): string {
  return ` ${text}`.slice(1)
}
