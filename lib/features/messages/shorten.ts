import { pairBytes, type Cuttable, type Pair } from '../../core/batch/fit.js'
import { jsonBytes, valueBytes } from '../../core/batch/values.js'
import { isMessageKey, type MessageTuple } from './message.js'

const ELLIPSIS = '…'
// In a flood, fewer messages that can be read are worth more than many stumps.
const MIN_SHARE_BYTES = 256

export const cuttableMessages: Cuttable = { owns: isMessageKey, cut: cutMessages }

/** Cuts the longest to an equal share. If even the smallest share is too much, keeps the first ones and the last, which often sums them up. */
function cutMessages(messages: Pair[], room: number): Pair[] {
  const cost = (pair: Pair): number => Math.min(pairBytes(pair), MIN_SHARE_BYTES)
  const last = messages.at(-1)!
  const kept: Pair[] = []
  let total = cost(last)
  for (const message of messages.slice(0, -1)) {
    total += cost(message)
    if (total > room) break
    kept.push(message)
  }
  kept.push(last)

  const share = equalShare(kept.map(pairBytes), room)
  return kept.flatMap(([key, json]): Pair[] => {
    const cut =
      valueBytes(key, json) <= share
        ? json
        : cutMessage(JSON.parse(json), share - valueBytes(key, ''))
    return cut === undefined ? [] : [[key, cut]]
  })
}

/** The largest limit under which all the sizes together fit in `room`. */
function equalShare(sizes: number[], room: number): number {
  for (const [index, size] of sizes.sort((a, b) => a - b).entries()) {
    const share = Math.floor(room / (sizes.length - index))
    if (size > share) return share
    room -= size
  }
  return Infinity
}

/** Data cannot be cut, so it goes if it would take more than half. */
function cutMessage([level, text, ...data]: MessageTuple, maxBytes: number): string | undefined {
  const rest = jsonBytes(data) > maxBytes / 2 ? [] : data
  if (jsonBytes([level, text, ...rest]) <= maxBytes) return JSON.stringify([level, text, ...rest])

  let room = maxBytes - jsonBytes([level, ELLIPSIS, ...rest])
  if (room < 0) return undefined
  let length = 0
  // By code point, so that no character is split.
  for (const char of text) {
    room -= jsonBytes(char) - '""'.length
    if (room < 0) break
    length += char.length
  }
  return JSON.stringify([level, text.slice(0, length) + ELLIPSIS, ...rest])
}
