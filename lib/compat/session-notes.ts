// A note is one entry of fastify-deferred/flash or fastify-deferred/flash-note. Notes travel with a
// token where they can. The others lie in the session, for any page to take, as in plain flash.
import { cutToFit, pairBytes, thoseThatFit, type Cuttable } from '../core/batch/fit.js'
import { jsonBytes, type Values } from '../core/batch/values.js'
import type { SessionMember } from '../core/storage/session/session-member.js'

export type Note = [key: string, value: unknown]

/** The shape in which an entry point keeps its notes in the session. */
export interface NotesFormat {
  /** Skips whatever it does not understand. */
  read(stored: unknown): Note[]
  write(notes: Note[]): unknown
}

/** Notes that no page reads pile up in the session, so there the oldest make way. */
const newestNotes: Cuttable = {
  owns: () => true,
  cut: (pairs, room) => thoseThatFit(pairs.toReversed(), room, pairBytes).reverse()
}

export function isNote(value: unknown): value is Note {
  return Array.isArray(value) && typeof value[0] === 'string'
}

export function notesToValues(notes: Note[]): Values {
  return new Map(notes.map((note, index) => [String(index), JSON.stringify(note)]))
}

function valuesToNotes(values: Values): Note[] {
  return Array.from(values.values(), json => JSON.parse(json))
}

/** One entry point's key in the session. */
export class SessionNotes implements SessionMember {
  readonly key: string
  readonly #format: NotesFormat

  constructor(key: string, format: NotesFormat) {
    this.key = key
    this.#format = format
  }

  read(stored: unknown): Note[] {
    return this.#format.read(stored)
  }

  /** What to put under the key, within `maxBytes`. `stored` is `undefined` if no note is left. */
  toStored(notes: Note[], maxBytes: number): { stored: unknown; isWhole: boolean } {
    const isWhole = notes.length === 0 || this.#bytesOf(notes) <= maxBytes
    const kept = isWhole ? notes : this.#newestThatFit(notes, maxBytes)
    return { stored: kept.length === 0 ? undefined : this.#format.write(kept), isWhole }
  }

  shrink(stored: unknown, maxBytes: number): unknown {
    return this.toStored(this.read(stored), maxBytes).stored
  }

  #newestThatFit(notes: Note[], maxBytes: number): Note[] {
    const candidates = notes.filter(note => this.#bytesOf([note]) <= maxBytes)
    const measure = (values: Values): number => this.#bytesOf(valuesToNotes(values))
    // cutToFit gives up only on values that cannot be cut, and every note can.
    const fitted = cutToFit(notesToValues(candidates), maxBytes, [newestNotes], measure) as Values
    return valuesToNotes(fitted)
  }

  #bytesOf(notes: Note[]): number {
    return jsonBytes(this.#format.write(notes))
  }
}
