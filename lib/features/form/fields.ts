// A request's body as fields that may be stored. The work is bounded by what could be stored, whatever a visitor sends.
import { Stream } from 'node:stream'
import { isRecord, isText } from '../../base/helpers.js'
import { thoseThatFit } from '../../core/batch/fit.js'
import { MAX_DEPTH, MAX_NAME_LENGTH, MAX_PATH_LENGTH } from './form.js'
import { repeatTest } from './secrets/names.js'

/** A JSON copy of a body, without files. */
export interface Fields {
  values: Record<string, unknown>
  /** False if some were left out unnamed. */
  isWhole: boolean
}

export interface SortedFields extends Fields {
  secrets: Array<[path: string, value: unknown]>
  /** The paths of lists that could never fit. */
  omitted: string[]
  /** Every field's path, in the order in which they were sent. */
  sent: string[]
}

// The least that a field adds to a form besides its name, as in `"":1,`, and half the least that an item does.
const FIELD_BYTES = 5
const ITEM_BYTES = 1
// However small the limit, a real form is read whole, so that what is cut can be named.
const MIN_ROOM = 16 * 1024
// Judging a path takes time, and a flood of short names under a long one has long paths.
const MAX_TOTAL_PATH_LENGTH = 256 * 1024
// No real form has more.
const MAX_PASSWORDS = 100
// What a ticked box sends.
const TICKED: unknown[] = [true, false, 1, 0, 'on', 'yes', 'true', 'false', '1', '0', '', undefined]

const TOO_LONG = Symbol('a list that could never fit')

export function copyFields(body: unknown, maxBytes: number): Fields {
  let room = Math.max(maxBytes, MIN_ROOM)
  let leftOut = 0

  /** `undefined` leaves the value out. */
  function copy(value: unknown, parents: unknown[]): unknown {
    if (
      value === null ||
      typeof value === 'string' ||
      typeof value === 'boolean' ||
      Number.isFinite(value)
    ) {
      return value
    }
    // Validators such as Zod make these two out of submitted text.
    if (typeof value === 'bigint') return String(value)
    if (value instanceof Date) return value.toJSON()
    if (
      typeof value !== 'object' ||
      isFile(value) ||
      parents.length >= MAX_DEPTH ||
      parents.includes(value)
    ) {
      return undefined
    }

    const inside = [...parents, value]
    if (isPart(value, 'field')) return copy(value.value, inside)
    if (Array.isArray(value)) return copyList(value, inside)

    // An object pays for its own fields first, so that a flood in one of them cannot take its siblings along.
    const names = Object.keys(value)
    const affordable = thoseThatFit(names.slice(0, room / FIELD_BYTES), room, bytesOf)
    for (const name of affordable) room -= bytesOf(name)
    leftOut += names.length - affordable.length
    return Object.fromEntries(
      affordable
        .filter(name => name.length <= MAX_NAME_LENGTH)
        .map(name => [name, copy(Reflect.get(value, name), inside)])
    )
  }

  /** Half a list would be saved as the whole of it. */
  function copyList(list: unknown[], parents: unknown[]): unknown {
    if (list.length * ITEM_BYTES > room) return TOO_LONG
    room -= list.length * ITEM_BYTES
    const before = leftOut
    // A file leaves a null, so that the indexes in error paths stay right.
    const items = list.map(item => copy(item, parents))
    const isPartial = leftOut > before || items.includes(TOO_LONG)
    leftOut = before
    if (isPartial) return TOO_LONG
    return items.length > 0 && items.every(item => item === undefined) ? undefined : items
  }

  const values = copy(body, [])
  return { values: isRecord(values) ? values : {}, isWhole: leftOut === 0 }
}

/** `judge` says whether the field at a path is a secret. `undefined` is "not by its name". */
export function sortFields(
  fields: Fields,
  judge: (path: string) => boolean | undefined
): SortedFields {
  const result: SortedFields = { ...fields, secrets: [], omitted: [], sent: [] }
  const mayRepeat: Array<{ parent: Record<string, unknown>; name: string; path: string }> = []
  let lengthLeft = MAX_TOTAL_PATH_LENGTH

  // A nested field is judged by its whole path: `card.title` is no secret, and `cards.0.number` is one.
  function sort(value: unknown, path: string, isSecret: boolean | undefined): unknown {
    if (value === TOO_LONG) result.omitted.push(path)
    else if (typeof value === 'object' && value !== null) return sortInside(value, path, isSecret)
    else if (isSecret && value !== undefined) result.secrets.push([path, value])
    else return value
  }

  function sortInside(value: object, path: string, isSecret: boolean | undefined): unknown {
    const kept = Array.isArray(value)
      ? value.map((item, index) =>
          sort(
            item,
            isRecord(item) || (Array.isArray(item) && !isSecret) ? `${path}.${index}` : path,
            isSecret
          )
        )
      : sortObject({ ...value }, path)
    return isSecret && Object.values(kept).every(part => part === undefined) ? undefined : kept
  }

  function sortObject(parent: Record<string, unknown>, parentPath: string): object {
    for (const name of Object.keys(parent)) {
      const path = parentPath === '' ? name : `${parentPath}.${name}`
      if (path.length > MAX_PATH_LENGTH || (lengthLeft -= path.length) < 0) {
        parent[name] = undefined
        result.isWhole = false
        continue
      }
      result.sent.push(path)
      const isSecret = judge(path)
      parent[name] = sort(parent[name], path, isSecret)
      if (isSecret === undefined && !isRecord(parent[name])) mayRepeat.push({ parent, name, path })
    }
    return parent
  }

  result.values = sortInside(fields.values, '', false) as Record<string, unknown>

  if (result.secrets.length === 0) return result

  // A field that repeats a password need not say so, as `confirm` does not. Nobody is asked to repeat a form's own token.
  const passwords = Array.from(new Set(result.secrets.map(([path]) => path))).filter(
    path => !/csrf|xsrf|token|nonce/i.test(path)
  )
  const secretValues = new Set(result.secrets.map(([, value]) => value).filter(isText))
  const repeats = repeatTest(passwords.slice(0, MAX_PASSWORDS))
  for (const { parent, name, path } of mayRepeat) {
    const what = repeats(name)
    const values = [parent[name]].flat()
    const isRepeat = what === 'password' && values.some(value => !TICKED.includes(value))
    if (!isRepeat && !(what !== undefined && secretValues.has(parent[name] as string))) continue
    result.secrets.push(
      ...values.slice(0, MAX_PASSWORDS).map((value): [string, unknown] => [path, value])
    )
    parent[name] = undefined
  }
  return result
}

function bytesOf(name: string): number {
  return FIELD_BYTES + Math.min(name.length, MAX_NAME_LENGTH)
}

function isFile(value: object): boolean {
  return (
    ArrayBuffer.isView(value) ||
    value instanceof ArrayBuffer ||
    value instanceof Blob ||
    value instanceof Stream ||
    isPart(value, 'file')
  )
}

/** What @fastify/multipart puts in the body under `attachFieldsToBody: true`. */
function isPart(value: object, type: 'field' | 'file'): value is { value: unknown } {
  return isRecord(value) && value.type === type && 'fieldname' in value && 'fields' in value
}
