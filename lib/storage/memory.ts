import { LRUCache } from 'lru-cache'
import type { Revision } from './format.js'

const MAX_BYTES = 32 * 1024 * 1024
// The objects and cache slots behind one entry. Charging for them also bounds the number of entries.
const ENTRY_BYTES = 512
const SWEEP_INTERVAL_MS = 60_000

/** The last revision that this process wrote of each recent batch. */
export class Memory {
  readonly #revisions = new LRUCache<string, Revision>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ values }, id) => ENTRY_BYTES + 2 * (id.length + values.length)
  })

  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_INTERVAL_MS).unref()

  get (sessionId: string, key: string): Revision | undefined {
    return this.#revisions.peek(key + sessionId)
  }

  set (sessionId: string, key: string, revision: Revision): void {
    this.#revisions.set(key + sessionId, revision)
  }

  close (): void {
    clearInterval(this.#sweeper)
    this.#revisions.clear()
  }

  #sweep (): void {
    const now = Date.now()
    for (const [id, { expires }] of Array.from(this.#revisions.entries())) {
      if (expires <= now) this.#revisions.delete(id)
    }
  }
}
