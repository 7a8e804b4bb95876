import { format } from 'node:util'
import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import { InvalidArgument } from './base/errors.js'
import { isRecord } from './base/guards.js'
import { resolveOptions, type Rules } from './base/options.js'
import { claim } from './engine/claim.js'
import { Engine } from './engine/engine.js'
import { toPlugin } from './engine/plugin.js'
import { sharedRules, type SharedOptions } from './engine/settings.js'
import { standInForFlash } from './notes/flash-decorators.js'
import { toMessageGroups } from './notes/flash-json.js'
import { groupByKey, peekNotes, queueOf, shrinkNotes } from './notes/queue.js'
import { newestThatFit, toStored, type Note, type NotesFormat } from './storage/session-notes.js'
import { paramNameRule } from './transport/url.js'

export interface FlashOptions extends SharedOptions {
  /**
   * The query parameter that carries the token.
   * @default 'flashid'
   */
  paramName?: string
}

// @fastify/passport declares these properties too, and TypeScript requires the types to be identical.
declare module 'fastify' {
  interface FastifyRequest {
    /** Adds a message, several, or one made by `util.format`. Returns how many there are of that type. */
    flash: (this: FastifyRequest, type: string, ...message: string[] | [string[]]) => number
  }
  interface FastifyReply {
    /** Takes the messages of one type as an array, or those of all types by type. */
    flash: (this: FastifyReply, type?: string) => { [type: string]: string[] } | string[]
  }
}

const PLUGIN = 'fastify-deferred/flash'

const rules: Rules<FlashOptions> = { paramName: paramNameRule('flashid'), ...sharedRules }

// The key and shape that @fastify/flash uses, so live sessions survive a switch in either direction.
const notesFormat: NotesFormat = {
  key: 'flash',
  read: stored => Object.entries(isRecord(stored) ? stored : {}).flatMap(([type, messages]): Note[] => {
    if (!Array.isArray(messages)) return []
    return messages.length === 0 ? [[type, []]] : messages.map(message => [type, [message]])
  }),
  write: notes => byType(notes.map(([key, value]) => ({ key, value })))
}

/** A note holds a list of messages. */
function byType (notes: ReadonlyArray<{ key: string, value: unknown }>): Record<string, string[]> {
  return Object.fromEntries(Array.from(groupByKey(notes), ([type, calls]) => [type, calls.flat() as string[]]))
}

/** Takes the arguments of `request.flash` after the type. */
function groupsOf (message: unknown[]): string[][] {
  if (message.length === 0) throw new InvalidArgument("Provide a message to flash. The call is request.flash('info', 'Saved')")
  const [first] = message
  return toMessageGroups(Array.isArray(first) ? first : [message.length > 1 ? format(...message) : first])
}

async function flash (app: FastifyInstance, given: FlashOptions): Promise<void> {
  const settings = { ...resolveOptions(PLUGIN, given, rules), plugin: PLUGIN, keyPrefix: 'flash_', shrink: shrinkNotes, notesFormat, passesOnUnread: true }
  const engine: Engine = new Engine(app, settings, { prepareReply, describeArrival: reply => byType(peekNotes(reply, engine)) })
  claim(app, `The session key "${notesFormat.key}"`, 'give fastify-deferred/flash-note another sessionHashKey')
  await standInForFlash(app, addToSession, function (this: FastifyReply, type?: unknown) { return take(this, type) })

  // These hide the decorators, which may be those of @fastify/flash. A request has no other way to its reply.
  function prepareReply (reply: FastifyReply): void {
    reply.request.flash = add.bind(undefined, reply)
    reply.flash = take.bind(undefined, reply)
  }

  function add (reply: FastifyReply, type: unknown, ...message: unknown[]): number {
    const queue = queueOf(reply, engine)
    let count = 0
    for (const group of groupsOf(message)) count = queue.addItems(String(type), group)
    return count
  }

  /** For a hook that runs ahead of ours. With no reply to carry a token, the messages wait in the session. */
  function addToSession (this: FastifyRequest, type: unknown, ...message: unknown[]): number {
    const added = groupsOf(message).map((group): Note => [String(type), JSON.parse(`[${group.join(',')}]`)])
    const session = engine.sessionPlugin!.open(this, undefined)
    const notes = newestThatFit([...notesFormat.read(session?.get(notesFormat.key)), ...added], notesFormat, settings.maxBatchBytes)
    session?.set(notesFormat.key, toStored(notes, notesFormat))
    return notes.flatMap(([key, messages]) => key === String(type) ? messages : []).length
  }

  function take (reply: FastifyReply, type?: unknown): Record<string, string[]> | string[] {
    const queue = queueOf(reply, engine)
    return type ? queue.take([String(type)]).flatMap(note => note.value as string[]) : byType(queue.take())
  }
}

const fastifyFlash: FastifyPluginAsync<FlashOptions> = toPlugin(flash, PLUGIN, { fastifyFlash: flash })

export { fastifyFlash, fastifyFlash as default, fastifyFlash as 'module.exports' }
