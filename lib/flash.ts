import { format } from 'node:util'
import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import { Dropped, InvalidArgument } from './base/errors.js'
import { groupPairs, isRecord } from './base/helpers.js'
import { resolveOptions, type Rules } from './base/options.js'
import { Engine, claim, toPlugin } from './core/engine/engine.js'
import { sharedRules, type SharedOptions } from './core/engine/settings.js'
import { paramNameRule } from './core/http/url.js'
import { standInForFlash, toMessageGroups } from './compat/flash-compatibility.js'
import { cuttableNotes, peekNotes, queueOf, type QueuedNote } from './compat/queue.js'
import { storedNotes, type Note, type NotesFormat } from './core/storage/session-notes.js'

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
  read: stored =>
    Object.entries(isRecord(stored) ? stored : {}).flatMap(([type, messages]): Note[] => {
      if (!Array.isArray(messages)) return []
      return messages.length === 0 ? [[type, []]] : messages.map(message => [type, [message]])
    }),
  write: byType
}

/** For each request: what was added to the session since its notes were last cut. */
const uncutBytes = new WeakMap<FastifyRequest, number>()

/** A note holds a list of messages. */
function byType(notes: Note[] | QueuedNote[]): Record<string, string[]> {
  return Object.fromEntries(
    Array.from(groupPairs(notes), ([type, calls]) => [type, calls.flat() as string[]])
  )
}

/** Takes the arguments of `request.flash` after the type. */
function groupsOf(message: unknown[]): string[][] {
  if (message.length === 0) {
    throw new InvalidArgument(
      "Provide a message to flash. The call is request.flash('info', 'Saved')"
    )
  }
  const [first] = message
  return toMessageGroups(
    Array.isArray(first) ? first : [message.length > 1 ? format(...message) : first]
  )
}

async function flash(app: FastifyInstance, given: FlashOptions): Promise<void> {
  const settings = {
    ...resolveOptions(PLUGIN, given, rules),
    plugin: PLUGIN,
    keyPrefix: 'flash_',
    cuttables: [cuttableNotes],
    notesFormat,
    passesOnUnread: true
  }
  const engine: Engine = new Engine(app, settings, {
    prepareReply,
    describeArrival: reply => byType(peekNotes(reply, engine))
  })
  claim(
    app,
    `The session key "${notesFormat.key}"`,
    'give fastify-deferred/flash-note another sessionHashKey'
  )
  await standInForFlash(app, addToSession, function (this: FastifyReply, type?: unknown) {
    return take(this, type)
  })

  // These hide the decorators, which may be those of @fastify/flash. A request has no other way to its reply.
  function prepareReply(reply: FastifyReply): void {
    reply.request.flash = add.bind(undefined, reply)
    reply.flash = take.bind(undefined, reply)
  }

  function add(reply: FastifyReply, type: unknown, ...message: unknown[]): number {
    const queue = queueOf(reply, engine)
    let count = 0
    for (const group of groupsOf(message)) count = queue.addItems(String(type), group)
    return count
  }

  /** For a hook that runs ahead of ours. With no reply to carry a token, the messages wait in the session. */
  function addToSession(this: FastifyRequest, type: unknown, ...message: unknown[]): number {
    const json = `[${groupsOf(message).flat().join(',')}]`
    const session = engine.scope.sessionPlugin!.open(this, undefined)
    const listOfType = (): unknown =>
      Object.getOwnPropertyDescriptor(session?.get(notesFormat.key) ?? {}, String(type))?.value
    const list = listOfType()
    // Cutting takes time in proportion to all the notes, so a flood is cut once for each limit's worth.
    const uncut = (uncutBytes.get(this) ?? Infinity) + json.length
    const appends = Array.isArray(list) && uncut <= settings.maxBatchBytes
    uncutBytes.set(this, appends ? uncut : 0)
    if (appends) return list.push(...JSON.parse(json))

    const notes = [
      ...notesFormat.read(session?.get(notesFormat.key)),
      ...notesFormat.read({ [String(type)]: JSON.parse(json) })
    ]
    const { stored, isWhole } = storedNotes(notes, notesFormat, settings.maxBatchBytes)
    if (!isWhole) {
      this.log.error(
        new Dropped(
          'the messages that wait in the session outgrew maxBatchBytes. Read them on some page'
        )
      )
    }
    session?.set(notesFormat.key, stored)
    return (listOfType() as unknown[] | undefined)?.length ?? 0
  }

  function take(reply: FastifyReply, type?: unknown): Record<string, string[]> | string[] {
    const queue = queueOf(reply, engine)
    return type
      ? queue.take([String(type)]).flatMap(([, messages]) => messages as string[])
      : byType(queue.take())
  }
}

const fastifyFlash: FastifyPluginAsync<FlashOptions> = toPlugin(flash, PLUGIN, {
  fastifyFlash: flash
})

export { fastifyFlash, fastifyFlash as default, fastifyFlash as 'module.exports' }
