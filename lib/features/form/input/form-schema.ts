// What `htmlForms` knows of a route's schema for one media type. The first form makes it.
import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'
import { compilerOf, type OwnAjv, type Validator } from '../../../host/body-validator.js'
import { routeLabel } from '../route/route-options.js'
import { FieldCheck } from './explain/field-check.js'
import { PartValidators } from './explain/part-validators.js'
import { describeSchema } from './schema/describe.js'
import { References, type JsonSchema } from './schema/refs.js'
import { Shapes, type Shape } from './schema/shape.js'

export class FormSchema {
  readonly root: Shape
  /** The shape of a value that the schema says nothing about. */
  readonly unknown: Shape
  /** Whether the app's schema is JSON Schema itself, as with Ajv and TypeBox. */
  readonly isJsonSchema: boolean
  /** Whether Ajv would remove a field that its object may not have. */
  readonly dropsForbiddenFields: boolean
  /** Whether the validator may be an Ajv of the app's own, whose coercion we cannot turn off. */
  readonly mayCoerce: boolean

  readonly #schema: JsonSchema
  readonly #ajv: OwnAjv | undefined
  readonly #shapes: Shapes
  readonly #parts: PartValidators
  readonly #exactValidators = new Map<boolean, Validator>()

  /** `ajv` is given if the route is validated by Fastify's own. */
  constructor(request: FastifyRequest, appSchema: unknown, ajv: OwnAjv | undefined) {
    const { origin, schema, probes, failure } = describeSchema(appSchema)
    if (origin === 'unavailable' && appSchema !== undefined) {
      request.log.warn(
        { err: failure },
        `${routeLabel(request)}: htmlForms cannot tell the types in this schema, so all values ` +
          'stay texts. Use a schema that has ~standard.jsonSchema, or convert them in the schema'
      )
    }

    this.isJsonSchema = origin === 'written'
    this.#schema = schema
    this.#ajv = this.isJsonSchema ? ajv : undefined
    this.dropsForbiddenFields = this.#ajv?.removeAdditional === true
    this.mayCoerce = this.isJsonSchema && ajv === undefined

    // Even without coercion, a default in a part would fill in the body that is being judged.
    const inert = { coerceTypes: false, useDefaults: false, removeAdditional: false }
    this.#parts = new PartValidators(this.#ajv?.withOptions(inert) ?? compilerOf(request))
    this.#shapes = new Shapes({
      references: new References(schema, this.isJsonSchema ? request.server.getSchemas() : {}),
      probes,
      // Only a compiler of JSON Schema can try a pattern. Zod has one only for a record's keys.
      matches: (pattern, name) => !this.isJsonSchema || this.#parts.matches(pattern, name)
    })
    this.root = this.#shapes.of([schema])
    this.unknown = this.#shapes.of([])
  }

  /**
   * The route's validator without coercion, if it is Fastify's own Ajv. In a union of objects, Ajv
   * would also let each branch that it tries remove the fields of the others.
   */
  exactValidator(hasObjectUnion: boolean): Validator | undefined {
    if (this.#ajv === undefined) return undefined
    const keepsFields = hasObjectUnion && this.dropsForbiddenFields
    let validator = this.#exactValidators.get(keepsFields)
    if (validator === undefined) {
      const overrides = { coerceTypes: false, ...(keepsFields && { removeAdditional: false }) }
      validator = this.#ajv.withOptions(overrides)(this.#schema)
      this.#exactValidators.set(keepsFields, validator)
    }
    return validator
  }

  /** Only for a JSON Schema. */
  checkFields(body: unknown): FieldCheck {
    const check = new FieldCheck(this.#shapes, this.#parts)
    check.check(body, this.root)
    return check
  }
}

/** The schema for the request's body. A route may have one for each media type. */
export function appSchemaOf(request: FastifyRequest): unknown {
  const schema = request.routeOptions.schema?.body
  if (!isRecord(schema) || !isRecord(schema.content)) return schema
  const [mediaType = ''] = String(request.headers['content-type']).split(';', 1)
  return Object(schema.content[mediaType.trim().toLowerCase()]).schema
}
