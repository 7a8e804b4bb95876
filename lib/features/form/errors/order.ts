import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'
import { toDotted, withParents } from '../form.js'

// Enough for a form, and an end to a schema that refers to itself.
const MAX_SCHEMA_DEPTH = 5

/** Sorts by the order in which the fields were sent. One that was not sent follows the field that is ahead of it in the schema. */
export function inFormOrder<Item extends { field: string }>(
  items: Item[],
  sent: string[],
  request: FastifyRequest
): Item[] {
  if (items.length < 2) return items
  const places = new Map<string, number>()
  for (const path of sent.map(toDotted)) if (!places.has(path)) places.set(path, places.size)

  const schema = request.routeOptions.schema?.body
  const byType =
    isRecord(schema) && isRecord(schema.content)
      ? schema.content[String(request.headers['content-type']).split(';', 1)[0]!]
      : undefined
  const root = isRecord(byType) ? byType.schema : schema
  const declared = pathsIn(root, root, request, 0).map(toDotted)
  let previous = -1
  for (const path of declared) {
    previous = places.get(path) ?? previous + 1 / (declared.length + 1)
    places.set(path, previous)
  }

  const placeOf = (field: string): number =>
    places.get(withParents(toDotted(field)).findLast(path => places.has(path))!) ?? places.size
  return items
    .map(item => ({ item, place: placeOf(item.field) }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item)
}

/** `root` is the schema that a `$ref` without an id points into. */
function pathsIn(schema: unknown, root: unknown, request: FastifyRequest, depth: number): string[] {
  if (!isRecord(schema) || depth === MAX_SCHEMA_DEPTH) return []
  const within = (inner: unknown, innerRoot = root): string[] =>
    pathsIn(inner, innerRoot, request, depth + 1)

  if (typeof schema.$ref === 'string') {
    const [id, pointer = ''] = schema.$ref.split('#')
    const target = id ? request.server.getSchema(id) : root
    return within(
      pointer
        .split('/')
        .slice(1)
        .reduce((part, name) => Object(part)[name], target),
      target
    )
  }
  if (Array.isArray(schema.allOf)) {
    return [{ properties: schema.properties }, ...schema.allOf].flatMap(part => within(part))
  }
  // Zod wraps an object to transform it, or to make it optional.
  const wrapped = isRecord(schema.def) ? (schema.def.in ?? schema.def.innerType) : undefined
  if (wrapped !== undefined) return within(wrapped)

  // JSON Schema, Zod, Valibot, Yup and Joi each have a name for an object's fields. Joi tells them only in its description.
  const { keys } = '$_root' in schema ? (schema.describe as () => { keys: unknown })() : schema
  const fields =
    [schema.properties, schema.shape, schema.entries, schema.fields, keys].find(isRecord) ?? {}
  return Object.entries(fields).flatMap(([name, inner]) => [
    name,
    ...within(inner).map(path => `${name}.${path}`)
  ])
}
