import { isRecord } from '../base/guards.js'
import { byteSize, jsonBytes, type Values } from '../batch/values.js'
import { FORM_KEY, type DeferredForm } from './form.js'

interface Field {
  path: string[]
  value: unknown
  /** The most that its name, or the name with the value, can add to the form. */
  nameBytes: number
  bytes: number
}

const SHORT_MESSAGE = 200

/** Cuts the batch's form, and nothing else. */
export function shrinkForm (values: Values, maxBytes: number): Values | undefined {
  const form = formIn(values)
  if (form === undefined) return undefined

  const smaller = new Map(values).set(FORM_KEY, JSON.stringify({ name: form.name, values: {}, errors: {}, omitted: [] }))
  const room = maxBytes - byteSize(smaller)
  if (room >= 0) return smaller.set(FORM_KEY, JSON.stringify(cut(form, room)))

  smaller.delete(FORM_KEY)
  return smaller.size === 0 || byteSize(smaller) <= maxBytes ? smaller : undefined
}

/** The app may keep something else under the key. */
export function formIn (values: Values): DeferredForm | undefined {
  const form: unknown = JSON.parse(values.get(FORM_KEY) ?? 'null')
  return isForm(form) ? form : undefined
}

function isForm (value: unknown): value is DeferredForm {
  return isRecord(value) && isRecord(value.values) && isRecord(value.errors) &&
    [value.omitted ?? [], ...Object.values(value.errors)].every(list => Array.isArray(list) && list.every(item => typeof item === 'string'))
}

/** `room` is what the form may add to an empty one. */
function cut (form: DeferredForm, room: number): DeferredForm {
  const errors = jsonBytes(form.errors) <= room ? form.errors : cutErrors(form.errors, room / 2)
  room -= jsonBytes(errors) - '{}'.length

  const fields = flatten(form.values, [], 0)
  const earlier = form.omitted ?? []
  const largestFirst = fields.toSorted((a, b) => b.bytes - a.bytes)
  const dropped = new Set<Field>()
  let valueBytes = fields.reduce((sum, field) => sum + field.bytes, 0)
  let nameBytes = jsonBytes(earlier)
  for (const field of largestFirst) {
    // A flood of names must not push out the values that fit.
    if (valueBytes + Math.min(nameBytes, room / 4) <= room) break
    dropped.add(field)
    valueBytes -= field.bytes
    nameBytes += field.nameBytes
  }

  room -= valueBytes
  const omitted: string[] = []
  const named = earlier.map(name => ({ path: [name], nameBytes: jsonBytes(name) + 1 }))
  for (const { path, nameBytes } of [...named, ...dropped]) {
    if (nameBytes > room) continue
    omitted.push(path.join('.'))
    room -= nameBytes
  }
  return { name: form.name, values: rebuild(fields.filter(field => !dropped.has(field))), errors, omitted }
}

/** Keeps the start of each field's first message, for as many fields as fit. */
function cutErrors (errors: DeferredForm['errors'], room: number): DeferredForm['errors'] {
  const kept: Array<[string, string[]]> = []
  for (const [field, messages] of Object.entries(errors)) {
    // The pattern counts code points, so it cannot cut an emoji in half.
    const first = messages.slice(0, 1).map(message => message.match(new RegExp(`^.{0,${SHORT_MESSAGE}}`, 'su'))![0])
    const bytes = jsonBytes([field, first])
    if (bytes > room) continue
    kept.push([field, first])
    room -= bytes
  }
  return Object.fromEntries(kept)
}

/** Nested objects are opened, so that one long text does not take its siblings along. An array is one field. */
function flatten (values: Record<string, unknown>, parents: string[], parentBytes: number): Field[] {
  return Object.entries(values).flatMap(([name, value]) => {
    const path = [...parents, name]
    const nameBytes = parentBytes + jsonBytes(name) + ':{}'.length
    return isRecord(value) && Object.keys(value).length > 0
      ? flatten(value, path, nameBytes)
      : { path, value, nameBytes, bytes: nameBytes + jsonBytes(value) }
  })
}

function rebuild (fields: Field[]): Record<string, unknown> {
  // Without a prototype, `__proto__` is a name like any other.
  const root = Object.create(null)
  for (const { path, value } of fields) {
    const parent = path.slice(0, -1).reduce((object, name) => (object[name] ??= Object.create(null)), root)
    parent[path.at(-1)!] = value
  }
  return root
}
