// Makes values fit a limit. Every limit goes through `cutToFit`: a batch's own, a cookie's and a
// header's. The features say how their kinds of value can be made smaller.
import { sumOf } from '../../base/helpers.js'
import { byteSize, valueBytes, type Values } from './values.js'

export type Pair = [key: string, json: string]

/** A kind of value that can be shortened or left out when room is short. */
export interface Cuttable {
  /** Whether a value is of this kind. */
  owns(key: string, json: string): boolean
  /**
   * What stays of these values if they may take `room` bytes in all.
   * `pairs` has the oldest first, and is never empty.
   */
  cut(pairs: Pair[], room: number): Pair[]
}

/**
 * Gives `values`, or less of them, within `maxBytes`. Gives `undefined` if they are too large and
 * none can be cut. `measure` is their size in the form in which they will be kept.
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
    left = shareRoom(left, nextTarget(byteSize(left), measured, maxBytes), cuttables)
  }
  return left
}

/**
 * The size of plain JSON to aim for next. What escaping or encryption adds depends on which values
 * stay. So the first round ignores it, and later rounds scale by what was measured.
 */
function nextTarget(jsonBytes: number, measured: number, maxBytes: number): number {
  const isFirstRound = jsonBytes > maxBytes && measured >= jsonBytes
  return isFirstRound ? maxBytes : Math.floor((jsonBytes * maxBytes) / measured)
}

/**
 * Values that cannot be cut get their room first. Each kind then gets what the later kinds would
 * leave over, and at least an equal share.
 */
function shareRoom(
  values: Values,
  maxBytes: number,
  cuttables: readonly Cuttable[]
): Values | undefined {
  const all = Array.from(values)
  const groups = cuttables
    .map(kind => ({ kind, pairs: all.filter(([key, json]) => kind.owns(key, json)) }))
    .filter(({ pairs }) => pairs.length > 0)
  if (groups.length === 0) return undefined

  const result = new Map(values)
  for (const [key] of groups.flatMap(({ pairs }) => pairs)) result.delete(key)
  // The app's own values may depend on each other, so if they are too large they all go.
  // The values that can be cut still get their chance.
  if (byteSize(result) > maxBytes) result.clear()

  for (const [index, { kind, pairs }] of groups.entries()) {
    const room = maxBytes - '{'.length - sumOf(result, pairBytes)
    const wantedLater = sumOf(groups.slice(index + 1), later => sumOf(later.pairs, pairBytes))
    const equalShare = room / (groups.length - index)
    const share = Math.max(room - wantedLater, equalShare)
    const kept = sumOf(pairs, pairBytes) <= share ? pairs : kind.cut(pairs, share)
    for (const [key, json] of kept) result.set(key, json)
  }
  return result
}

/** Goes through the items in order, and keeps each for which there is still room. */
export function thoseThatFit<Item>(
  items: readonly Item[],
  room: number,
  bytesOf: (item: Item) => number
): Item[] {
  const kept: Item[] = []
  let roomLeft = room
  for (const item of items) {
    const bytes = bytesOf(item)
    if (bytes > roomLeft) continue
    kept.push(item)
    roomLeft -= bytes
  }
  return kept
}

export function pairBytes([key, json]: Pair): number {
  return valueBytes(key, json)
}
