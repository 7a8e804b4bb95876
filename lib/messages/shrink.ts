import { byteSize, jsonBytes, valueBytes, type Values } from '../batch/values.js'
import { FORM_KEY } from '../form/form.js'
import { formIn, shrinkForm } from '../form/shrink.js'
import { isMessageKey, type MessageTuple } from './message.js'

type Message = [key: string, json: string]

const ELLIPSIS = '…'
// In a flood, fewer messages that can be read are worth more than many stumps.
const MIN_SHARE_BYTES = 256

/** The main entry point's `shrink`. A visitor decides how long messages and a form are, so these give way, each down to half of the room. */
export function shrinkMessagesAndForm (values: Values, maxBytes: number): Values | undefined {
  const messages = Array.from(values).filter(([key]) => isMessageKey(key))
  if (messages.length === 0) return shrinkForm(values, maxBytes)

  const result = new Map(values)
  for (const [key] of messages) result.delete(key)
  const plain = new Map(result)
  if (formIn(values) !== undefined) plain.delete(FORM_KEY)
  if (byteSize(plain) > maxBytes) {
    // These cannot arrive in any case, and must not take the messages with them.
    for (const key of plain.keys()) result.delete(key)
    plain.clear()
  }

  const room = Math.max(maxBytes - byteSize(result), (maxBytes - byteSize(plain)) / 2)
  for (const [key, json] of cutMessages(messages, room)) result.set(key, json)
  return byteSize(result) <= maxBytes ? result : shrinkForm(result, maxBytes)
}

/** Cuts the longest to an equal share. If even the smallest share is too much, keeps the first ones and the last, which often sums them up. */
function cutMessages (messages: Message[], room: number): Message[] {
  const cost = ([key, json]: Message): number => Math.min(valueBytes(key, json), MIN_SHARE_BYTES)
  const last = messages.at(-1)!
  const kept: Message[] = []
  let total = cost(last)
  for (const message of messages.slice(0, -1)) {
    total += cost(message)
    if (total > room) break
    kept.push(message)
  }
  kept.push(last)

  const share = equalShare(kept.map(([key, json]) => valueBytes(key, json)), room)
  return kept.flatMap(([key, json]): Message[] => {
    const cut = valueBytes(key, json) <= share ? json : cutMessage(JSON.parse(json), share - valueBytes(key, ''))
    return cut === undefined ? [] : [[key, cut]]
  })
}

/** The largest limit under which all the sizes together fit in `room`. */
function equalShare (sizes: number[], room: number): number {
  for (const [index, size] of sizes.sort((a, b) => a - b).entries()) {
    const share = Math.floor(room / (sizes.length - index))
    if (size > share) return share
    room -= size
  }
  return Infinity
}

/** Data cannot be cut, so it goes if it would take more than half. */
function cutMessage ([level, text, ...data]: MessageTuple, maxBytes: number): string | undefined {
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
