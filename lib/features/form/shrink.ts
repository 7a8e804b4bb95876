import { isRecord } from '../../base/helpers.js'
import { thoseThatFit, type Cuttable, type Pair } from '../../core/batch/fit.js'
import { jsonBytes, valueBytes } from '../../core/batch/values.js'
import { DIGEST_LENGTH, FORM_KEY, WITHHELD, digestOf, isForm, type StoredForm } from './form.js'

interface Field {
  path: string[]
  value: unknown
  /** The most that its name, or the name with the value, can add to the form. */
  nameBytes: number
  bytes: number
}

export const cuttableForm: Cuttable = {
  owns: (key, json) => key === FORM_KEY && isForm(JSON.parse(json)),
  cut([pair], room): Pair[] {
    const form: StoredForm = JSON.parse(pair![1])
    room -= valueBytes(
      FORM_KEY,
      JSON.stringify({ name: form.name, values: {}, errors: {}, omitted: [], [WITHHELD]: true })
    )
    return room < 0 ? [] : [[FORM_KEY, JSON.stringify(cut(form, room))]]
  }
}

/** What stays of a long error. The pattern counts code points, so it cannot cut an emoji in half. */
export function startOf(text: string): string {
  return /^.{0,200}/su.exec(text)![0]
}

/** `room` is what the form may add to an empty one. The largest fields go first. */
function cut(form: StoredForm, room: number): StoredForm {
  const firsts = Object.entries(form.errors).map(([field, texts]): [string, string[]] => [
    field,
    texts.slice(0, 1).map(startOf)
  ])
  const errors =
    jsonBytes(form.errors) <= room
      ? form.errors
      : Object.fromEntries(thoseThatFit(firsts, room / 2, jsonBytes))
  room -= jsonBytes(errors) - '{}'.length

  const fields = flatten(form.values, [], 0)
  const dropped = new Set<Field>()
  let valueBytes = fields.reduce((sum, field) => sum + field.bytes, 0)
  let nameBytes = jsonBytes(form.omitted ?? []) + jsonBytes(form[WITHHELD] ?? [])
  for (const field of fields.toSorted((a, b) => b.bytes - a.bytes)) {
    // A flood of names must not push out the values that fit.
    if (valueBytes + Math.min(nameBytes, room / 3) <= room) break
    dropped.add(field)
    valueBytes -= field.bytes
    nameBytes += field.nameBytes
  }

  const names = [...(form.omitted ?? []), ...Array.from(dropped, ({ path }) => path.join('.'))]
  const values = rebuild(fields.filter(field => !dropped.has(field)))
  return {
    name: form.name,
    values,
    errors,
    ...listLeftOut(names, form[WITHHELD], room - valueBytes)
  }
}

/** A field that is neither sent back nor known to be left out passes for a cleared box. So knowing them all comes before naming some. */
function listLeftOut(
  names: string[],
  withheld: StoredForm[typeof WITHHELD],
  room: number
): Pick<StoredForm, 'omitted' | typeof WITHHELD> {
  const bytesOf = (name: string): number => jsonBytes(name) + ','.length
  const paths = [...names, ...(Array.isArray(withheld) ? withheld : [])]
  if (typeof withheld !== 'string' && thoseThatFit(paths, room, bytesOf).length === paths.length) {
    return { omitted: names, [WITHHELD]: withheld }
  }

  const earlier = typeof withheld === 'string' ? withheld : ''
  const bytes = earlier.length + paths.length * DIGEST_LENGTH
  if (withheld === true || bytes > room) {
    return { omitted: thoseThatFit(names, room, bytesOf), [WITHHELD]: true }
  }
  return {
    omitted: thoseThatFit(names, room - bytes, bytesOf),
    [WITHHELD]: earlier + paths.map(digestOf).join('')
  }
}

/** Nested objects are opened, so that one long text does not take its siblings along. An array is one field. */
function flatten(values: Record<string, unknown>, parents: string[], parentBytes: number): Field[] {
  return Object.entries(values).flatMap(([name, value]) => {
    const path = [...parents, name]
    const nameBytes = parentBytes + jsonBytes(name) + ':{}'.length
    return isRecord(value) && Object.keys(value).length > 0
      ? flatten(value, path, nameBytes)
      : { path, value, nameBytes, bytes: nameBytes + jsonBytes(value) }
  })
}

function rebuild(fields: Field[]): Record<string, unknown> {
  // Without a prototype, `__proto__` is a name like any other.
  const root = Object.create(null)
  for (const { path, value } of fields) {
    const parent = path
      .slice(0, -1)
      .reduce((object, name) => (object[name] ??= Object.create(null)), root)
    parent[path.at(-1)!] = value
  }
  return root
}
