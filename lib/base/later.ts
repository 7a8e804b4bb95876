// Some storages answer at once, and others later. These helpers wait only when they have to,
// because a wait that the app would not have had without us can change what the app does.

export type MaybeLater<Value> = Value | Later<Value>

/**
 * A value that is not known yet. Unlike a promise, it calls its listener in the moment that it gets
 * the value. A store that answers us just ahead of the session plugin has then finished by the time
 * the reply goes on, and the reply does not have to wait again.
 *
 * It has one listener, which has to be added before the value comes, and must not throw.
 */
export class Later<Value> {
  isKnown = false

  #listener: ((value: Value) => void) | undefined

  listen(listener: (value: Value) => void): void {
    this.#listener = listener
  }

  resolve(value: MaybeLater<Value>): void {
    if (value instanceof Later) {
      value.listen(known => this.resolve(known))
      return
    }
    this.isKnown = true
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
  const all = new Later<Value[]>()
  const results: Value[] = []
  let missing = values.length
  values.forEach((value, index) => {
    andThen(value, known => {
      results[index] = known
      missing -= 1
      if (missing === 0) all.resolve(results)
    })
  })
  return missing === 0 ? results : all
}
