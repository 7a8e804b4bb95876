// A Valibot schema as JSON Schema, as far as reading a form needs it. Valibot's own converter is a
// package of its own, and has no way to tell of a date. Its schemas are plain, documented objects.
import type { JsonSchema } from './refs.js'
import type { AddProbe } from './shape.js'

/** Each kind of schema has only some of these members. */
export interface ValibotSchema {
  type: string
  default: unknown
  wrapped: ValibotSchema
  entries: Record<string, ValibotSchema>
  item: ValibotSchema
  items: ValibotSchema[]
  rest?: ValibotSchema
  value: ValibotSchema
  options: unknown[]
  literal: unknown
  getter(input: unknown): ValibotSchema
  pipe?: ValibotAction[]
}

interface ValibotAction {
  kind: string
  type: string
  requirement: RegExp
  pipe?: ValibotAction[]
}

const SAME_NAMED_TYPES = ['string', 'number', 'boolean', 'bigint', 'date', 'null']
const OPTIONAL_TYPES = ['optional', 'exact_optional', 'undefinedable', 'nullish']

const NOT_NULL = ['string', 'number', 'boolean', 'bigint', 'date', 'array', 'object']
// A function that makes a new lazy schema on each call would never come to an end.
const MAX_LAZY_DEPTH = 6

const CLOCK_FORMATS = new Map([
  ['iso_time', 'iso-time'],
  ['iso_time_second', 'iso-time'],
  ['iso_date_time', 'iso-date-time'],
  ['iso_date_time_second', 'iso-date-time'],
  ['iso_timestamp', 'date-time']
])

export function describeValibot(root: ValibotSchema, addProbe: AddProbe): JsonSchema {
  // The description of a recursive schema contains itself.
  const described = new Map<unknown, JsonSchema>()
  let lazyDepth = 0

  function describe(schema: ValibotSchema): JsonSchema {
    // A lazy schema may build new schemas on each call, but its function stays the same.
    const key = schema.type === 'lazy' ? schema.getter : schema
    const known = described.get(key)
    if (known !== undefined) return known

    const description: JsonSchema = {}
    described.set(key, description)
    return Object.assign(description, describeType(schema), describeActions(schema, addProbe))
  }

  function describeType(schema: ValibotSchema): JsonSchema {
    const { type } = schema
    const options = (): JsonSchema[] => (schema.options as ValibotSchema[]).map(describe)
    const rest = schema.rest && describe(schema.rest)

    if (SAME_NAMED_TYPES.includes(type)) return { type }
    if (type === 'literal') return { const: schema.literal }
    if (type === 'picklist' || type === 'enum') return { enum: schema.options }
    if (type === 'union' || type === 'variant') return { anyOf: options() }
    if (type === 'intersect') return { allOf: options() }
    if (type === 'array') return { type, items: describe(schema.item) }
    if (type === 'record') return { type: 'object', additionalProperties: describe(schema.value) }
    if (type === 'lazy') return describeLazy(schema)
    if (schema.items) return { type: 'array', prefixItems: schema.items.map(describe), items: rest }
    if (schema.entries) return describeObject(schema, type === 'strict_object' ? false : rest)
    return schema.wrapped ? describeWrapper(schema) : {}
  }

  function describeObject({ entries }: ValibotSchema, additionalProperties: unknown): JsonSchema {
    const fields = Object.entries(entries)
    const required = fields.filter(([, field]) => !OPTIONAL_TYPES.includes(field.type))
    return {
      type: 'object',
      properties: Object.fromEntries(fields.map(([name, field]) => [name, describe(field)])),
      required: required.map(([name]) => name),
      additionalProperties
    }
  }

  function describeWrapper(schema: ValibotSchema): JsonSchema {
    const inner = describe(schema.wrapped)
    if (schema.type === 'nullable' || schema.type === 'nullish') {
      return { anyOf: [inner, { type: 'null' }], default: schema.default }
    }
    if (schema.type === 'non_nullable' || schema.type === 'non_nullish') {
      return { allOf: [inner], type: NOT_NULL }
    }
    return { allOf: [inner], default: schema.default }
  }

  function describeLazy(schema: ValibotSchema): JsonSchema {
    if (lazyDepth === MAX_LAZY_DEPTH) return {}
    lazyDepth++
    const inner = describe(schema.getter(undefined))
    lazyDepth--
    return { allOf: [inner] }
  }

  return describe(root)
}

/** Only the actions ahead of a pipe's first transformation say something about its input. */
function describeActions(schema: ValibotSchema, addProbe: AddProbe): JsonSchema {
  for (const action of actionsIn(schema)) {
    if (action.kind === 'transformation' && action.type !== 'trim') break
    const format = CLOCK_FORMATS.get(action.type)
    if (format === undefined) continue
    return { format, ...addProbe(text => action.requirement.test(String(text))) }
  }
  return {}
}

/** A pipe may start with another pipe. */
function actionsIn({ pipe = [] }: { pipe?: ValibotAction[] }): ValibotAction[] {
  return pipe.flatMap(action => (action.pipe ? actionsIn(action) : [action]))
}
