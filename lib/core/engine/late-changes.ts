// How many changes are handled one by one, and how many more once for each run of synchronous code.
const CHANGES_AT_ONCE = 16
const CHANGES_BY_MICROTASK = 16

/**
 * Decides when to settle again after a change that comes later than `send`.
 *
 * Settling at once is exact, since the headers may leave right after the change. But it takes time
 * in proportion to the batch, so a hook that sets thousands of messages would take quadratic time.
 * After the first few changes we therefore settle once for each loop of the hook. If the hook
 * awaits between its changes, that is still once for each, so then we wait for the event loop's
 * next turn.
 */
export class LateChanges {
  readonly #settle: () => void
  #count = 0
  #isScheduled = false

  constructor(settle: () => void) {
    this.#settle = settle
  }

  add(): void {
    if (this.#isScheduled) return
    this.#count += 1
    if (this.#count <= CHANGES_AT_ONCE) this.#settle()
    else if (this.#count <= CHANGES_AT_ONCE + CHANGES_BY_MICROTASK) this.#schedule(queueMicrotask)
    else this.#schedule(setImmediate)
  }

  #schedule(later: (callback: () => void) => void): void {
    this.#isScheduled = true
    later(() => {
      this.#isScheduled = false
      this.#settle()
    })
  }
}
