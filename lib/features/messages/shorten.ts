// How messages are cut when room is short.
import { pairBytes, type Cuttable, type Pair } from '../../core/batch/fit.js'
import { jsonBytes, valueBytes } from '../../core/batch/values.js'
import { isMessageKey, type MessageTuple } from './message.js'

const ELLIPSIS = '…'
// In a flood, a few messages that can be read are worth more than many that are cut to a word.
const MIN_SHARE_BYTES = 256

export const cuttableMessages: Cuttable = { owns: isMessageKey, cut: cutMessages }

/** Leaves short messages whole, and cuts the long ones to an equal share of what those leave. */
function cutMessages(messages: Pair[], room: number): Pair[] {
  const chosen = chooseMessages(messages, room)
  const share = equalShare(chosen.map(pairBytes), room)

  const result: Pair[] = []
  for (const [key, json] of chosen) {
    const fits = valueBytes(key, json) <= share
    const kept = fits ? json : shorten(JSON.parse(json), share - valueBytes(key, ''))
    if (kept !== undefined) result.push([key, kept])
  }
  return result
}

/**
 * If there is not even the smallest share for each message, we keep the first ones and the last,
 * which often sums the others up.
 */
function chooseMessages(messages: Pair[], room: number): Pair[] {
  const leastBytesOf = (pair: Pair): number => Math.min(pairBytes(pair), MIN_SHARE_BYTES)
  const last = messages.at(-1) as Pair
  const first: Pair[] = []
  let total = leastBytesOf(last)
  for (const message of messages.slice(0, -1)) {
    total += leastBytesOf(message)
    if (total > room) break
    first.push(message)
  }
  return [...first, last]
}

/** The largest size to which the long ones can be cut so that all of them fit in `room`. */
function equalShare(sizes: number[], room: number): number {
  const smallestFirst = sizes.toSorted((a, b) => a - b)
  let roomLeft = room
  for (const [index, size] of smallestFirst.entries()) {
    const share = Math.floor(roomLeft / (sizes.length - index))
    if (size > share) return share
    roomLeft -= size
  }
  return Infinity
}

/** Gives the message's JSON within `maxBytes`, or `undefined` if not even its level fits. */
function shorten([level, text, ...data]: MessageTuple, maxBytes: number): string | undefined {
  // Data cannot be cut, so it is left out if it would take more than half of the room.
  const keptData = jsonBytes(data) > maxBytes / 2 ? [] : data
  const withText = (some: string): string => JSON.stringify([level, some, ...keptData])
  if (Buffer.byteLength(withText(text)) <= maxBytes) return withText(text)

  const roomForText = maxBytes - Buffer.byteLength(withText(ELLIPSIS))
  return roomForText < 0 ? undefined : withText(startThatFits(text, roomForText) + ELLIPSIS)
}

/** The start of `text` that takes at most `maxBytes` in JSON. No character is cut in half. */
function startThatFits(text: string, maxBytes: number): string {
  let bytes = 0
  let length = 0
  for (const char of text) {
    bytes += jsonBytes(char) - '""'.length
    if (bytes > maxBytes) break
    length += char.length
  }
  return text.slice(0, length)
}
