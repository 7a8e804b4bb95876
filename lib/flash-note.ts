import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import { InvalidArgument, InvalidOption } from './base/errors.js'
import { groupPairs, isRecord } from './base/helpers.js'
import { oneOf, resolveOptions, text, type Rules } from './base/options.js'
import { toJson } from './core/batch/values.js'
import { Engine, claim, toPlugin } from './core/engine/engine.js'
import { sharedRules, type SharedOptions } from './core/engine/settings.js'
import { provide, watchReads } from './core/engine/views.js'
import { paramNameRule } from './core/http/url.js'
import { cuttableNotes, peekNotes, queueOf, type QueuedNote } from './compat/queue.js'
import { SESSION_VERSION } from './core/storage/format.js'
import { isNote, type NotesFormat } from './core/storage/session-notes.js'

export interface FlashNoteOptions extends SharedOptions {
  /**
   * The queue's shape: the latest note, an array of notes, or either of those for each key.
   * @default 'multiple'
   */
  queue?: 'single' | 'multiple' | 'key_single' | 'key_multiple'
  /**
   * What a call's arguments become: the first of them, one joined string, an array when there are several, or always an array.
   * @default 'auto'
   */
  arguments?: 'single' | 'join' | 'auto' | 'array'
  /**
   * When notes are spent: only by `flashFlush`, at the end of the request, all when a template reads one,
   * or each key as a template reads it. `'by_key'` needs a `key_*` queue.
   * @default 'when_used'
   */
  dequeue?: 'never' | 'always' | 'when_used' | 'by_key'
  /**
   * The template variable, which Dancer calls a token.
   * @default 'flash'
   */
  tokenName?: string
  /**
   * The session key of waiting notes, and the prefix of the batches' keys.
   * @default '_flash'
   */
  sessionHashKey?: string
  /**
   * What `arguments: 'join'` puts between the arguments.
   * @default ''
   */
  separator?: string
  /**
   * The query parameter that carries the token.
   * @default 'noteid'
   */
  paramName?: string
}

declare module 'fastify' {
  interface FastifyReply {
    /** Queues a note and returns it. With a `key_*` queue, the first argument is the key. */
    flashNote(first: unknown, ...rest: unknown[]): unknown
    /** Takes the whole queue; `undefined` when it is empty. */
    flashFlush(): unknown
    /** Takes the values of these keys from a `key_*` queue. */
    flashFlush(...keys: string[]): unknown[]
  }
}

const PLUGIN = 'fastify-deferred/flash-note'

const rules: Rules<FlashNoteOptions> = {
  queue: oneOf(['single', 'multiple', 'key_single', 'key_multiple'], 'multiple'),
  arguments: oneOf(['single', 'join', 'auto', 'array'], 'auto'),
  dequeue: oneOf(['never', 'always', 'when_used', 'by_key'], 'when_used'),
  tokenName: text('flash'),
  sessionHashKey: text('_flash'),
  separator: { fallback: '', expected: 'a string', accepts: value => typeof value === 'string' },
  paramName: paramNameRule('noteid'),
  ...sharedRules
}

function notesFormatAt(key: string): NotesFormat {
  return {
    key,
    read: stored =>
      isRecord(stored) && stored.v === SESSION_VERSION && Array.isArray(stored.notes)
        ? stored.notes.filter(isNote)
        : [],
    write: notes => ({ v: SESSION_VERSION, notes })
  }
}

async function flashNote(app: FastifyInstance, given: FlashNoteOptions): Promise<void> {
  const options = resolveOptions(PLUGIN, given, rules)
  const { queue, dequeue, tokenName, sessionHashKey } = options
  const keyed = queue.startsWith('key_')
  const single = queue.endsWith('single')
  if (dequeue === 'by_key' && !keyed) {
    throw new InvalidOption(PLUGIN, "dequeue 'by_key' needs queue 'key_single' or 'key_multiple'")
  }

  const notesFormat = dequeue === 'always' ? undefined : notesFormatAt(sessionHashKey)
  const settings = {
    ...options,
    plugin: PLUGIN,
    keyPrefix: sessionHashKey,
    cuttables: [cuttableNotes],
    notesFormat,
    passesOnUnread: true
  }
  const engine: Engine = new Engine(app, settings, {
    prepareReply: reply => provide(reply, tokenName, render),
    describeArrival(reply) {
      const notes = peekNotes(reply, engine)
      return notes.length === 0 ? {} : { [tokenName]: toQueue(notes) }
    }
  })
  claim(app, `The template variable "${tokenName}"`, `give ${PLUGIN} another tokenName`)

  function combine(args: unknown[]): unknown {
    if (options.arguments === 'join') {
      // Joining would hide a value that cannot be stored.
      toJson('the note', args)
      return args.join(options.separator)
    }
    return options.arguments === 'array' || (options.arguments === 'auto' && args.length > 1)
      ? args
      : args[0]
  }

  /** What each key holds. A queue without keys has everything under `''`. */
  function valuesByKey(notes: QueuedNote[]): Map<string, unknown> {
    return new Map(
      Array.from(groupPairs(notes), ([key, values]) => [key, single ? values.at(-1) : values])
    )
  }

  function toQueue(notes: QueuedNote[]): unknown {
    const values = valuesByKey(notes)
    return keyed && notes.length > 0 ? Object.fromEntries(values) : values.get('')
  }

  function render(reply: FastifyReply): unknown {
    const noteQueue = queueOf(reply, engine)
    const notes = noteQueue.list('rendered')
    const used = new Set<string>()
    function use(key: string): void {
      const group = dequeue === 'by_key' ? key : ''
      if (used.has(group)) return
      used.add(group)
      noteQueue.mark(
        dequeue === 'by_key' ? notes.filter(note => note[0] === key) : notes,
        dequeue === 'never' ? 'peeked' : 'rendered'
      )
    }

    const value = toQueue(notes)
    if (queue !== 'single' && value !== undefined) return watchReads(value as object, use)
    // A lone note may be a string, and nothing can watch a template read that.
    use('')
    return value
  }

  app.decorateReply('flashNote', function (...args: unknown[]) {
    if (args.length === 0) throw new InvalidArgument('flashNote needs at least one argument')
    const key = keyed ? args.shift() : ''
    if (typeof key !== 'string') {
      throw new InvalidArgument(`With queue '${queue}', flashNote takes a string key first`)
    }
    const note = combine(args)
    queueOf(this, engine).add(key, note, single)
    return note
  })

  app.decorateReply('flashFlush', function (this: FastifyReply, ...keys: string[]) {
    const notes = queueOf(this, engine)
    if (keys.length === 0) return toQueue(notes.take())
    if (!keyed || keys.some(key => typeof key !== 'string')) {
      throw new InvalidArgument(
        "flashFlush takes string keys, and only with queue 'key_single' or 'key_multiple'"
      )
    }
    const values = valuesByKey(notes.take(keys))
    return keys.map(key => values.get(key))
  } as FastifyReply['flashFlush'])
}

const fastifyFlashNote: FastifyPluginAsync<FlashNoteOptions> = toPlugin(flashNote, PLUGIN, {
  fastifyFlashNote: flashNote
})

export { fastifyFlashNote, fastifyFlashNote as default, fastifyFlashNote as 'module.exports' }
