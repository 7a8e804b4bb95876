import type { FastifyReply } from 'fastify'
import { Batch, type Read } from '../core/batch/batch.js'
import { pairBytes, thoseThatFit, type Cuttable } from '../core/batch/fit.js'
import { plan } from '../core/batch/plan.js'
import { newToken, type Values } from '../core/batch/values.js'
import { stateOf, type Engine } from '../core/engine/engine.js'
import type { Settings } from '../core/engine/settings.js'
import type { RequestContext } from '../core/session/context.js'
import { isNote, notesToValues, storedNotes, type Note } from '../core/storage/session-notes.js'
import type { Outcome } from '../core/transport/redirects.js'

export type QueuedNote = [key: string, value: unknown, id: string]

/** The notes that one key has. */
interface Tally {
  ids: string[]
  /** A note that is an array counts for its length. */
  items: number
}

export function queueOf(reply: FastifyReply, engine: Engine): NoteQueue {
  const delivery = engine.open(reply)
  if (delivery.notes instanceof NoteQueue) return delivery.notes
  return (delivery.notes = new NoteQueue(stateOf(reply), engine.settings, delivery.batch))
}

/** Lists the notes, and leaves the request as it would be without that. */
export function peekNotes(reply: FastifyReply, engine: Engine): QueuedNote[] {
  const state = stateOf(reply)
  return new NoteQueue(
    state,
    engine.settings,
    engine.find(reply)?.batch ?? new Batch(engine.settings, state)
  ).list('peeked')
}

/** In a batch, the first notes that fit stay. */
export const cuttableNotes: Cuttable = {
  owns: () => true,
  cut: (pairs, room) => thoseThatFit(pairs, room, pairBytes)
}

/**
 * One queue over two places: the notes that wait in the session, then those of the request's batch.
 * A new note joins the batch, and moves to the session if no token carries it.
 * Without `notesFormat` in the settings, notes last for this request only.
 */
export class NoteQueue {
  readonly cuttables = []
  readonly #context: RequestContext
  readonly #settings: Settings
  /** The request's batch. */
  readonly #batch: Batch
  /** The notes from the session, as a batch that has no token. */
  #inSession: Batch
  /** As JSON: the notes in the session when last seen, and the last that were meant to go there. */
  #seen = ''
  #planned = ''
  /** Built on first use, so that adding a note does not go through all the others. */
  #tallies: Map<string, Tally> | undefined

  constructor(context: RequestContext, settings: Settings, batch: Batch) {
    this.#context = context
    this.#settings = settings
    this.#batch = settings.notesFormat === undefined ? new Batch(settings, context) : batch
    this.#inSession = this.#toBatch(this.#readSession())
  }

  get key(): string | undefined {
    return this.#settings.notesFormat?.key
  }

  get wasRead(): boolean {
    return this.#inSession.wasRead || this.#batch.wasRead
  }

  onCutFromSession(): void {
    this.#seen = JSON.stringify(this.#readSession())
  }

  /** Throws if the note does not fit. With `replaces`, it takes the place of the notes with the same key. */
  add(key: string, value: unknown, replaces: boolean): void {
    const tally = this.#tallyOf(key)
    const id = newNoteId()
    this.#batch.set(id, [key, value], key || 'the note', replaces ? tally.ids : [])
    if (replaces) {
      for (const earlier of tally.ids.splice(0)) this.#inSession.delete(earlier)
    }
    tally.ids.push(id)
  }

  /** Adds a note of several items, given as JSON, that is dropped if it does not fit. Gives the number of the key's items. */
  addItems(key: string, items: string[]): number {
    const tally = this.#tallyOf(key)
    this.#batch.setCuttable(newNoteId(), `[${JSON.stringify(key)},[${items.join(',')}]]`)
    return (tally.items += items.length)
  }

  /** Oldest first. Listing a note is not yet a read of it. */
  list(read: Read): QueuedNote[] {
    this.#followSession()
    const notes: QueuedNote[] = []
    for (const batch of [this.#inSession, this.#batch]) {
      for (const [id, json] of batch.list(read)) {
        const note: unknown = JSON.parse(json)
        if (isNote(note)) notes.push([note[0], note[1], id])
      }
    }
    return notes
  }

  mark(notes: QueuedNote[], read: Read): void {
    const ids = notes.map(([, , id]) => id)
    this.#inSession.mark(ids, read)
    this.#batch.mark(ids, read)
  }

  /** Takes the notes with one of these keys, or every note. */
  take(keys?: readonly string[]): QueuedNote[] {
    const notes = this.list('taken').filter(([key]) => keys?.includes(key) ?? true)
    this.mark(notes, 'taken')
    for (const [key] of notes) this.#tallies?.delete(key)
    return notes
  }

  settle({ spends, redirects }: Outcome, uncarried: Values): void {
    const format = this.#settings.notesFormat
    if (format === undefined) return

    this.#followSession()
    const { next } = plan(this.#inSession.activity(), {
      spends,
      redirects,
      carried: false,
      mayWait: false,
      ownerChanged: false
    })
    const planned = `[${[...next.values(), ...uncarried.values()].join(',')}]`
    if (planned === this.#planned) return
    this.#planned = planned

    this.#context.markWritten()
    const session = this.#context.session(planned !== '[]')
    if (session === undefined) return
    const { stored, isWhole } = storedNotes(
      JSON.parse(planned),
      format,
      this.#settings.maxBatchBytes
    )
    if (!isWhole) {
      this.#context.logNoRoom(
        'the notes that wait in the session outgrew maxBatchBytes. Read them on some page'
      )
    }
    session.set(format.key, stored)
    this.#seen = JSON.stringify(this.#readSession())
  }

  /** If the session's notes are not those that we saw, it was replaced, and the notes of the old one stay behind. */
  #followSession(): void {
    const notes = this.#readSession()
    if (JSON.stringify(notes) !== this.#seen) {
      this.#inSession = Object.assign(this.#toBatch(notes), { wasRead: this.#inSession.wasRead })
    }
  }

  #tallyOf(key: string): Tally {
    if (this.#tallies === undefined) {
      this.#tallies = new Map()
      for (const [key, value, id] of this.list('taken')) {
        const tally = this.#tallyOf(key)
        tally.ids.push(id)
        tally.items += Array.isArray(value) ? value.length : 1
      }
    }
    const tally = this.#tallies.get(key) ?? { ids: [], items: 0 }
    this.#tallies.set(key, tally)
    return tally
  }

  #readSession(): Note[] {
    const format = this.#settings.notesFormat
    return format?.read(this.#context.session()?.get(format.key)) ?? []
  }

  #toBatch(notes: Note[]): Batch {
    // These notes are cut to size when they are written back, the oldest first.
    const batch = new Batch({ maxBatchBytes: Infinity, cuttables: [] }, this.#context)
    batch.arrive(notesToValues(notes))
    this.#seen = this.#planned = JSON.stringify(notes)
    return batch
  }
}

/** The underscore keeps an id from looking like an array index, which JSON objects would reorder. */
function newNoteId(): string {
  return `_${newToken(8)}`
}
