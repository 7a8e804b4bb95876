// Lists the paths of the fields that a route's body schema declares, in the schema's order.
import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'

interface Place {
  request: FastifyRequest
  /** The schema that a `$ref` without an id points into. */
  root: unknown
  depth: number
}

// Enough for a form, and an end to a schema that refers to itself.
const MAX_SCHEMA_DEPTH = 5

export function declaredPathsOf(request: FastifyRequest): string[] {
  const root = bodySchemaOf(request)
  return pathsIn(root, { request, root, depth: 0 })
}

/** A route may have a schema for each content type. */
function bodySchemaOf(request: FastifyRequest): unknown {
  const schema = request.routeOptions.schema?.body
  if (!isRecord(schema) || !isRecord(schema.content)) return schema

  const [type = ''] = String(request.headers['content-type']).split(';', 1)
  const forType = schema.content[type]
  return isRecord(forType) ? forType.schema : schema
}

function pathsIn(schema: unknown, place: Place): string[] {
  if (!isRecord(schema) || place.depth === MAX_SCHEMA_DEPTH) return []
  const deeper = { ...place, depth: place.depth + 1 }

  if (typeof schema.$ref === 'string') return pathsBehindRef(schema.$ref, deeper)
  if (Array.isArray(schema.allOf)) {
    const parts = [{ properties: schema.properties }, ...schema.allOf]
    return parts.flatMap(part => pathsIn(part, deeper))
  }

  // Zod wraps an object in order to transform it, or to make it optional.
  const wrapped = isRecord(schema.def) ? (schema.def.in ?? schema.def.innerType) : undefined
  if (wrapped !== undefined) return pathsIn(wrapped, deeper)

  return Object.entries(fieldsOf(schema)).flatMap(([name, field]) => {
    const innerPaths = pathsIn(field, deeper).map(path => `${name}.${path}`)
    return [name, ...innerPaths]
  })
}

/** `ref` is like `book#/definitions/author`, where the id and the pointer are both optional. */
function pathsBehindRef(ref: string, place: Place): string[] {
  const [id, pointer = ''] = ref.split('#')
  const root = id ? place.request.server.getSchema(id) : place.root

  let target = root
  for (const name of pointer.split('/').slice(1)) target = Reflect.get(Object(target), name)
  return pathsIn(target, { ...place, root })
}

/** JSON Schema, Zod, Valibot, Yup and Joi each have their own name for an object's fields. */
function fieldsOf(schema: Record<string, unknown>): Record<string, unknown> {
  // Joi tells its fields only in its description.
  const { keys } = isJoiSchema(schema) ? schema.describe() : schema
  return [schema.properties, schema.shape, schema.entries, schema.fields, keys].find(isRecord) ?? {}
}

function isJoiSchema(schema: object): schema is { describe(): { keys: unknown } } {
  return '$_root' in schema
}
