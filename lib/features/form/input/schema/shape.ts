// What a schema says about one value, with `$ref`, `allOf`, `anyOf` and `oneOf` worked out.
//
// A `Shape` is a list of variants, of which the value has to fit one. A `Variant` has a single
// type, and consists of the plain schemas that all apply. Both are made only when a form needs
// them, so a schema may refer to itself.
import { isRecord } from '../../../../base/helpers.js'
import type { JsonSchema, References } from './refs.js'

/** JSON Schema's types, two that only JavaScript has, and `any` where a schema does not say. */
const TYPES = [
  'null',
  'boolean',
  'integer',
  'number',
  'bigint',
  'date',
  'string',
  'array',
  'object',
  'any'
] as const

export type ValueType = (typeof TYPES)[number]

/** Asks the app's validator whether it takes a value. */
export type Probe = (value: unknown) => boolean

/** The keyword under which a described schema has the index of its probe. */
export const PROBE = 'x-form-probe'

/** Gives the keyword that ties a probe to a schema. Converters let only JSON through. */
export type AddProbe = (probe: Probe) => JsonSchema

export interface SchemaContext {
  references: References
  probes: readonly Probe[]
  /** Whether a name fits a key of `patternProperties`. */
  matches(pattern: string, name: string): boolean
}

// Unions within an `allOf` multiply. Past this many variants, a further union is left unread.
const MAX_VARIANTS = 256

/** Makes the shapes of one route's schema. */
export class Shapes {
  readonly context: SchemaContext
  // With one shape for each set of schemas, no form can make a recursive schema fill the memory.
  readonly #bySchemaIds = new Map<string, Shape>()
  readonly #schemaIds = new Map<JsonSchema, number>()

  constructor(context: SchemaContext) {
    this.context = context
  }

  /** The shape of a value to which all these schemas apply. */
  of(schemas: readonly unknown[]): Shape {
    const unique = Array.from(new Set(schemas.filter(isRecord)))
    const key = unique.map(schema => this.#idOf(schema)).join()
    let shape = this.#bySchemaIds.get(key)
    if (shape === undefined) {
      const variants = this.#expandAll(unique, []).flatMap(parts =>
        typesOf(parts).map(type => new Variant(type, parts, this))
      )
      shape = new Shape(variants)
      this.#bySchemaIds.set(key, shape)
    }
    return shape
  }

  #idOf(schema: JsonSchema): number {
    const id = this.#schemaIds.get(schema) ?? this.#schemaIds.size
    this.#schemaIds.set(schema, id)
    return id
  }

  /** The ways to satisfy all of `schemas`. Each way is a list of schemas that then apply. */
  #expandAll(schemas: readonly unknown[], parents: JsonSchema[]): JsonSchema[][] {
    return schemas.map(schema => this.#expand(schema, parents)).reduce(combine, [[]])
  }

  #expand(schema: unknown, parents: JsonSchema[]): JsonSchema[][] {
    if (!isRecord(schema) || parents.includes(schema)) return [[]]
    const inside = [...parents, schema]

    const all = [this.context.references.targetOf(schema), ...listIn(schema.allOf)]
    let ways = combine([[schema]], this.#expandAll(all, inside))
    for (const branches of [schema.anyOf, schema.oneOf].filter(Array.isArray)) {
      const choices = branches.flatMap(branch => this.#expand(branch, inside))
      ways = combine(ways, choices)
    }
    return ways
  }
}

export class Shape {
  /** The variants other than `null`. */
  readonly variants: readonly Variant[]
  readonly isNullable: boolean
  readonly isUnion: boolean
  readonly objects: readonly Variant[]
  readonly lists: readonly Variant[]
  /** The variants that are neither objects nor lists, and do not list their values. */
  readonly scalars: readonly Variant[]
  /** The values that the schema lists, by the text that a form sends for each. */
  readonly choices = new Map<string, unknown>()
  readonly allowedValues: readonly unknown[]
  /** One variant for each type other than text that has listed values. */
  readonly listing: readonly Variant[]
  readonly hasDefault: boolean
  /** The schema does not say what the value is. */
  readonly isUnknown: boolean
  readonly isCheckbox: boolean
  /** False for a value to which no schema applies. */
  readonly hasRules: boolean

