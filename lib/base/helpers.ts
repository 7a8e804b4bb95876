import { hash } from 'node:crypto'

export type MaybePromise<Value> = Value | Promise<Value>

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== ''
}

const privateSymbols = new Map<string, symbol | undefined>()

/** Reads what a dependency keeps under a symbol of its own. docs/design.md lists every use. */
export function privateMember(object: object, description: string): unknown {
  let symbol = privateSymbols.get(description)
  if (symbol === undefined || !(symbol in object)) {
    symbol = Object.getOwnPropertySymbols(object).find(each => each.description === description)
    privateSymbols.set(description, symbol)
  }
  return symbol && Reflect.get(object, symbol)
}

/** Like `then`, but at once if there is nothing to wait for. A wait that the app would not have had can change what it does. */
export function andThen<Value, Result>(
  value: MaybePromise<Value>,
  use: (value: Value) => MaybePromise<Result>
): MaybePromise<Result> {
  return value instanceof Promise ? value.then(use) : use(value)
}

/** Like `Promise.all`, in the same way. */
export function allOf<Value>(values: Array<MaybePromise<Value>>): MaybePromise<Value[]> {
  return values.some(value => value instanceof Promise) ? Promise.all(values) : (values as Value[])
}

/** Like `Map.groupBy`, which Node 20 lacks, for pairs of a key and a value. */
export function groupPairs<Value>(
  pairs: Iterable<readonly [string, Value, ...unknown[]]>
): Map<string, Value[]> {
  const groups = new Map<string, Value[]>()
  for (const [key, value] of pairs) {
    if (groups.get(key)?.push(value) === undefined) groups.set(key, [value])
  }
  return groups
}

/** The start of the SHA-256 in base64url, or all 43 characters. Stored formats depend on it. */
export function shortHash(text: string, length?: number): string {
  return hash('sha256', text, 'base64url').slice(0, length)
}
