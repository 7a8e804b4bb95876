import { cutToFit, pairBytes, thoseThatFit, type Cuttable } from '../batch/fit.js'
import { jsonBytes, type Values } from '../batch/values.js'

export type Note = [key: string, value: unknown]

/** Where, and in what shape, an entry point keeps the notes that have no token. They are in the session, for any page to take. */
export interface NotesFormat {
  key: string
  /** Skips whatever it does not understand. */
  read(stored: unknown): Note[]
  write(notes: Note[]): unknown
}

/** Notes that no page reads pile up, so the oldest make way. */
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

/** What to put under the format's key, within `maxBytes`. `undefined` removes the key. */
export function storedNotes(
  notes: Note[],
  format: NotesFormat,
  maxBytes: number
): { stored: unknown; isWhole: boolean } {
  const bytesOf = (some: Note[]): number => jsonBytes(format.write(some))
  const toNotes = (values: Values): Note[] => Array.from(values.values(), json => JSON.parse(json))

  const isWhole = notes.length === 0 || bytesOf(notes) <= maxBytes
  if (!isWhole) {
    const candidates = notesToValues(notes.filter(note => bytesOf([note]) <= maxBytes))
    notes = toNotes(
      cutToFit(candidates, maxBytes, [newestNotes], values => bytesOf(toNotes(values)))!
    )
  }
  return { stored: notes.length === 0 ? undefined : format.write(notes), isWhole }
}