  constructor(all: readonly Variant[]) {
    const variants = all.filter(({ type }) => type !== 'null')
    this.variants = variants
    this.isNullable = variants.length < all.length
    this.isUnion = all.length > 1
    this.objects = variants.filter(({ type }) => type === 'object')
    this.lists = variants.filter(({ type }) => type === 'array')
    this.scalars = variants.filter(({ isScalar, values }) => isScalar && values === undefined)
    this.hasDefault = all.some(variant => variant.keyword('default') !== undefined)
    this.isUnknown = variants.every(({ type }) => type === 'any')
    this.hasRules = all.some(({ parts }) => parts.length > 0)
    this.isCheckbox = !this.isUnknown && variants.every(({ type }) => type === 'boolean')

    for (const value of variants.flatMap(({ values }) => values ?? [])) {
      if (typeof value !== 'object') this.choices.set(String(value), value)
    }
    this.allowedValues = Array.from(this.choices.values())
    const listing = variants.filter(({ type, values }) => values !== undefined && type !== 'string')
    this.listing = Array.from(new Map(listing.map(variant => [variant.type, variant])).values())
  }
}

export class Variant {
  readonly type: ValueType
  readonly isScalar: boolean
  readonly parts: readonly JsonSchema[]
  /** The only values that are allowed, from `const` and `enum`. */
  readonly values: readonly unknown[] | undefined
  readonly required: ReadonlySet<string>
  /** How many items of a list have a schema for their own position. */
  readonly tupleLength: number
  readonly format: unknown
  readonly probe: Probe | undefined

  readonly #shapes: Shapes
  readonly #patterns: Array<[pattern: string, schema: unknown]>
  readonly #items: Shape[] = []
  #properties: Map<string, Shape> | undefined
  #fieldsReadWhenUnsent: Array<[string, Shape]> | undefined
  #listedFields: Array<[string, Shape]> | undefined
  #conditionals: readonly Variant[] | undefined
  #additional: Shape | undefined

  constructor(type: ValueType, parts: readonly JsonSchema[], shapes: Shapes) {
    this.type = type
    this.isScalar = type !== 'object' && type !== 'array'
    this.parts = parts
    this.values = valuesOf(parts)?.filter(value => isOfType(value, type))
    this.required = new Set(parts.flatMap(part => listIn(part.required)).map(String))
    this.tupleLength = Math.max(0, ...parts.map(part => tupleIn(part).length))
    this.format = this.keyword('format')
    this.probe = shapes.context.probes[Number(this.keyword(PROBE))]
    this.#shapes = shapes
    this.#patterns = parts.flatMap(part => Object.entries(recordIn(part.patternProperties)))
  }

  keyword(name: string): unknown {
    return this.parts.find(part => part[name] !== undefined)?.[name]
  }

  /** The fields that an object declares by name. */
  get properties(): ReadonlyMap<string, Shape> {
    if (this.#properties === undefined) {
      const declared = this.parts.map(part => recordIn(part.properties))
      const shapeOf = (name: string): Shape => this.#shapes.of(declared.map(each => each[name]))
      const names = declared.flatMap(Object.keys)
      this.#properties = new Map(names.map(name => [name, shapeOf(name)]))
    }
    return this.#properties
  }

