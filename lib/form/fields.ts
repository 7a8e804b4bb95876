import { Stream } from 'node:stream'
import { isRecord } from '../values.js'

// Deeper than any form, and shallow enough for the stack whatever a visitor sends.
const MAX_DEPTH = 32

type IsSecret = (name: string) => boolean

/** A JSON copy of a request's body, without secrets and files. */
export function submittedFields (body: unknown, isSecret: IsSecret): Record<string, unknown> {
  const fields = copy(body, isSecret, [])
  return isRecord(fields) ? fields : {}
}

/** `undefined` leaves the value out. */
function copy (value: unknown, isSecret: IsSecret, parents: unknown[]): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value
  // Validators such as Zod make these two out of submitted text.
  if (typeof value === 'bigint') return String(value)
  if (value instanceof Date) return value.toJSON()
  if (typeof value !== 'object' || isFile(value) || parents.length >= MAX_DEPTH || parents.includes(value)) return undefined

  const inside = [...parents, value]
  if (isPart(value, 'field')) return copy(value.value, isSecret, inside)
  if (Array.isArray(value)) {
    const items = value.map(item => copy(item, isSecret, inside)).filter(item => item !== undefined)
    return items.length === 0 && value.length > 0 ? undefined : items
  }
  return Object.fromEntries(
    Object.entries(value)
      .filter(([name]) => !isSecret(name))
      .map(([name, field]) => [name, copy(field, isSecret, inside)])
      .filter(([, field]) => field !== undefined)
  )
}

function isFile (value: object): boolean {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof Blob || value instanceof Stream ||
    isPart(value, 'file')
}

/** What @fastify/multipart puts in the body under `attachFieldsToBody: true`. */
function isPart (value: object, type: 'field' | 'file'): value is { value: unknown } {
  return isRecord(value) && value.type === type && 'fieldname' in value && 'fields' in value
}
