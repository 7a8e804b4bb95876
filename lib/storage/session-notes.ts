import { jsonBytes } from '../batch/values.js'

export type Note = [key: string, value: unknown]

/** Where, and in what shape, an entry point keeps the notes that have no token. They are in the session, for any page to take. */
export interface NotesFormat {
  key: string
  /** Skips whatever it does not understand. */
  read (stored: unknown): Note[]
  write (notes: Note[]): unknown
}

export function isNote (value: unknown): value is Note {
  return Array.isArray(value) && typeof value[0] === 'string'
}

/** Notes that no page reads pile up, so the oldest make way. Gives `notes` itself if all fit. */
export function newestThatFit (notes: Note[], format: NotesFormat, maxBytes: number): Note[] {
  const fits = (some: Note[]): boolean => jsonBytes(format.write(some)) <= maxBytes
  if (notes.length === 0 || fits(notes)) return notes

  const left = notes.filter(note => fits([note]))
  // A binary search, since one request can add thousands.
  let [low, high] = [0, left.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if (fits(left.slice(middle))) high = middle
    else low = middle + 1
  }
  return left.slice(low)
}

/** What to put under the key; `undefined` removes it. */
export function toStored (notes: Note[], format: NotesFormat): unknown {
  return notes.length === 0 ? undefined : format.write(notes)
}
