// Turns the arguments of `request.flash` into JSON. @fastify/flash takes any value as a message, so
// nothing here throws for a value.
import { format, inspect, types } from 'node:util'
import { InvalidArgument } from '../base/errors.js'

// Small enough that a full cookie loses little more than it must, and large enough that the notes'
// ids take little room.
const NOTE_LENGTH = 256

/**
 * Takes the arguments after the type. Gives the messages as JSON, in groups that each become one
 * note. A long list can then be cut rather than lost whole.
 */
export function toMessageGroups(args: unknown[]): string[][] {
  let group: string[] = []
  let groupLength = 0
  const groups = [group]
  for (const message of messagesIn(args)) {
    const json = anyValueToJson(message)
    if (groupLength > 0 && groupLength + json.length > NOTE_LENGTH) {
      group = []
      groupLength = 0
      groups.push(group)
    }
    group.push(json)
    groupLength += json.length
  }
  return groups
}

/** The arguments are one message, an array of them, or those of `util.format`. */
function messagesIn(args: unknown[]): unknown[] {
  if (args.length === 0) {
    throw new InvalidArgument(
      "Provide a message to flash. The call is request.flash('info', 'Saved')"
    )
  }
  const [first] = args
  if (Array.isArray(first)) return first
  return args.length > 1 ? [format(...args)] : [first]
}

/** An error becomes its message, which JSON would lose. A cycle is left out. */
function anyValueToJson(message: unknown): string {
  if (typeof message === 'string') return JSON.stringify(message)

  // The objects on the way from the message down to the part in hand.
  const parents: unknown[] = []
  function replace(this: Record<string, unknown>, name: string, part: unknown): unknown {
    const original = this[name]
    if (original instanceof Error || types.isNativeError(original)) return String(original.message)
    if (typeof part === 'bigint') return String(part)
    if (typeof part !== 'object' || part === null) return part

    // JSON.stringify does not say when it leaves an object, so we drop those below the parent.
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
