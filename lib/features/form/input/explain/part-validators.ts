// Runs single parts of a JSON Schema through the app's own compiler, and so with its options,
// formats and keywords.
import { isRecord } from '../../../../base/helpers.js'
import type { Compile, Validator } from '../../../../host/body-validator.js'
import type { JsonSchema } from '../schema/refs.js'
import type { Variant } from '../schema/shape.js'

/** An error of Ajv or TypeBox. */
export interface SchemaError {
  keyword: string
  params: Record<string, unknown>
  message?: string
}

/** `unknown` if the part cannot be run by itself. The route's own validator still covers it. */
export type PartResult = 'valid' | 'unknown' | SchemaError

// What the walk through the fields does by itself, and what is no rule for a value.
const NOT_A_RULE = [
  ...['$ref', 'allOf', 'anyOf', 'oneOf', 'discriminator', 'const', 'enum', 'type', 'nullable'],
  ...['items', 'prefixItems', 'additionalItems', 'unevaluatedItems'],
  ...['$id', '$anchor', '$schema', '$async', '$defs', 'definitions', 'default', 'errorMessage']
]

// A value is validated as a field of this name, so that a rule can look at the fields beside it.
const FIELD = 'checkedField'

export class PartValidators {
  readonly #compile: Compile
  readonly #validators = new Map<unknown, Validator | undefined>()

  constructor(compile: Compile) {
    this.#compile = compile
  }

  /** Checks the rules that are about a text, a number or a list as a whole. */
  checkRules(variant: Variant, value: unknown, siblings: object): PartResult {
    return this.#run(variant, () => rulesOf(variant), value, siblings)
  }

  /** Checks an object against the schema under an `if`. */
  checkCondition(condition: JsonSchema, object: object): PartResult {
    return this.#run(condition, () => ({ type: 'object', ...condition }), object, {})
  }

  matches(pattern: string, text: string): boolean {
    return this.#run(pattern, () => ({ type: 'string', pattern }), text, {}) === 'valid'
  }

  #run(key: unknown, schemaOf: () => JsonSchema, value: unknown, siblings: object): PartResult {
    if (!this.#validators.has(key)) this.#validators.set(key, this.#compileAlone(schemaOf()))
    const validator = this.#validators.get(key)
    if (validator === undefined) return 'unknown'

    // The siblings are inherited, so a validator that removes or changes fields cannot harm them.
    const holder = Object.create(siblings)
    holder[FIELD] = value
    try {
      return readResult(validator(holder), validator)
    } catch {
      // A keyword of the app's may rely on rules that the route's validator checks ahead of it.
      return 'unknown'
    }
  }

  #compileAlone(schema: JsonSchema): Validator | undefined {
    // Out of its place, a reference points to nothing or to the wrong thing.
    if (hasReference(schema)) return undefined
    try {
      return this.#compile({ type: 'object', properties: { [FIELD]: schema } })
    } catch {
      return undefined
    }
  }
}

function rulesOf({ type, parts }: Variant): JsonSchema {
  // Ajv's strict mode wants the type beside each rule.
  const typed = type === 'any' ? {} : { type }
  const allOf = parts.map(part => {
    // TypeBox keeps its refinements in members that are not enumerable.
    const members = Object.getOwnPropertyDescriptors(part)
    for (const keyword of NOT_A_RULE) delete members[keyword]
    return Object.defineProperties({ ...typed }, members)
  })
  return { allOf }
}

function hasReference(part: unknown): boolean {
  if (typeof part !== 'object' || part === null) return false
  return '$ref' in part || Object.values(part).some(hasReference)
}

/** Ajv returns a boolean and keeps its errors on the function. Other compilers return an object. */
function readResult(result: unknown, validator: Validator): PartResult {
  if (result instanceof Promise) {
    result.catch(() => {})
    return 'unknown'
  }
  const errors = result === false ? validator.errors : Object(result).error
  if (!errors) return 'valid'

  const [first] = Array.isArray(errors) ? errors : []
  const isSchemaError = isRecord(first) && typeof first.keyword === 'string'
  return isSchemaError ? (first as unknown as SchemaError) : 'unknown'
}