  /** The named fields that may have a value although nothing is sent, as a checkbox does. */
  get fieldsReadWhenUnsent(): ReadonlyArray<[string, Shape]> {
    this.#fieldsReadWhenUnsent ??= this.#namedFields().filter(
      ([, { isCheckbox, lists, objects }]) => isCheckbox || lists.length + objects.length > 0
    )
    return this.#fieldsReadWhenUnsent
  }

  /** The declared fields that allow only listed values, and so can tell a union's objects apart. */
  get listedFields(): ReadonlyArray<[string, Shape]> {
    this.#listedFields ??= Array.from(this.properties).filter(
      ([, { choices, scalars }]) => choices.size > 0 && scalars.length === 0
    )
    return this.#listedFields
  }

  /** The shape of an object's field, if the schema knows the field by its name or by a pattern. */
  knownField(name: string): Shape | undefined {
    const declared = this.properties.get(name)
    if (declared !== undefined) return declared

    for (const [pattern, schema] of this.#patterns) {
      if (this.#shapes.context.matches(pattern, name)) return this.#shapes.of([schema])
    }
    this.#conditionals ??= this.#findConditionals()
    return this.#conditionals.find(variant => variant.properties.has(name))?.properties.get(name)
  }

  /** The required fields that an object lacks, other than those that will get a default. */
  missingIn(object: object): string[] {
    const absent = Array.from(this.required).filter(name => !Object.hasOwn(object, name))
    return absent.filter(name => !this.properties.get(name)?.hasDefault)
  }

  /** The shape of any other field. */
  get additional(): Shape {
    this.#additional ??= this.#shapes.of(
      this.parts.flatMap(part => [part.additionalProperties, part.unevaluatedProperties])
    )
    return this.#additional
  }

  /** Whether an object may have no fields but the known ones. */
  get isClosed(): boolean {
    return this.parts.some(part => part.additionalProperties === false)
  }

  item(index: number): Shape {
    const position = Math.min(index, this.tupleLength)
    this.#items[position] ??= this.#shapes.of(this.parts.map(part => itemIn(part, position)))
    return this.#items[position]
  }

  /** A record with fixed keys, such as one of permissions, names its fields only in `required`. */
  #namedFields(): Array<[string, Shape]> {
    const names = new Set([...this.properties.keys(), ...this.required])
    return Array.from(names, name => [name, this.knownField(name) ?? this.additional])
  }

  /** A field may be declared only in a schema that applies under a condition. */
  #findConditionals(): Variant[] {
    const schemas = this.parts.flatMap(part => [
      part.then,
      part.else,
      ...Object.values(dependenciesIn(part))
    ])
    return schemas.flatMap(schema => this.#shapes.of([schema]).objects)
  }
}

/** For each field, the names or the schema that its presence calls for, in any draft's words. */
export function dependenciesIn(part: JsonSchema): Record<string, unknown> {
  return {
    ...recordIn(part.dependencies),
    ...recordIn(part.dependentRequired),
    ...recordIn(part.dependentSchemas)
  }
}

export function isOfType(value: unknown, type: ValueType): boolean {
  if (type === 'any') return true
  if (type === 'integer') return Number.isInteger(value)
  if (value === null) return type === 'null'
  return type === (Array.isArray(value) ? 'array' : typeof value)
}

/** Each way of `left` together with each way of `right`. */
function combine(left: JsonSchema[][], right: JsonSchema[][]): JsonSchema[][] {
  const multiplies = left.length > 1 && right.length > 1
  if (multiplies && left.length * right.length > MAX_VARIANTS) return left
  return left.flatMap(first => right.map(second => [...first, ...second]))
}

/** The types that all the parts allow. */
function typesOf(parts: readonly JsonSchema[]): ValueType[] {
  const stated = parts.map(typesStatedBy).filter(types => types.length > 0)
  const values = valuesOf(parts)
  if (stated.length === 0 && values === undefined) return [impliedType(parts)]

  const allowedBy = (types: unknown[], type: ValueType): boolean =>
    types.includes(type) || (type === 'integer' && types.includes('number'))
  const types = TYPES.filter(type => type !== 'any')
    .filter(type => stated.every(types => allowedBy(types, type)))
    .filter(type => values?.some(value => isOfType(value, type)) ?? true)
  return types.includes('number') ? types.filter(type => type !== 'integer') : types
}

function typesStatedBy({ type, nullable }: JsonSchema): unknown[] {
  if (type === undefined) return []
  return nullable === true ? [type, 'null'].flat() : [type].flat()
}

function impliedType(parts: readonly JsonSchema[]): ValueType {
  if (parts.some(part => part.properties ?? part.required)) return 'object'
  return parts.some(part => part.items ?? part.prefixItems) ? 'array' : 'any'
}

function valuesOf(parts: readonly JsonSchema[]): unknown[] | undefined {
  const lists = parts.map(part => ('const' in part ? [part.const] : part.enum))
  const [first, ...others] = lists.filter(Array.isArray)
  return first?.filter(value => others.every(list => list.includes(value)))
}

/** Draft 7 has a tuple's schemas in `items`, and later drafts in `prefixItems`. */
function tupleIn(part: JsonSchema): unknown[] {
  return listIn(part.prefixItems ?? part.items)
}

function itemIn(part: JsonSchema, position: number): unknown {
  const rest = Array.isArray(part.items) ? part.additionalItems : part.items
  return tupleIn(part)[position] ?? rest
}

function listIn(value: unknown): unknown[] {
  return Array.isArray(value) ? value : []
}

function recordIn(value: unknown): Record<string, unknown> {
  return isRecord(value) ? value : {}
}
