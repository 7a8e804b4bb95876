export type MaybePromise<Value> = Value | Promise<Value>

/** Like `then`, but at once if there is nothing to wait for. A wait that the app would not have had can change what it does. */
export function andThen<Value, Result> (value: MaybePromise<Value>, use: (value: Value) => MaybePromise<Result>): MaybePromise<Result> {
  return value instanceof Promise ? value.then(use) : use(value)
}

/** Like `Promise.all`, in the same way. */
export function allOf<Value> (values: Array<MaybePromise<Value>>): MaybePromise<Value[]> {
  return values.some(value => value instanceof Promise) ? Promise.all(values) : values as Value[]
}
