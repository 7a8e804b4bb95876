// Writes the notes on the fields that `deferForm` leaves out. The next page reads them in order to
// tell the visitor what was not kept.
import { secretPrintOf } from './fingerprint.js'
import { MAX_DETAILED_NOTES, type Note } from './form.js'
import { isPageToken } from './secrets/judge.js'
import type { SortedFields } from './sort-fields.js'

/**
 * `placeOf` gives a field's place in the form, and `errorFields` are the fields that have errors.
 *
 * A secret or a long value that has no note is taken to have been changed, so those notes can be
 * limited. A file that has no note would pass for a secret, so every file gets one.
 */
export function notesOn(
  { secrets, credentials, files, omitted }: SortedFields,
  errorFields: string[],
  placeOf: (field: string) => number
): Note[] {
  const notes: Note[] = []
  for (const path of files) notes.push({ path, why: 'file' })
  for (const path of omitted.slice(0, MAX_DETAILED_NOTES)) notes.push({ path, why: 'size' })

  const typedSecrets = Array.from(secrets).filter(([path]) => !isPageToken(path))
  for (const [path, values] of typedSecrets.slice(0, MAX_DETAILED_NOTES)) {
    const isEmpty = values.every(value => value === '' || value === null)
    const why = credentials.has(path) ? 'credential' : 'secret'
    if (isEmpty) notes.push({ path, why: 'empty' })
    else notes.push({ path, why, print: secretPrintOf(values) })
  }
  if (notes.length === 0) return notes

  const placed = notes.map(note => ({ note, place: placeOf(note.path) }))
  placed.sort((a, b) => a.place - b.place)

  const errorPlaces = errorFields.map(placeOf)
  for (const { note, place } of placed.slice(0, MAX_DETAILED_NOTES)) {
    note.at = errorPlaces.filter(errorPlace => errorPlace <= place).length
  }
  return placed.map(({ note }) => note)
}
