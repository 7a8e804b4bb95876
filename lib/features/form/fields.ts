// Copies a request's body into plain data. Whatever a visitor sends, the work is bounded by what
// could be stored.
import { Stream } from 'node:stream'
import { isRecord, isText } from '../../base/helpers.js'
import { thoseThatFit } from '../../core/batch/fit.js'
import { MAX_DEPTH, MAX_NAME_LENGTH } from './paths.js'

/** A copy of a body. It is JSON, but for the marks `TOO_LONG` and `CHOSEN_FILE`. */
export interface Fields {
  values: Record<string, unknown>
  /** False if some fields were left out without even their names being kept. */
  isWhole: boolean
}

/** Stands in a copy for a value that could never be stored whole. */
export const TOO_LONG = Symbol('a value that is too long')
/** Stands in a copy for a file that the visitor chose. */
export const CHOSEN_FILE = Symbol('a chosen file')

// The least that a field adds to a form besides its name, as in `"":1,`.
const FIELD_BYTES = 5
// Half the least that an item adds to a list.
const ITEM_BYTES = 1
// However small the limit, a real form is read whole, so that the fields that are cut can be named.
const MIN_ROOM = 16 * 1024

export function copyFields(body: unknown, maxBytes: number): Fields {
  const copier = new Copier(Math.max(maxBytes, MIN_ROOM))
  const values = copier.copy(body, [])
  return { values: isRecord(values) ? values : {}, isWhole: copier.unnamedCount === 0 }
}

class Copier {
  /** How many fields have been left out for lack of room, with no mark in their place. */
  unnamedCount = 0
  #room: number

  constructor(room: number) {
    this.#room = room
  }

  /** `parents` are the objects that hold `value`. The result `undefined` leaves the value out. */
  copy(value: unknown, parents: unknown[]): unknown {
    if (typeof value !== 'object' || value === null) return copyScalar(value)
    if (isFile(value)) return wasChosen(value) ? CHOSEN_FILE : undefined
    if (parents.length >= MAX_DEPTH || parents.includes(value)) return undefined

    const inside = [...parents, value]
    if (isPartOfType(value, 'field')) {
      return value.valueTruncated === true ? TOO_LONG : this.copy(value.value, inside)
    }
    if (Array.isArray(value)) return this.#copyList(value, inside)
    if (value instanceof Set) return this.#copyList(Array.from(value), inside)

    // A validator or a hook may have made a date, a decimal or a URL out of a submitted text.
    const json = hasToJson(value) ? value.toJSON() : undefined
    if (typeof json === 'string' || json === null) return json
    return this.#copyObject(value, inside)
  }

  #copyObject(object: object, parents: unknown[]): Record<string, unknown> {
    // The object pays for all its own names first. Otherwise a flood inside one field would use up
    // the room, and the fields after it would be lost too.
    const names = Object.keys(object)
    const candidates = names.slice(0, this.#room / FIELD_BYTES)
    const affordable = thoseThatFit(candidates, this.#room, bytesOfName)
    for (const name of affordable) this.#room -= bytesOfName(name)
    this.unnamedCount += names.length - affordable.length

    const entries = affordable
      .filter(name => name.length <= MAX_NAME_LENGTH)
      .map(name => [name, this.copy(Reflect.get(object, name), parents)])
    return Object.fromEntries(entries)
  }

  /** A list is copied whole or not at all, since the visitor would save half of it as the whole. */
  #copyList(list: unknown[], parents: unknown[]): unknown {
    const bytes = list.length * ITEM_BYTES
    if (bytes > this.#room) return TOO_LONG
    this.#room -= bytes

    // An item that is left out keeps its place, so that the indexes in error paths stay right.
    const unnamedBefore = this.unnamedCount
    const items = list.map(item => this.copy(item, parents))
    if (this.unnamedCount > unnamedBefore || items.includes(TOO_LONG)) {
      // The mark stands for everything in the list, so none of its fields is lost unnamed.
      this.unnamedCount = unnamedBefore
      return TOO_LONG
    }
    const isAllLeftOut = items.length > 0 && items.every(item => item === undefined)
    return isAllLeftOut ? undefined : items
  }
}

function copyScalar(value: unknown): unknown {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value
    case 'number':
      return Number.isFinite(value) ? value : undefined
    case 'bigint':
      return String(value)
    default:
      return value === null ? null : undefined
  }
}

function bytesOfName(name: string): number {
  return FIELD_BYTES + Math.min(name.length, MAX_NAME_LENGTH)
}

function hasToJson(value: object): value is { toJSON(): unknown } {
  return 'toJSON' in value && typeof value.toJSON === 'function'
}

function isFile(value: object): boolean {
  if (isBytes(value) || isPartOfType(value, 'file')) return true
  return value instanceof Blob || value instanceof Stream
}

/** For a file input in which nothing was chosen, a browser sends an empty file without a name. */
function wasChosen(file: object): boolean {
  if (isBytes(file)) return file.byteLength > 0
  if (isPartOfType(file, 'file')) return isText(file.filename)
  if (file instanceof Blob) return file.size > 0 || isText(Reflect.get(file, 'name'))
  return true
}

function isBytes(value: object): value is ArrayBuffer | ArrayBufferView {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer
}

/** What @fastify/multipart puts in the body under `attachFieldsToBody: true`. */
interface Part {
  fieldname: unknown
  filename?: unknown
  value?: unknown
  valueTruncated?: unknown
}

function isPartOfType(value: object, type: 'field' | 'file'): value is Part {
  const hasMembersOfPart = 'fieldname' in value && 'fields' in value
  return hasMembersOfPart && Reflect.get(value, 'type') === type
}
