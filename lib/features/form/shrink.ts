// Cuts a stored form down to the room that a batch, a cookie or a header has for it. A form may be
// cut several times, as it meets one limit after another.
import { isRecord } from '../../base/helpers.js'
import { thoseThatFit, type Cuttable, type Pair } from '../../core/batch/fit.js'
import { jsonBytes, valueBytes } from '../../core/batch/values.js'
import { startOf } from './errors/limit.js'
import { plainPrintOf } from './fingerprint.js'
import {
  DIGEST_LENGTH,
  FORM_KEY,
  MAX_DETAILED_NOTES,
  NOTES,
  WITHHELD,
  digestOf,
  isForm,
  type Note,
  type StoredForm
} from './form.js'
import { toDotted, withParents } from './paths.js'

/** A value that is kept or dropped as a whole. */
interface Leaf {
  /** The names of the objects that hold the value, outermost first. */
  parents: string[]
  name: string
  path: string
  value: unknown
  /** The most that the path can add to the form. */
  pathBytes: number
  /** The most that the path and the value can add to the form. */
  bytes: number
}

const NOTES_MEMBER_BYTES = `,"${NOTES}":[]`.length

export const cuttableForm: Cuttable = {
  owns: (key, json) => key === FORM_KEY && isForm(JSON.parse(json)),
  cut: (pairs, room) => pairs.flatMap(pair => cutPair(pair, room))
}

function cutPair([key, json]: Pair, room: number): Pair[] {
  const form: StoredForm = JSON.parse(json)
  const empty = { name: form.name, values: {}, errors: {}, omitted: [], [WITHHELD]: true }
  const roomForContent = room - valueBytes(key, JSON.stringify(empty))
  return roomForContent < 0 ? [] : [[key, JSON.stringify(cutForm(form, roomForContent))]]
}

/**
 * `room` is what the form may add to an empty one. It goes to the errors, then to the values, then
 * to the list of what was left out, and last to the notes.
 */
function cutForm(form: StoredForm, room: number): StoredForm {
  const errors = cutErrors(form.errors, room)
  room -= jsonBytes(errors) - '{}'.length

  // Without its note, a file would pass for a secret, and the visitor would not be told of it.
  const earlierNotes = form[NOTES] ?? []
  const fileNotes = earlierNotes.filter(note => note.why === 'file')
  const fileNoteBytes = fileNotes.length === 0 ? 0 : NOTES_MEMBER_BYTES + jsonBytes(fileNotes)
  const listBytes = jsonBytes(form.omitted ?? []) + jsonBytes(form[WITHHELD] ?? []) + fileNoteBytes

  const leaves = leavesOf(form.values, [], 0)
  const dropped = chooseDropped(leaves, room, listBytes)
  const kept = leaves.filter(leaf => !dropped.has(leaf))
  room -= totalBytesOf(kept)

  const omitted = [...(form.omitted ?? []), ...Array.from(dropped, leaf => leaf.path)]
  const lists = listLeftOut(omitted, form[WITHHELD], room - fileNoteBytes)
  lists.omitted = inOrderOf(leaves, lists.omitted)
  room -= jsonBytes(lists.omitted) + jsonBytes(lists[WITHHELD] ?? true) - '[]true'.length

  const allNotes = [...earlierNotes, ...notesOnDropped(dropped, leaves, errors)]
  const notes = notesThatFit(allNotes, room - NOTES_MEMBER_BYTES)

  const cut: StoredForm = { name: form.name, values: toValues(kept), errors, ...lists }
  if (notes.length > 0) cut[NOTES] = notes
  return cut
}

/** If the errors do not all fit, each field keeps the start of its first, in half of the room. */
function cutErrors(errors: StoredForm['errors'], room: number): StoredForm['errors'] {
  if (jsonBytes(errors) <= room) return errors
  const firsts = Object.entries(errors).map(([field, texts]): [string, string[]] => [
    field,
    texts.slice(0, 1).map(startOf)
  ])
  return Object.fromEntries(thoseThatFit(firsts, room / 2, jsonBytes))
}

/** Drops the largest values until the rest fit, along with the list of what was left out. */
function chooseDropped(leaves: Leaf[], room: number, listBytes: number): Set<Leaf> {
  const dropped = new Set<Leaf>()
  let keptBytes = totalBytesOf(leaves)
  for (const leaf of leaves.toSorted((a, b) => b.bytes - a.bytes)) {
    // The list gets a third of the room at most, so that a flood of names cannot push out the
    // values that fit.
    if (keptBytes + Math.min(listBytes, room / 3) <= room) break
    dropped.add(leaf)
    keptBytes -= leaf.bytes
    listBytes += leaf.pathBytes
  }
  return dropped
}

