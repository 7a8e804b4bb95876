// Calls a store that may take callbacks, return promises, answer at once, or never answer.
import type { FastifyReply } from 'fastify'
import { isRecord, isThenable } from '../../../base/helpers.js'
import { Later, type MaybeLater } from '../../../base/later.js'
import { handlerTimeoutOf } from '../../../host/route-context.js'
import type { RequestContext } from '../../session/context.js'

/**
 * A store with the express-session interface, such as that of `connect-redis`.
 * Its methods may return promises in place of taking callbacks.
 */
export interface BatchStore {
  // Each store declares a session type of its own, so only `any` accepts them all.
  get(key: string, callback: (error: any, record?: any) => void): unknown
  set(key: string, record: any, callback: (error?: any) => void): unknown
  destroy(key: string, callback: (error?: any) => void): unknown
}

export interface Command {
  method: keyof BatchStore
  id: string
  /** Only for `set`. */
  record?: object
}

/** An answer has a result if it is OK, and otherwise an error. Either may be `undefined`. */
export interface Answer {
  isOk: boolean
  result?: unknown
  error?: unknown
}

// A Redis client that has lost its connection queues its commands instead of failing them.
const TIMEOUT_MS = 5000
// A store that hangs must leave the app's reply some of the route's handlerTimeout.
const SHARE_OF_HANDLER_TIMEOUT = 0.9

/**
 * How each store has been seen to answer.
 *
 * A store does not say whether it calls back or returns a promise, and many do both. Until we have
 * seen it, we go by the number of a method's parameters. That guess is wrong for a promise method
 * with a further parameter, such as `get(key, options)`. The first call then waits for a callback
 * until its time is up, takes the promise's result, and corrects the guess for all later calls.
 */
const styles = new WeakMap<BatchStore, 'callback' | 'promise'>()

export function isBatchStore(value: unknown): boolean {
  if (!isRecord(value)) return false
  return ['get', 'set', 'destroy'].every(method => typeof value[method] === 'function')
}

/**
 * Makes one call, and gives what `read` makes of its first answer. It does so at once if the store
 * answers at once. A store's failure is an answer too, so this never throws. If `read` throws, the
 * error is logged and the result is `undefined`.
 */
export function callStore<Result>(
  store: BatchStore,
  command: Command,
  context: RequestContext,
  read: (answer: Answer) => MaybeLater<Result>
): MaybeLater<Result | undefined> {
  function readSafely(answer: Answer): MaybeLater<Result | undefined> {
    return context.safely(() => read(answer)) as MaybeLater<Result | undefined>
  }

  const call = new StoreCall(store, command)
  call.start()
  if (call.answer !== undefined) return readSafely(call.answer)

  const result = new Later<Result | undefined>()
  call.wait(context.reply, answer => result.resolve(readSafely(answer)))
  return result
}

class StoreCall {
  answer: Answer | undefined

  readonly #store: BatchStore
  readonly #command: Command
  /** What the method's promise gave while we were still waiting for its callback. */
  #resultOfPromise: Answer | undefined
  #onAnswer: ((answer: Answer) => void) | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(store: BatchStore, command: Command) {
    this.#store = store
    this.#command = command
  }

  start(): void {
    const store = this.#store
    const { method, id, record } = this.#command
    const callback = (error?: unknown, result?: unknown): void => {
      styles.set(store, 'callback')
      this.#finish(error ? { isOk: false, error } : { isOk: true, result })
    }

    try {
      const returned =
        method === 'set' ? store.set(id, record, callback) : store[method](id, callback)
      if (isThenable(returned)) this.#await(returned)
    } catch (error) {
      this.#finish({ isOk: false, error })
    }
  }

  wait(reply: FastifyReply, onAnswer: (answer: Answer) => void): void {
    const handlerTimeout = handlerTimeoutOf(reply.request)
    const limitMs = Math.min(TIMEOUT_MS, handlerTimeout)
    const waitMs = Math.min(limitMs, timeLeftMs(reply, handlerTimeout))
    this.#timer = setTimeout(() => this.#giveUp(limitMs), waitMs)
    this.#onAnswer = onAnswer
  }

  #await(returned: PromiseLike<unknown>): void {
    const expectsCallback = this.#expectsCallback()
    // A store with callbacks may return a query builder, and its `then` would run the query again.
    if (expectsCallback && !(returned instanceof Promise)) return

    const onResolved = (result: unknown): void => {
      // An async method that takes a callback may return before it calls back.
      if (expectsCallback) this.#resultOfPromise = { isOk: true, result }
      else this.#finish({ isOk: true, result })
    }
    returned.then(onResolved, error => this.#finish({ isOk: false, error }))
  }

  #expectsCallback(): boolean {
    const store = this.#store
    const { method } = this.#command
    const otherParameters = method === 'set' ? 2 : 1
    const hasCallbackParameter = store.get.length > 1 && store[method].length > otherParameters
    return hasCallbackParameter && styles.get(store) !== 'promise'
  }

  #giveUp(limitMs: number): void {
    const answersByPromise =
      this.#resultOfPromise !== undefined && styles.get(this.#store) !== 'callback'
    if (answersByPromise) {
      styles.set(this.#store, 'promise')
      this.#finish(this.#resultOfPromise as Answer)
    } else {
      this.#finish({ isOk: false, error: new Error(`no answer within ${limitMs} ms`) })
    }
  }

  #finish(answer: Answer): void {
    if (this.answer !== undefined) return
    this.answer = answer
    clearTimeout(this.#timer)
    this.#onAnswer?.(answer)
  }
}

/** A call that starts when the route's time is already used up is not cut short by it. */
function timeLeftMs(reply: FastifyReply, handlerTimeout: number): number {
  if (handlerTimeout === Infinity) return Infinity
  const left = handlerTimeout * SHARE_OF_HANDLER_TIMEOUT - reply.elapsedTime
  return left > 0 ? left : Infinity
}
