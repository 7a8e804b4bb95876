import { isRecord, type MaybePromise } from '../../base/helpers.js'
import type { RequestContext } from '../session/context.js'

/** A store with the express-session interface, such as that of `connect-redis`. Its methods may return promises in place of taking callbacks. */
export interface BatchStore {
  // Each store declares a session type of its own, so only `any` accepts them all.
  get(key: string, callback: (error: any, record?: any) => void): unknown
  set(key: string, record: any, callback: (error?: any) => void): unknown
  destroy(key: string, callback: (error?: any) => void): unknown
}

export type Answer = { result: unknown } | { error: unknown }

// A disconnected Redis client queues its commands instead of failing them.
const TIMEOUT_MS = 5000

/** How each store has been seen to answer. */
const styles = new WeakMap<BatchStore, 'callback' | 'promise'>()

export function isBatchStore(value: unknown): boolean {
  return (
    isRecord(value) &&
    ['get', 'set', 'destroy'].every(method => typeof value[method] === 'function')
  )
}

/** Makes one call, and gives its first answer: at once if the store answers at once. Never throws or rejects. */
export function callStore(
  store: BatchStore,
  method: keyof BatchStore,
  args: unknown[],
  context: RequestContext
): MaybePromise<Answer> {
  let answer: Answer | undefined
  let onAnswer: ((answer: Answer) => void) | undefined
  function finish(given: Answer): void {
    answer ??= given
    onAnswer?.(answer)
  }
  const fail = (error: unknown): void => finish({ error })
  function callback(error: unknown, result: unknown): void {
    styles.set(store, 'callback')
    finish(error ? { error } : { result })
  }

  // An async method that takes a callback may return before it calls back, so its promise is no answer.
  const takesCallback =
    store.get.length > 1 && store[method].length > args.length && styles.get(store) !== 'promise'
  let resolved: Answer | undefined
  function onResolved(result: unknown): void {
    resolved = { result }
    if (!takesCallback) finish(resolved)
  }

  try {
    const returned: unknown = Reflect.apply(store[method], store, [...args, callback])
    // Calling `then` on a query builder that has already run would run it again.
    if (
      returned instanceof Promise ||
      (!takesCallback && isRecord(returned) && typeof returned.then === 'function')
    ) {
      ;(returned as PromiseLike<unknown>).then(onResolved, fail)
    }
  } catch (error) {
    fail(error)
  }

  return (
    answer ??
    new Promise(resolve => {
      // A store that hangs must not use up the route's handlerTimeout. A call that starts after that gets the whole limit.
      const { handlerTimeout, reply } = context
      const timeLeft =
        handlerTimeout === Infinity ? Infinity : handlerTimeout * 0.9 - reply.elapsedTime
      const ms = Math.min(TIMEOUT_MS, handlerTimeout)
      const timer = setTimeout(
        () => {
          // The store has never called back, so its last parameter is something else, and its promises are its answers.
          if (resolved !== undefined && !styles.has(store)) styles.set(store, 'promise')
          finish(
            (styles.get(store) === 'promise' && resolved) || {
              error: new Error(`no answer within ${ms} ms`)
            }
          )
        },
        timeLeft > 0 ? Math.min(ms, timeLeft) : ms
      )
      onAnswer = first => {
        clearTimeout(timer)
        resolve(first)
      }
    })
  )
}