/**
 * A field that is neither sent back nor known to be left out passes for a cleared checkbox. So if
 * the paths do not all fit, knowing them all by their digests comes before naming some of them.
 */
function listLeftOut(
  omitted: string[],
  withheld: StoredForm[typeof WITHHELD],
  room: number
): { omitted: string[] } & Pick<StoredForm, typeof WITHHELD> {
  const paths = Array.isArray(withheld) ? [...omitted, ...withheld] : omitted
  const allPathsFit = thoseThatFit(paths, room, bytesInList).length === paths.length
  if (allPathsFit && typeof withheld !== 'string') return { omitted, [WITHHELD]: withheld }

  const earlierDigests = typeof withheld === 'string' ? withheld : ''
  const digestBytes = earlierDigests.length + paths.length * DIGEST_LENGTH
  if (withheld === true || digestBytes > room) {
    return { omitted: thoseThatFit(omitted, room, bytesInList), [WITHHELD]: true }
  }
  return {
    omitted: thoseThatFit(omitted, room - digestBytes, bytesInList),
    [WITHHELD]: earlierDigests + paths.map(digestOf).join('')
  }
}

/** The summary lists these paths as they are stored. Those of an earlier cut stay first. */
function inOrderOf(leaves: Leaf[], paths: string[]): string[] {
  const places = new Map(leaves.map((leaf, index) => [leaf.path, index]))
  const placed = paths.map(path => ({ path, place: places.get(path) ?? -1 }))
  return placed.sort((a, b) => a.place - b.place).map(({ path }) => path)
}

/** The notes on files get their room first. The notes stay in their order. */
function notesThatFit(notes: Note[], room: number): Note[] {
  const onFiles = notes.filter(note => note.why === 'file')
  const others = notes.filter(note => note.why !== 'file')
  const fitting = new Set(thoseThatFit([...onFiles, ...others], room, bytesInList))
  return notes.filter(note => fitting.has(note))
}

/** The values and the errors are both in the order of the form, which gives each note its place. */
function notesOnDropped(dropped: Set<Leaf>, leaves: Leaf[], errors: StoredForm['errors']): Note[] {
  // For each field with errors, and each object around it: how many such fields there are so far.
  const errorCounts = new Map<string, number>()
  for (const [index, field] of Object.keys(errors).entries()) {
    for (const path of withParents(toDotted(field))) errorCounts.set(path, index + 1)
  }

  const notes: Note[] = []
  let at = 0
  for (const leaf of leaves) {
    if (notes.length === Math.min(dropped.size, MAX_DETAILED_NOTES)) break
    at = errorCounts.get(toDotted(leaf.path)) ?? at
    if (dropped.has(leaf)) {
      notes.push({ path: leaf.path, why: 'size', print: plainPrintOf(leaf.value), at })
    }
  }
  return notes
}

/**
 * Nested objects are opened, so that one long text does not take its siblings along. An array is
 * one leaf, since the visitor would save half of a list as the whole.
 */
function leavesOf(values: Record<string, unknown>, parents: string[], parentBytes: number): Leaf[] {
  return Object.entries(values).flatMap(([name, value]) => {
    const steps = [...parents, name]
    const pathBytes = parentBytes + jsonBytes(name) + ':{}'.length
    if (isRecord(value) && Object.keys(value).length > 0) return leavesOf(value, steps, pathBytes)

    const bytes = pathBytes + jsonBytes(value)
    return { parents, name, path: steps.join('.'), value, pathBytes, bytes }
  })
}

function toValues(leaves: Leaf[]): Record<string, unknown> {
  // In an object without a prototype, `__proto__` is a name like any other.
  const root = Object.create(null)
  for (const { parents, name, value } of leaves) {
    let object = root
    for (const parent of parents) {
      object[parent] ??= Object.create(null)
      object = object[parent]
    }
    object[name] = value
  }
  return root
}

function totalBytesOf(leaves: Leaf[]): number {
  return leaves.reduce((sum, leaf) => sum + leaf.bytes, 0)
}

function bytesInList(item: unknown): number {
  return jsonBytes(item) + ','.length
}
