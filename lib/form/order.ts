import type { FastifyRequest } from 'fastify'
import { isRecord } from '../base/helpers.js'
import { toDotted, withParents } from './form.js'

// Enough for a form, and an end to a schema that refers to itself.
const MAX_SCHEMA_DEPTH = 4

/** Sorts by the order in which the fields were sent. One that was not sent follows the field that is ahead of it in the schema. */
export function inFormOrder<Item extends { field: string }> (items: Item[], sent: string[], request: FastifyRequest): Item[] {
  if (items.length < 2) return items
  const places = new Map<string, number>()
  for (const path of sent.map(toDotted)) if (!places.has(path)) places.set(path, places.size)

  const schema = request.routeOptions.schema?.body
  const byType = isRecord(schema) && isRecord(schema.content) ? schema.content[String(request.headers['content-type']).split(';', 1)[0]!] : undefined
  const declared = pathsIn(isRecord(byType) ? byType.schema : schema, request, 0).map(toDotted)
  let previous = -1
  for (const path of declared) {
    previous = places.get(path) ?? previous + 1 / (declared.length + 1)
    places.set(path, previous)
  }

  const placeOf = (field: string): number => places.get(withParents(toDotted(field)).findLast(path => places.has(path))!) ?? places.size
  return items.map(item => ({ item, place: placeOf(item.field) })).sort((a, b) => a.place - b.place).map(({ item }) => item)
}

/** JSON Schema, Zod, Valibot and Yup each have a name for an object's fields. */
function pathsIn (schema: unknown, request: FastifyRequest, depth: number): string[] {
  if (!isRecord(schema) || depth === MAX_SCHEMA_DEPTH) return []
  if (typeof schema.$ref === 'string') return pathsIn(request.server.getSchema(schema.$ref.replace(/#$/, '')), request, depth + 1)
  if (Array.isArray(schema.allOf)) return [{ properties: schema.properties }, ...schema.allOf].flatMap(part => pathsIn(part, request, depth + 1))
  const fields = [schema.properties, schema.shape, schema.entries, schema.fields].find(isRecord) ?? {}
  return Object.entries(fields).flatMap(([name, inner]) => [name, ...pathsIn(inner, request, depth + 1).map(path => `${name}.${path}`)])
}
