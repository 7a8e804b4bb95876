import { inspect, types } from 'node:util'

// Small enough that a full cookie loses little more than it must, and large enough that the notes' ids take little room.
const NOTE_LENGTH = 256

/** The messages as JSON, in groups that each become one note. A long list can then be cut rather than lost whole. */
export function toMessageGroups (messages: unknown[]): string[][] {
  const groups: string[][] = [[]]
  let length = 0
  for (const message of messages) {
    const json = toMessageJson(message)
    if (length > 0 && length + json.length > NOTE_LENGTH) {
      groups.push([])
      length = 0
    }
    groups.at(-1)!.push(json)
    length += json.length
  }
  return groups
}

/** @fastify/flash takes any value, so this never throws. An error becomes its message, which JSON would lose. */
function toMessageJson (message: unknown): string {
  if (typeof message === 'string') return JSON.stringify(message)

  const parents: unknown[] = []
  function replace (this: Record<string, unknown>, name: string, part: unknown): unknown {
    const original = this[name]
    if (original instanceof Error || types.isNativeError(original)) return String(original.message)
    if (typeof part === 'bigint') return String(part)
    if (typeof part !== 'object' || part === null) return part

    parents.length = parents.lastIndexOf(this) + 1
    if (parents.includes(part)) return undefined
    parents.push(part)
    return part
  }

  try {
    return JSON.stringify(message, replace) ?? 'null'
  } catch {
    // A getter or a toJSON threw, or the value is nested too deeply.
    return JSON.stringify(inspect(message, { customInspect: false }))
  }
}
