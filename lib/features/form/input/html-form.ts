// The option `htmlForms`. A browser sends only texts, so a form is read by its schema before it is
// validated. `schema/` tells what the schema wants, `read/` builds the body, and `explain/` gives
// each invalid field one error.
import type { FastifyError, FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'
import {
  divertBodyValidation,
  findOwnAjv,
  type OwnAjv,
  type Validator
} from '../../../host/body-validator.js'
import type { FieldError } from '../errors/field-error.js'
import { toSteps } from '../paths.js'
import { timeZoneOf, type TimeZone, type TimeZoneOption } from '../time-zone.js'
import type { FieldFault } from './explain/field-check.js'
import { mergeInPlainEnglish, mergeWithOwnTexts } from './explain/merge.js'
import { plainText } from './explain/wording.js'
import { FormSchema, appSchemaOf } from './form-schema.js'
import { BodyReader, isPrimitive } from './read/body.js'
import { stepsAsSent, toTree, withoutPart, type Sent } from './read/tree.js'

/** The field in which @fastify/csrf-protection looks for its token. */
const CSRF_FIELD = '_csrf'

/** Reads the forms of one route. */
export class HtmlFormReader {
  readonly #timeZone: TimeZoneOption | undefined
  readonly #schemas = new Map<unknown, FormSchema>()
  readonly #validatorsByBody = new WeakMap<object, Validator | undefined>()
  readonly #ajv: OwnAjv | undefined

  /** `request` is any request to the route. */
  constructor(request: FastifyRequest, timeZone: TimeZoneOption | undefined) {
    this.#timeZone = timeZone
    const hasBodySchema = request.routeOptions.schema?.body !== undefined
    this.#ajv = hasBodySchema ? findOwnAjv(request) : undefined
    if (this.#ajv !== undefined) {
      divertBodyValidation(request, body => this.#validatorsByBody.get(body as object))
    }
  }

  /** Replaces `request.body`. Call this right before validation. */
  read(request: FastifyRequest, sentBody: Record<string, unknown>): HtmlForm {
    let zone: TimeZone | undefined
    const zoneOnce = (): TimeZone => {
      zone ??= timeZoneOf(request, this.#timeZone)
      return zone
    }

    const schema = this.#schemaFor(request)
    const form = new HtmlForm(sentBody, schema, zoneOnce)
    this.#validatorsByBody.set(form.body, form.exactValidator)
    request.body = form.body
    return form
  }

  #schemaFor(request: FastifyRequest): FormSchema {
    const appSchema = appSchemaOf(request)
    const schema = this.#schemas.get(appSchema) ?? new FormSchema(request, appSchema, this.#ajv)
    this.#schemas.set(appSchema, schema)
    return schema
  }
}

/** One form that has been read. */
export class HtmlForm {
  readonly body: Record<string, unknown>
  /** The token that was sent, which the body may lack. */
  readonly csrfFields: { [CSRF_FIELD]: unknown }
  /** The validator to use in place of the route's, if there is one. */
  readonly exactValidator: Validator | undefined

  readonly #schema: FormSchema
  readonly #sent: Sent
  readonly #reader: BodyReader
  #faults: FieldFault[]

  constructor(sentBody: Record<string, unknown>, schema: FormSchema, zone: () => TimeZone) {
    const { root, unknown, dropsForbiddenFields, mayCoerce } = schema
    this.#schema = schema
    this.csrfFields = { [CSRF_FIELD]: withoutPart(sentBody[CSRF_FIELD]) }

    // The token is no part of the form, so a strict schema or a record must not trip over it.
    const isTokenInSchema = root.objects.some(({ properties }) => properties.has(CSRF_FIELD))
    const wouldTrip = root.objects.some(each => each.isClosed || !each.additional.isUnknown)
    this.#sent = toTree(sentBody, root, wouldTrip && !isTokenInSchema ? CSRF_FIELD : undefined)

    this.#reader = new BodyReader({ unknown, dropsForbiddenFields, mayCoerce, zone })
    this.body = this.#reader.readRoot(this.#sent, root)
    this.#faults = this.#reader.faults
    this.exactValidator = schema.exactValidator(this.#reader.hasObjectUnion)
  }

  /** Call this if the validator has accepted the body. Returns an error if it should not have. */
  findMissedError(request: FastifyRequest): FastifyError | undefined {
    if (this.#undoCoercion() && this.#faults.length === 0) this.#checkAgain()
    this.#restoreToken(request.body)
    return this.#faults.length === 0 ? undefined : toValidationError(this.#faults)
  }

  /** One error for each invalid field. `error` is the validator's, if it had one. */
  explain(request: FastifyRequest, error: FastifyError | undefined): FieldError[] {
    this.#restoreToken(request.body)
    if (!this.#schema.isJsonSchema) return mergeWithOwnTexts(error, this.#faults)
    this.#undoCoercion()
    const { faults } = this.#schema.checkFields(this.body)
    return mergeInPlainEnglish(error, [...this.#faults, ...faults])
  }

  /** The path under which a value was sent, for its path in the body. */
  pathAsSent(path: string): string {
    const steps = toSteps(path)
    const sentSteps = stepsAsSent(this.#sent, steps)
    return sentSteps.every((step, index) => step === steps[index]) ? path : sentSteps.join('.')
  }

  /**
   * An Ajv of the app's own may coerce types, and in a union that turns `null` into 0 or `'007'`
   * into 7. Puts such values back, and returns whether there were any other than `null`.
   */
  #undoCoercion(): boolean {
    let needsCheck = false
    for (const { container, key, value } of this.#reader.inUnions) {
      const current: unknown = Reflect.get(container, key)
      const isOfOtherType = current !== undefined && typeof current !== typeof value
      const isCoerced = Array.isArray(current) || (isOfOtherType && isPrimitive(current))
      if (!isCoerced) continue
      Reflect.set(container, key, value)
      if (value !== null) needsCheck = true
    }
    return needsCheck
  }

  /** The validator has judged other values than those that the handler would get. */
  #checkAgain(): void {
    const { faults, isComplete } = this.#schema.checkFields(this.body)
    const unchecked = isComplete ? [] : [{ steps: [], keyword: 'anyOf', params: {} }]
    this.#faults = faults.length > 0 ? faults : unchecked
  }

  /** A CSRF check in a `preHandler` needs the token. Not being enumerable, it is never saved. */
  #restoreToken(validated: unknown): void {
    const token = this.csrfFields[CSRF_FIELD]
    const isDropped = token !== undefined && isRecord(validated) && !(CSRF_FIELD in validated)
    if (!isDropped) return
    const member = { value: token, writable: true, configurable: true }
    Reflect.defineProperty(validated, CSRF_FIELD, member)
  }
}

/** An error like Fastify's own, for clients and error handlers that expect one. */
function toValidationError(faults: FieldFault[]): FastifyError {
  const validation = faults.map(({ steps, keyword, params }) => ({
    keyword,
    instancePath: steps
      .map(step => `/${step.replaceAll('~', '~0').replaceAll('/', '~1')}`)
      .join(''),
    schemaPath: '#',
    params,
    message: plainText(keyword, params)
  }))
  return Object.assign(new Error(`body${validation[0]?.instancePath} is not valid`), {
    code: 'FST_ERR_VALIDATION',
    statusCode: 400,
    validation,
    validationContext: 'body' as const
  })
}
