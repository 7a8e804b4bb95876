// Some storages answer at once, and others later. These helpers wait only when they have to,
// because a wait that the app would not have had without us can change what the app does.

export type MaybePromise<Value> = Value | Promise<Value>

/** Like `then`, but calls `use` at once if there is nothing to wait for. */
export function andThen<Value, Result>(
  value: MaybePromise<Value>,
  use: (value: Value) => MaybePromise<Result>
): MaybePromise<Result> {
  return value instanceof Promise ? value.then(use) : use(value)
}

/** Like `Promise.all`, but answers at once if there is nothing to wait for. */
export function allOf<Value>(values: Array<MaybePromise<Value>>): MaybePromise<Value[]> {
  const mustWait = values.some(value => value instanceof Promise)
  if (!mustWait) return values as Value[]
  // Promise.all takes several times as long as `then`, and there is usually just one value.
  if (values.length === 1) return andThen(values[0] as Promise<Value>, value => [value])
  return Promise.all(values)
}

/** A promise, or anything else that `await` would wait for. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
}
