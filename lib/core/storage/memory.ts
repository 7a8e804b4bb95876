import { LRUCache } from 'lru-cache'
import type { Revision } from './format.js'

// More entries would remember for longer, but the heap they hold slows every collection.
const MAX_ENTRIES = 10_000
const MAX_BYTES = 32 * 1024 * 1024
// The objects and cache slots behind one entry.
const ENTRY_BYTES = 512
const SWEEP_INTERVAL_MS = 60_000

/** The `values` of a spent batch. */
export const SPENT = ''

export interface Remembered {
  /** The id of the session that the batch belongs to. */
  owner: string
  revision: Revision
}

/** The last revision that this process wrote of each recent batch. */
export class Memory {
  readonly #batches = new LRUCache<string, Remembered>({
    max: MAX_ENTRIES,
    maxSize: MAX_BYTES,
    sizeCalculation: ({ owner, revision }, key) =>
      ENTRY_BYTES + 2 * (key.length + owner.length + revision.values.length),
    // A batch's expiry is a time of day. Reading it each time also spares the cache a timer for each millisecond.
    perf: { now: () => Date.now() },
    ttlResolution: 0
  })

  readonly #sweeper = setInterval(() => this.#batches.purgeStale(), SWEEP_INTERVAL_MS).unref()

  get(key: string): Remembered | undefined {
    return this.#batches.peek(key, { allowStale: true })
  }

  set(key: string, owner: string, revision: Revision): void {
    // A session id is a slice that keeps the whole Cookie header alive. This makes V8 copy it out.
    this.#batches.set(
      key,
      { owner: ` ${owner}`.slice(1), revision },
      { ttl: Math.max(revision.expires - Date.now(), 1) }
    )
  }

  close(): void {
    clearInterval(this.#sweeper)
    this.#batches.clear()
  }
}
