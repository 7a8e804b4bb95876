import { Batch, type Read } from '../core/batch/batch.js'
import { plan } from '../core/batch/plan.js'
import { newToken } from '../core/batch/token.js'
import type { Values } from '../core/batch/values.js'
import type { ReplyState } from '../core/engine/reply-state.js'
import type { StrandedKeeper } from '../core/engine/settings.js'
import type { Outcome } from '../core/transport/outcome.js'
import { isNote, notesToValues, type Note, type SessionNotes } from './session-notes.js'

export type QueuedNote = [key: string, value: unknown, id: string]

/** The notes that one key has. */
interface Tally {
  ids: string[]
  /** A note that is an array counts for its length. */
  items: number
}

const OUTGROWN = 'the notes that wait in the session outgrew maxBatchBytes. Read them on some page'

/**
 * One queue over two places: first the notes that wait in the session, and then those of the
 * request's batch. A new note joins the batch, and moves to the session if no token carries it.
 */
export class NoteQueue implements StrandedKeeper {
  /** In the session, a note is kept whole or not at all. */
  readonly cuttables = []

  readonly #state: ReplyState
  readonly #batch: Batch
  readonly #sessionNotes: SessionNotes | undefined
  readonly #maxBytes: number
  /** The session's notes, as a batch without a token, so that it records how they are read. */
  #fromSession: Batch
  /** The JSON of the notes that we last saw in the session. */
  #seenJson = ''
  /** The JSON of the notes that we last meant to put there. Fewer may have fitted. */
  #plannedJson = ''
  /** Built on first use, so that adding a note does not go through all the others. */
  #tallies: Map<string, Tally> | undefined

  constructor(
    state: ReplyState,
    batch: Batch,
    sessionNotes: SessionNotes | undefined,
    maxBytes: number
  ) {
    this.#state = state
    this.#batch = batch
    this.#sessionNotes = sessionNotes
    this.#maxBytes = maxBytes
    this.#fromSession = this.#startFrom(this.#readSession())
  }

  get key(): string | undefined {
    return this.#sessionNotes?.key
  }

  get wasRead(): boolean {
    return this.#fromSession.wasRead || this.#batch.wasRead
  }

  onCutFromSession(): void {
    this.#seenJson = JSON.stringify(this.#readSession())
  }

  /** Throws if the note does not fit. With `replaces`, the key's earlier notes are removed. */
  add(key: string, value: unknown, replaces: boolean): void {
    const tally = this.#tallyOf(key)
    const id = newNoteId()
    const replacedIds = replaces ? tally.ids : []
    this.#batch.set(id, [key, value], key || 'the note', replacedIds)

    for (const replaced of replacedIds) this.#fromSession.delete(replaced)
    if (replaces) tally.ids = []
    tally.ids.push(id)
  }

  /**
   * Adds a note that is a list of items, each given as JSON. It is dropped if it does not fit.
   * Gives the number of items that the key then has.
   */
  addItems(key: string, items: string[]): number {
    const tally = this.#tallyOf(key)
    this.#batch.setCuttable(newNoteId(), `[${JSON.stringify(key)},[${items.join(',')}]]`)
    tally.items += items.length
    return tally.items
  }

  /** Oldest first. Listing a note is not yet a read of it. */
  list(read: Read): QueuedNote[] {
    this.#followSession()
    const notes: QueuedNote[] = []
    for (const batch of [this.#fromSession, this.#batch]) {
      for (const [id, json] of batch.list(read)) {
        const note: unknown = JSON.parse(json)
        if (isNote(note)) notes.push([note[0], note[1], id])
      }
    }
    return notes
  }

  mark(notes: QueuedNote[], read: Read): void {
    const ids = notes.map(([, , id]) => id)
    this.#fromSession.mark(ids, read)
    this.#batch.mark(ids, read)
  }

  /** Takes the notes with one of these keys, or every note. */
  take(keys?: readonly string[]): QueuedNote[] {
    const notes = this.list('taken').filter(([key]) => keys === undefined || keys.includes(key))
    this.mark(notes, 'taken')
    for (const [key] of notes) this.#tallies?.delete(key)
    return notes
  }

  /** Writes back the session's notes that are not spent, followed by the stranded ones. */
  settle(outcome: Outcome, stranded: Values): void {
    const sessionNotes = this.#sessionNotes
    if (sessionNotes === undefined) return

    this.#followSession()
    const { next } = plan(this.#fromSession.activity(), {
      spends: outcome.spends,
      hidesRender: outcome.redirects || outcome.isDownload,
      carried: false,
      mayWait: false,
      ownerChanged: false
    })
    const plannedJson = `[${[...next.values(), ...stranded.values()].join(',')}]`
    if (plannedJson === this.#plannedJson) return
    this.#plannedJson = plannedJson
    this.#writeSession(sessionNotes, JSON.parse(plannedJson))
  }

  #writeSession(sessionNotes: SessionNotes, notes: Note[]): void {
    const { context } = this.#state
    context.markWritten('session')
    // Removing the last note is no reason to start a session.
    const session = notes.length > 0 ? context.openSession() : context.session()
    if (session === undefined) return

    const { stored, isWhole } = sessionNotes.toStored(notes, this.#maxBytes)
    if (!isWhole) context.logNoRoom(OUTGROWN)
    session.set(sessionNotes.key, stored)
    this.#seenJson = JSON.stringify(this.#readSession())
  }

  /**
   * If the session's notes are not the ones that we saw, the app has replaced the session or
   * changed them itself. We then start again from what is there now.
   */
  #followSession(): void {
    const notes = this.#readSession()
    if (JSON.stringify(notes) === this.#seenJson) return
    const { wasRead } = this.#fromSession
    this.#fromSession = this.#startFrom(notes)
    this.#fromSession.wasRead = wasRead
  }

  /** Takes `notes` as what the session holds, and gives the batch that records their reads. */
  #startFrom(notes: Note[]): Batch {
    this.#seenJson = JSON.stringify(notes)
    this.#plannedJson = this.#seenJson
    // This batch needs no limit, since the notes are cut to size when they are written back.
    const batch = new Batch({ maxBatchBytes: Infinity, cuttables: [] }, this.#state)
    batch.arrive(notesToValues(notes))
    return batch
  }

  #readSession(): Note[] {
    const sessionNotes = this.#sessionNotes
    if (sessionNotes === undefined) return []
    return sessionNotes.read(this.#state.context.session()?.get(sessionNotes.key))
  }

  #tallyOf(key: string): Tally {
    this.#tallies ??= countNotes(this.list('taken'))
    return tallyIn(this.#tallies, key)
  }
}

function countNotes(notes: QueuedNote[]): Map<string, Tally> {
  const tallies = new Map<string, Tally>()
  for (const [key, value, id] of notes) {
    const tally = tallyIn(tallies, key)
    tally.ids.push(id)
    tally.items += Array.isArray(value) ? value.length : 1
  }
  return tallies
}

function tallyIn(tallies: Map<string, Tally>, key: string): Tally {
  const tally = tallies.get(key) ?? { ids: [], items: 0 }
  tallies.set(key, tally)
  return tally
}

/**
 * The underscore keeps an id from looking like an array index, which a JSON object would reorder.
 */
function newNoteId(): string {
  return `_${newToken(8)}`
}
