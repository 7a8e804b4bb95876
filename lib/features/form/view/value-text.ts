// Gives the text of a value for an input, for the kinds of value that databases and ORMs return.
import { readTick } from '../input/read/tick.js'
import type { TimeZone } from '../time-zone.js'
import { dateTextsOf, isDateObject } from './dates.js'

// An id may be an object, such as an ObjectId, but that is as deep as ids go.
const MAX_ID_DEPTH = 2

/**
 * `''` for a value that stands for nothing, and `undefined` for one that has no text. Saving the
 * form would erase such a value.
 */
export function textOf(value: unknown, zone: TimeZone): string | undefined {
  try {
    return textAtDepth(value, zone, 0)
  } catch {
    // The app's `toString` or getter has failed. That must not cost the whole page.
    return undefined
  }
}

/** The texts of a list's items, or of a lone value. Only a list can have an empty text. */
export function textsOf(value: unknown, zone: TimeZone): string[] {
  const items = itemsOf(value)
  const texts: string[] = []
  for (const item of items ?? [value]) {
    const text = textOf(item, zone)
    if (text) texts.push(text)
    else if (item === '' && items !== undefined) texts.push('')
  }
  return texts
}

/** The items of an array or a Set. `undefined` for any other value. */
export function itemsOf(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value
  return value instanceof Set ? Array.from(value) : undefined
}

/** Whether a lone checkbox with this value is ticked. */
export function isChecked(value: unknown, zone: TimeZone): boolean {
  // A checkbox with a hidden field of the same name sends both values.
  const items = itemsOf(value) ?? [value]
  return items.some(item => {
    // MySQL's drivers give a BIT column as bytes.
    if (item instanceof Uint8Array) return item.some(byte => byte !== 0)
    const text = textOf(item, zone)
    return text === undefined ? Boolean(item) : readTick(text) !== false
  })
}

/** The text by which options are compared. Unlike in `textOf`, `false` differs from `null`. */
export function optionTextOf(value: unknown, zone: TimeZone): string | undefined {
  return value === false ? 'false' : textOf(value, zone)
}

function textAtDepth(value: unknown, zone: TimeZone, depth: number): string | undefined {
  switch (typeof value) {
    case 'string':
      return value
    case 'number':
      return textOfNumber(value)
    case 'bigint':
      return String(value)
    case 'boolean':
      return value ? 'true' : ''
    case 'undefined':
      return ''
    case 'object':
      return value === null ? '' : textOfObject(value, zone, depth)
    default:
      return undefined
  }
}

function textOfNumber(number: number): string | undefined {
  if (!Number.isFinite(number)) return undefined
  const text = String(number)
  if (!text.includes('e')) return text
  // String gives a very large or very small number an exponent, which nobody would type.
  return number.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 21 })
}

function textOfObject(object: object, zone: TimeZone, depth: number): string | undefined {
  if (isDateObject(object)) return dateTextsOf(object, zone)?.value
  // The `toString` of a list or of bytes gives a text from which the value cannot be had back.
  if (Array.isArray(object) || ArrayBuffer.isView(object)) return undefined
  // The id comes first, since a record's `toString` gives a label, and a `<select>` sends the id.
  return idOf(object, zone, depth) ?? ownTextOf(object)
}

/** An ObjectId has both members too: its `id` is bytes, and its `_id` is the ObjectId itself. */
function idOf(record: object, zone: TimeZone, depth: number): string | undefined {
  if (depth === MAX_ID_DEPTH) return undefined
  for (const name of ['id', '_id']) {
    const id: unknown = Reflect.get(record, name)
    const text = id === record ? undefined : textAtDepth(id, zone, depth + 1)
    if (text) return text
  }
  return undefined
}

/** What an object's own `toString` gives, as that of a decimal, an ObjectId or a URL. */
function ownTextOf(object: { toString?: unknown; toFixed?: unknown }): string | undefined {
  if (typeof object.toString !== 'function') return undefined

  const text: unknown = object.toString()
  if (typeof text !== 'string' || text.startsWith('[object ')) return undefined

  // The `toString` of a Mongoose document prints all of its fields, secrets too.
  const isPrintedDocument = 'toObject' in object && text.includes('{')
  if (isPrintedDocument) return undefined

  // Decimal libraries also use an exponent, and leave it out in `toFixed`.
  const hasSmallExponent = /\de[+-]\d{1,2}$/.test(text)
  return hasSmallExponent && typeof object.toFixed === 'function' ? object.toFixed() : text
}
