// fastify-deferred/flash-note: a queue of notes, as in Perl's Dancer::Plugin::FlashNote.
import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import { InvalidArgument, InvalidOption } from './base/errors.js'
import { groupPairs, isRecord } from './base/helpers.js'
import { oneOf, resolveOptions, text, type Rules } from './base/options.js'
import { watchReads } from './base/watch-reads.js'
import { Notes } from './compat/notes.js'
import type { QueuedNote } from './compat/queue.js'
import { SessionNotes, isNote, type NotesFormat } from './compat/session-notes.js'
import { toJson } from './core/batch/to-json.js'
import { claim } from './core/engine/scope.js'
import { sharedRules, type SharedOptions } from './core/engine/shared-options.js'
import { toPlugin } from './core/engine/to-plugin.js'
import { paramNameRule } from './core/http/url.js'
import { SESSION_VERSION } from './core/storage/format.js'
import { addTemplateVariable } from './host/view.js'

export interface FlashNoteOptions extends SharedOptions {
  /**
   * The queue's shape: the latest note, an array of notes, or either of those for each key.
   * @default 'multiple'
   */
  queue?: 'single' | 'multiple' | 'key_single' | 'key_multiple'
  /**
   * What a call's arguments become: the first of them, one joined string, an array when there are
   * several, or always an array.
   * @default 'auto'
   */
  arguments?: 'single' | 'join' | 'auto' | 'array'
  /**
   * When notes are spent: only by `flashFlush`, at the end of the request, all when a template
   * reads one, or each key as a template reads it. `'by_key'` needs a `key_*` queue.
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

const notesFormat: NotesFormat = {
  read(stored) {
    if (!isRecord(stored) || stored.v !== SESSION_VERSION) return []
    return Array.isArray(stored.notes) ? stored.notes.filter(isNote) : []
  },
  write: notes => ({ v: SESSION_VERSION, notes })
}

/** A queue without keys has all its notes under this one. */
const NO_KEY = ''

async function flashNote(app: FastifyInstance, given: FlashNoteOptions): Promise<void> {
  const options = resolveOptions(PLUGIN, given, rules)
  const { queue, dequeue, tokenName, sessionHashKey } = options
  const hasKeys = queue.startsWith('key_')
  const keepsOnlyLatest = queue.endsWith('single')
  if (dequeue === 'by_key' && !hasKeys) {
    throw new InvalidOption(PLUGIN, "dequeue 'by_key' needs queue 'key_single' or 'key_multiple'")
  }

  const inSession = dequeue === 'always' ? undefined : new SessionNotes(sessionHashKey, notesFormat)
  const settings = {
    ...options,
    plugin: PLUGIN,
    keyPrefix: sessionHashKey,
    prepareReply,
    describeArrival
  }
  const notes = new Notes(app, settings, inSession)
  claim(app, `The template variable "${tokenName}"`, `give ${PLUGIN} another tokenName`)

  function prepareReply(reply: FastifyReply): void {
    addTemplateVariable(reply, tokenName, readForTemplate)
  }

  function describeArrival(reply: FastifyReply): Record<string, unknown> {
    const arrived = notes.peek(reply)
    return arrived.length === 0 ? {} : { [tokenName]: toQueueShape(arrived) }
  }

  /** Makes a note of a call's arguments, as the option `arguments` says. */
  function toNote(args: unknown[]): unknown {
    switch (options.arguments) {
      case 'single':
        return args[0]
      case 'join':
        // This throws for a value that cannot be stored, which joining would hide.
        toJson('the note', args)
        return args.join(options.separator)
      case 'auto':
        return args.length > 1 ? args : args[0]
      case 'array':
        return args
    }
  }

  function valuesByKey(queued: QueuedNote[]): Map<string, unknown> {
    const byKey = new Map<string, unknown>()
    for (const [key, values] of groupPairs(queued)) {
      byKey.set(key, keepsOnlyLatest ? values.at(-1) : values)
    }
    return byKey
  }

  /** The notes in the shape that the option `queue` names. `undefined` if there are none. */
  function toQueueShape(queued: QueuedNote[]): unknown {
    if (queued.length === 0) return undefined
    const byKey = valuesByKey(queued)
    return hasKeys ? Object.fromEntries(byKey) : byKey.get(NO_KEY)
  }

  function readForTemplate(reply: FastifyReply): unknown {
    const noteQueue = notes.queueOf(reply)
    const queued = noteQueue.list('rendered')
    const read = dequeue === 'never' ? 'peeked' : 'rendered'

    // A template may read in a loop, so each group of notes is marked only once.
    const markedGroups = new Set<string>()
    function onRead(key: string): void {
      const group = dequeue === 'by_key' ? key : NO_KEY
      if (markedGroups.has(group)) return
      markedGroups.add(group)
      const shown = dequeue === 'by_key' ? queued.filter(([noteKey]) => noteKey === key) : queued
      noteQueue.mark(shown, read)
    }

    const value = toQueueShape(queued)
    if (queue !== 'single' && value !== undefined) return watchReads(value as object, onRead)
    // A lone note may be a string, and we cannot watch a template read a string.
    onRead(NO_KEY)
    return value
  }

  app.decorateReply('flashNote', function (...args: unknown[]) {
    if (args.length === 0) throw new InvalidArgument('flashNote needs at least one argument')
    const [key, ...parts] = hasKeys ? args : [NO_KEY, ...args]
    if (typeof key !== 'string') {
      throw new InvalidArgument(`With queue '${queue}', flashNote takes a string key first`)
    }
    const note = toNote(parts)
    notes.queueOf(this).add(key, note, keepsOnlyLatest)
    return note
  })

  function flashFlush(this: FastifyReply, ...keys: string[]): unknown {
    const noteQueue = notes.queueOf(this)
    if (keys.length === 0) return toQueueShape(noteQueue.take())
    if (!hasKeys || keys.some(key => typeof key !== 'string')) {
      throw new InvalidArgument(
        "flashFlush takes string keys, and only with queue 'key_single' or 'key_multiple'"
      )
    }
    const byKey = valuesByKey(noteQueue.take(keys))
    return keys.map(key => byKey.get(key))
  }
  app.decorateReply('flashFlush', flashFlush as FastifyReply['flashFlush'])
}

const fastifyFlashNote: FastifyPluginAsync<FlashNoteOptions> = toPlugin(flashNote, PLUGIN, {
  fastifyFlashNote: flashNote
})

export { fastifyFlashNote, fastifyFlashNote as default, fastifyFlashNote as 'module.exports' }
