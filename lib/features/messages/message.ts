import { InvalidArgument } from '../../base/errors.js'
import { toJson } from '../../core/batch/to-json.js'
import { newToken } from '../../core/batch/token.js'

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

/**
 * Each message is a value of its own in the batch, under a random key. So adding a message does not
 * rewrite the others, and two batches can be merged without losing any.
 */
export function newMessageKey(): string {
  return `~m:${newToken(8)}`
}

export function isMessageKey(key: string): boolean {
  return /^~m:[\w-]{8}$/.test(key)
}

export function reachesLevel(level: MessageLevel, minLevel: MessageLevel): boolean {
  return LEVELS.indexOf(level) >= LEVELS.indexOf(minLevel)
}

/** Checks the arguments of `deferMessage`. It keeps no more of the text than could ever fit. */
export function toMessageJson(
  level: MessageLevel,
  text: string,
  data: unknown,
  maxBytes: number
): string {
  if (!LEVELS.includes(level) || typeof text !== 'string') {
    throw new InvalidArgument(
      `deferMessage(level, text) takes one of ${LEVELS.join(', ')}, and a string. ` +
        'For an error, pass its message'
    )
  }
  const members = [JSON.stringify(level), JSON.stringify(text.slice(0, maxBytes))]
  if (data !== undefined) members.push(toJson("the message's data", data))
  return `[${members.join(',')}]`
}

export function parseMessage(json: string): DeferredMessage {
  const [level, text, data] = JSON.parse(json) as MessageTuple
  return data === undefined ? { level, text } : { level, text, data }
}
