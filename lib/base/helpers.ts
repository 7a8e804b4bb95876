import { hash } from 'node:crypto'

/** An object that is neither `null` nor an array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** A string that is not empty. */
export function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== ''
}

/** A promise, or anything else that `await` would wait for. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
}

/** Like `Map.groupBy`, which Node 20 lacks, for pairs of a key and a value. */
export function groupPairs<Value>(
  pairs: Iterable<readonly [string, Value, ...unknown[]]>
): Map<string, Value[]> {
  const groups = new Map<string, Value[]>()
  for (const [key, value] of pairs) {
    const group = groups.get(key)
    if (group === undefined) groups.set(key, [value])
    else group.push(value)
  }
  return groups
}

/** Adds up a number for each item. */
export function sumOf<Item>(items: Iterable<Item>, numberOf: (item: Item) => number): number {
  let sum = 0
  for (const item of items) sum += numberOf(item)
  return sum
}

/** The start of the SHA-256 in base64url, or all 43 characters. Stored formats depend on it. */
export function shortHash(text: string, length?: number): string {
  return hash('sha256', text, 'base64url').slice(0, length)
}

/** A whole number with zeros ahead of it, as in a date. */
export function pad(number: number, digits = 2): string {
  return String(number).padStart(digits, '0')
}
