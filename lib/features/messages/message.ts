import { InvalidArgument } from '../../base/errors.js'
import { newToken, toJson } from '../../core/batch/values.js'

/** Lowest first. */
export const LEVELS = ['debug', 'info', 'success', 'warning', 'error'] as const

export type MessageLevel = (typeof LEVELS)[number]

export interface DeferredMessage {
  level: MessageLevel
  text: string
  data?: unknown
}

/** A message as it is stored. */
export type MessageTuple = [level: MessageLevel, text: string, data?: unknown]

// Each message is a value of its own in the batch. So adding one does not rewrite the others, and two batches can join.
const KEY = /^~m:[\w-]{8}$/

export function newMessageKey(): string {
  return `~m:${newToken(8)}`
}

export function isMessageKey(key: string): boolean {
  return KEY.test(key)
}

/** Checks the arguments of `deferMessage`. No more of the text is kept than could ever fit. */
export function toMessageJson(
  level: MessageLevel,
  text: string,
  data: unknown,
  maxBytes: number
): string {
  if (!LEVELS.includes(level) || typeof text !== 'string') {
    throw new InvalidArgument(
      `deferMessage(level, text) takes one of ${LEVELS.join(', ')}, and a string. For an error, pass its message`
    )
  }
  const start = JSON.stringify([level, text.slice(0, maxBytes)])
  return data === undefined ? start : `${start.slice(0, -1)},${toJson("the message's data", data)}]`
}

export function parseMessage(json: string): DeferredMessage {
  const [level, text, data] = JSON.parse(json) as MessageTuple
  return data === undefined ? { level, text } : { level, text, data }
}
