import { Stream } from 'node:stream'
import { isRecord } from '../base/guards.js'

// Deeper than any form, and shallow enough for the stack whatever a visitor sends.
const MAX_DEPTH = 32

// The least that a field adds to a form, as in `"a":1,`.
const MIN_FIELD_BYTES = 6

// No form has longer names.
const MAX_NAME_LENGTH = 256

/** A JSON copy of a request's body, without files. */
export function copyFields (body: unknown, maxBytes: number): Record<string, unknown> {
  // Twice the fields that could ever fit. Past that, a flood would only cost time.
  let fieldsLeft = 2 * maxBytes / MIN_FIELD_BYTES

  /** `undefined` leaves the value out. */
  function copy (value: unknown, parents: unknown[]): unknown {
    if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value
    // Validators such as Zod make these two out of submitted text.
    if (typeof value === 'bigint') return String(value)
    if (value instanceof Date) return value.toJSON()
    if (typeof value !== 'object' || isFile(value) || parents.length >= MAX_DEPTH || parents.includes(value)) return undefined

    const inside = [...parents, value]
    if (isPart(value, 'field')) return copy(value.value, inside)
    if (Array.isArray(value)) {
      // A file leaves a null, so that the indexes in error paths stay right.
      const items = value.map(item => copy(item, inside))
      return items.length > 0 && items.every(item => item === undefined) ? undefined : items
    }

    const fields: Array<[string, unknown]> = []
    for (const name of Object.keys(value)) {
      if (fieldsLeft-- <= 0) break
      if (name.length <= MAX_NAME_LENGTH) fields.push([name, copy(Reflect.get(value, name), inside)])
    }
    return Object.fromEntries(fields)
  }

  const fields = copy(body, [])
  return isRecord(fields) ? fields : {}
}

function isFile (value: object): boolean {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof Blob || value instanceof Stream ||
    isPart(value, 'file')
}

/** What @fastify/multipart puts in the body under `attachFieldsToBody: true`. */
function isPart (value: object, type: 'field' | 'file'): value is { value: unknown } {
  return isRecord(value) && value.type === type && 'fieldname' in value && 'fields' in value
}
