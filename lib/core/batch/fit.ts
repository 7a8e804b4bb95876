// Cutting to fit. Every limit goes through `cutToFit`: a batch's own, a cookie's and a header's.
import { byteSize, valueBytes, type Values } from './values.js'

export type Pair = [key: string, json: string]

/** A kind of value that can give way, such as messages or a form. */
export interface Cuttable {
  owns(key: string, json: string): boolean
  /** What stays of these values if they may take `room` bytes in all. They are oldest first, and never none. */
  cut(pairs: Pair[], room: number): Pair[]
}

/**
 * Gives `values`, or less, within `maxBytes`. `measure` is their size in the form in which they will be kept.
 * Unless the result is empty, it is what `measure` was last called with.
 * `undefined` if they are too large and none of them can give way.
 */
export function cutToFit(
  values: Values,
  maxBytes: number,
  cuttables: readonly Cuttable[],
  measure = byteSize
): Values | undefined {
  let left: Values | undefined = values
  while (left !== undefined && left.size > 0) {
    const measured = measure(left)
    if (measured <= maxBytes) break
    // What escaping adds depends on what stays, so come close first and then correct.
    const bytes = byteSize(left)
    left = shareRoom(
      left,
      bytes > maxBytes && measured >= bytes ? maxBytes : Math.floor((bytes * maxBytes) / measured),
      cuttables
    )
  }
  return left
}

/** Values that cannot be cut come first. Each kind then gets what the later ones leave, and at least an equal share. */
function shareRoom(
  values: Values,
  maxBytes: number,
  cuttables: readonly Cuttable[]
): Values | undefined {
  const all = Array.from(values)
  const kinds = cuttables
    .map(kind => ({ kind, pairs: all.filter(pair => kind.owns(...pair)) }))
    .filter(({ pairs }) => pairs.length > 0)
  if (kinds.length === 0) return undefined

  const result = new Map(values)
  for (const [key] of kinds.flatMap(({ pairs }) => pairs)) result.delete(key)
  // Plain values may depend on each other, so they go together. They must not take the messages or the form along.
  if (byteSize(result) > maxBytes) result.clear()

  for (const [index, { kind, pairs }] of kinds.entries()) {
    const room = maxBytes - '{'.length - totalBytes(Array.from(result))
    const later = totalBytes(kinds.slice(index + 1).flatMap(other => other.pairs))
    const share = Math.max(room - later, room / (kinds.length - index))
    for (const [key, json] of totalBytes(pairs) <= share ? pairs : kind.cut(pairs, share)) {
      result.set(key, json)
    }
  }
  return result
}

/** Keeps each item in turn for which there is still room. */
export function thoseThatFit<Item>(
  items: readonly Item[],
  room: number,
  bytesOf: (item: Item) => number
): Item[] {
  return items.filter(item => {
    const bytes = bytesOf(item)
    if (bytes > room) return false
    room -= bytes
    return true
  })
}

export function pairBytes([key, json]: Pair): number {
  return valueBytes(key, json)
}

function totalBytes(pairs: Pair[]): number {
  return pairs.reduce((sum, pair) => sum + pairBytes(pair), 0)
}
