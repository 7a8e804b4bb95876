import type { FastifyInstance, FastifyReply } from 'fastify'
import { Batch } from '../core/batch/batch.js'
import { pairBytes, thoseThatFit, type Cuttable } from '../core/batch/fit.js'
import { Engine } from '../core/engine/engine.js'
import { attachState } from '../core/engine/reply-state.js'
import type { Settings } from '../core/engine/settings.js'
import { passOnToNextPage } from './pass-on.js'
import { NoteQueue, type QueuedNote } from './queue.js'
import type { SessionNotes } from './session-notes.js'

type NotesSettings = Omit<Settings, 'cuttables' | 'passOn' | 'sessionMember'>

/** In a batch, the first notes that fit stay. */
const firstNotes: Cuttable = {
  owns: () => true,
  cut: (pairs, room) => thoseThatFit(pairs, room, pairBytes)
}

/** What the two flash entry points build on: an engine, and a queue of notes for each reply. */
export class Notes {
  readonly #engine: Engine
  readonly #inSession: SessionNotes | undefined

  /** Without `inSession`, notes last only for the request that has set them. */
  constructor(app: FastifyInstance, settings: NotesSettings, inSession: SessionNotes | undefined) {
    this.#inSession = inSession
    this.#engine = new Engine(app, {
      ...settings,
      cuttables: [firstNotes],
      sessionMember: inSession,
      passOn: (context, outcome, arrival) =>
        passOnToNextPage(context, outcome, arrival, settings.ttl)
    })
  }

  queueOf(reply: FastifyReply): NoteQueue {
    const delivery = this.#engine.open(reply)
    if (delivery.strandedKeeper instanceof NoteQueue) return delivery.strandedKeeper
    const queue = this.#newQueue(reply, delivery.batch)
    delivery.strandedKeeper = queue
    return queue
  }

  /** Lists the notes, and leaves the request just as it would be without this call. */
  peek(reply: FastifyReply): QueuedNote[] {
    return this.#newQueue(reply, this.#engine.find(reply)?.batch).list('peeked')
  }

  #newQueue(reply: FastifyReply, carried: Batch | undefined): NoteQueue {
    const state = attachState(reply)
    const { settings } = this.#engine
    // Notes that last for one request go into a batch that no delivery knows of.
    const travels = carried !== undefined && this.#inSession !== undefined
    const batch = travels ? carried : new Batch(settings, state)
    return new NoteQueue(state, batch, this.#inSession, settings.maxBatchBytes)
  }
}
