// Some storages answer at once, and others later. These helpers wait only when they have to,
// because a wait that the app would not have had without us can change what the app does.

export type MaybeLater<Value> = Value | Later<Value>

/**
 * A value that is not known yet. It calls its listener in the moment that it gets the value,
 * whereas a promise does so a little later.
 *
 * That matters when a batch and the session are saved in the same store. The store often answers
 * both at once, the batch first. With a promise, the session plugin would go on with the reply
 * before we had heard our answer, and the reply would have to wait a second time.
 *
 * It has one listener, which must not throw.
 */
export class Later<Value> {
  isKnown = false

  #value: Value | undefined
  #listener: ((value: Value) => void) | undefined

  listen(listener: (value: Value) => void): void {
    if (this.isKnown) listener(this.#value as Value)
    else this.#listener = listener
  }

  resolve(value: MaybeLater<Value>): void {
    if (value instanceof Later) {
      value.listen(known => this.resolve(known))
      return
    }
    this.isKnown = true
    this.#value = value
    this.#listener?.(value)
  }
}

/** Gives what `use` makes of the value. It does so at once if there is nothing to wait for. */
export function andThen<Value, Result>(
  value: MaybeLater<Value>,
  use: (value: Value) => MaybeLater<Result>
): MaybeLater<Result> {
  if (!(value instanceof Later)) return use(value)
  const result = new Later<Result>()
  value.listen(known => result.resolve(use(known)))
  return result
}

/** Like `Promise.all`, but answers at once if there is nothing to wait for. */
export function allOf<Value>(values: Array<MaybeLater<Value>>): MaybeLater<Value[]> {
  let all: MaybeLater<Value[]> = []
  for (const value of values) {
    // Once the earlier values and this one are known, `all` is the list of them.
    all = andThen(all, earlier => andThen(value, known => [...earlier, known]))
  }
  return all
}
