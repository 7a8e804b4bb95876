import { Later, type MaybeLater } from '../../base/later.js'
import type { RequestContext } from '../session/context.js'

export type StorageCall = () => MaybeLater<void>

/** Keeps one batch's storage calls in order, and stays synchronous for as long as they are. */
export class CallQueue {
  readonly #context: RequestContext
  /** The end of the last call that did not finish at once. */
  #lastEnd: Later<void> | undefined
  #promiseOfLastEnd: Promise<void> | undefined

  constructor(context: RequestContext) {
    this.#context = context
  }

  /**
   * What the reply has to wait for, if a call is under way. It is a promise so that the request
   * goes on in its own `AsyncLocalStorage` context, which a store's callback may not have.
   */
  get pending(): Promise<void> | undefined {
    const end = this.#lastEnd
    if (end === undefined || end.isKnown) return undefined
    this.#promiseOfLastEnd ??= new Promise(resolve => end.listen(resolve))
    return this.#promiseOfLastEnd
  }

  add(call: StorageCall): void {
    const earlier = this.pending
    const end = earlier === undefined ? this.#context.safely(call) : this.#runAfter(earlier, call)
    if (end === undefined) return
    this.#lastEnd = end
    this.#promiseOfLastEnd = undefined
  }

  #runAfter(earlier: Promise<void>, call: StorageCall): Later<void> {
    const end = new Later<void>()
    earlier.then(() => end.resolve(this.#context.safely(call)))
    return end
  }
}
