import { format } from 'node:util'
import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import fp from 'fastify-plugin'
import { InvalidArgument } from './errors.js'
import { claim, install } from './lifecycle.js'
import { groupByKey, notesOf, type Note, type Shelf } from './notes.js'
import { queryName, resolveOptions, sharedRules, type Rules, type SharedOptions } from './options.js'
import { isRecord } from './values.js'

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

const rules: Rules<FlashOptions> = { paramName: queryName('flashid'), ...sharedRules }

// The key and shape that @fastify/flash uses, so live sessions survive a switch in either direction.
const shelf: Shelf = {
  key: 'flash',
  read: stored => Object.entries(isRecord(stored) ? stored : {}).flatMap(([type, messages]): Note[] => {
    if (!Array.isArray(messages)) return []
    return messages.length === 0 ? [[type, []]] : messages.map(message => [type, [message]])
  }),
  write: notes => byType(notes.map(([key, value]) => ({ key, value })))
}

/** A note holds the messages of one call. */
function byType (notes: ReadonlyArray<{ key: string, value: unknown }>): Record<string, string[]> {
  return Object.fromEntries(Array.from(groupByKey(notes), ([type, calls]) => [type, calls.flat() as string[]]))
}

async function flash (app: FastifyInstance, given: FlashOptions): Promise<void> {
  const channel = install(app, { ...resolveOptions(PLUGIN, given, rules), plugin: PLUGIN, keyPrefix: 'flash_', shelfKey: shelf.key, equip })
  claim(app, `The session key "${shelf.key}"`, 'give fastify-deferred/flash-note another sessionHashKey')

  // Not decorators: @fastify/passport registers @fastify/flash, which would clash with them.
  function equip (reply: FastifyReply): void {
    reply.request.flash = add.bind(undefined, reply)
    reply.flash = take.bind(undefined, reply)
  }

  function add (reply: FastifyReply, type: string, ...message: unknown[]): number {
    if (typeof type !== 'string' || message.length === 0) {
      throw new InvalidArgument("Provide a message to flash. The call is request.flash('info', 'Saved')")
    }
    const [first] = message
    const notes = notesOf(reply, channel, shelf)
    notes.add([type, Array.isArray(first) ? first : [message.length > 1 ? format(...message) : first]])
    return notes.list('taken').flatMap(note => note.key === type ? note.value : []).length
  }

  function take (reply: FastifyReply, type?: string): Record<string, string[]> | string[] {
    const notes = notesOf(reply, channel, shelf)
    return type ? notes.take([type]).flatMap(note => note.value as string[]) : byType(notes.take())
  }
}

const fastifyFlash: FastifyPluginAsync<FlashOptions> = fp(flash, { fastify: '5.x', name: PLUGIN })

export { fastifyFlash as default, fastifyFlash as 'module.exports' }
