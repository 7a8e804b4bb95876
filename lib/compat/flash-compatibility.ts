// What an app that was written for @fastify/flash relies on: its name, its decorators, and that any value can be a message.
import { inspect, types } from 'node:util'
import type { FastifyInstance } from 'fastify'
import fp from 'fastify-plugin'

/** Makes the scope look as it would with @fastify/flash, to plugins that ask for it by name or by its decorators. */
export async function standInForFlash(
  app: FastifyInstance,
  onRequest: unknown,
  onReply: unknown
): Promise<void> {
  await app.register(fp(async () => {}, { name: '@fastify/flash' }))
  if (app.hasRequestDecorator('flash')) return

  for (const [method, flash] of [
    ['decorateRequest', onRequest],
    ['decorateReply', onReply]
  ] as const) {
    const decorate = app[method] as (this: FastifyInstance, ...args: unknown[]) => FastifyInstance
    decorate.call(app, 'flash', flash)
    // @fastify/passport registers the real @fastify/flash, which Fastify would stop for decorating the name again.
    app[method] = function (this: FastifyInstance, ...args: unknown[]) {
      return args[0] === 'flash' ? this : decorate.apply(this, args)
    } as never
  }
}

// Small enough that a full cookie loses little more than it must, and large enough that the notes' ids take little room.
const NOTE_LENGTH = 256

/** The messages as JSON, in groups that each become one note. A long list can then be cut rather than lost whole. */
export function toMessageGroups(messages: unknown[]): string[][] {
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
function toMessageJson(message: unknown): string {
  if (typeof message === 'string') return JSON.stringify(message)

  const parents: unknown[] = []
  function replace(this: Record<string, unknown>, name: string, part: unknown): unknown {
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
