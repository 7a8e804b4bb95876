import type { FastifyRequest } from 'fastify'
import { InvalidArgument, InvalidOption } from '../../base/errors.js'
import { groupPairs, isRecord } from '../../base/helpers.js'
import { startOf } from './shrink.js'
import { paramsOf, readErrors, type FieldError, type FormError } from './errors/read.js'
import { copyFields, sortFields, type Fields } from './fields.js'
import {
  WITHHELD,
  toDotted,
  toSteps,
  withParents,
  type DeferFormOptions,
  type StoredForm
} from './form.js'
import { inFormOrder } from './errors/order.js'
import { redact, type Text } from './secrets/redact.js'
import { submissionOf, type Submission } from './route/submission.js'
import type { TimeZoneOption } from './time-zone.js'

export interface FormSettings {
  isSecret: (path: string) => boolean
  formMessage: ((error: FormError, request: FastifyRequest) => string | undefined) | undefined
  /** The plugin's option. A route's own `htmlForms` comes first. */
  htmlForms: boolean
  /** The plugin's option, for `timeZoneOf`. */
  timeZone: TimeZoneOption | undefined
  /** Nothing is built that could not be kept within this. */
  maxBytes: number
}

const MAX_LOGGED_NAMES = 50
// More than anyone reads, and about as many as a batch holds.
const MAX_ERRORS = 1000

/** What `reply.deferForm(errors, options)` stores. `typed` is the body as it was before validation, if that is known. */
export function buildForm(
  request: FastifyRequest,
  givenErrors: unknown,
  options: unknown,
  typed: Fields | undefined,
  settings: FormSettings
): StoredForm {
  const submission = submissionOf(request)
  const { name = submission.name(), values: given } = checkOptions(options)
  const judge = judgeOf(submission, settings)
  const errors = thoseWorthReading(readErrors(givenErrors), settings.maxBytes)

  // The first is sent back. An error may quote a secret from any of them.
  const sources = [
    given === undefined ? [] : copyFields(given, settings.maxBytes),
    typed ?? []
  ].flat()
  if (sources.length === 0 || errors.length > 0) {
    sources.push(submission.refused ?? copyFields(request.body, settings.maxBytes))
  }
  const sorted = sources.map(source => sortFields(source, judge))
  const { values, secrets, omitted, sent, isWhole } = sorted[0]!

  const withheld = Array.from(new Set(secrets.map(([path]) => path)))
  if (withheld.length > 0) {
    const paths = withheld
      .slice(0, MAX_LOGGED_NAMES)
      .map(path => JSON.stringify(path.slice(0, 100)))
    request.log.debug(
      `deferForm left out the secret fields ${paths.join(', ')}. If one is no secret, add it to formKeep or the route's keep`
    )
  }

  // A body that is a string was not parsed, and may hold anything.
  const listed = inFormOrder(
    errors.map(error => ({
      ...error,
      field: withoutPartStep(error.field, values),
      mayQuote:
        error.field === ''
          ? typeof error.input === 'string'
          : error.input !== undefined && judge(error.field) === true
    })),
    sent,
    request
  )
  const hidden = [
    ...sorted.flatMap(each => each.secrets.map(([, value]) => value)),
    ...listed.filter(({ mayQuote }) => mayQuote).map(({ input }) => input)
  ]
  let texts = redact(listed, hidden)
  if (settings.formMessage !== undefined) {
    const secretValues = new Set(hidden)
    texts = redact(
      listed.map((error, index) =>
        reword(request, { ...error, text: texts[index]! }, secretValues, settings)
      ),
      hidden
    )
  }

  return {
    name,
    values,
    errors: Object.fromEntries(
      groupPairs(listed.map(({ field }, index) => [field, texts[index]!]))
    ),
    ...(omitted.length > 0 && { omitted }),
    ...((withheld.length > 0 || !isWhole) && { [WITHHELD]: isWhole ? withheld : true })
  }
}

/** Builds the test of a field's path: the route's own word if it has one, else that of the name. */
function judgeOf(
  { keep, omit }: Submission,
  { isSecret }: FormSettings
): (path: string) => boolean | undefined {
  const [kept, omitted] = [keep, omit].map(paths => new Set(paths.map(toDotted))) as [
    Set<string>,
    Set<string>
  ]
  const byName = new Map<string, boolean>()

  return path => {
    if (kept.size + omitted.size > 0) {
      const steps = toSteps(path)
      const spellings = [steps.join('.'), steps.filter(step => !/^\d+$/.test(step)).join('.')]
      if ([...steps, ...spellings.flatMap(withParents)].some(each => omitted.has(each))) return true
      if (spellings.some(each => kept.has(each))) return false
    }
    // The rows of a list have the same names, and so have the sources of one form.
    const name = path.replace(/\.\d+(?=\.|$)/g, '')
    if (!byName.has(name)) byName.set(name, isSecret(name))
    return byName.get(name) || undefined
  }
}

/** All the errors if they could be stored. Otherwise the start of each field's first, as far as those could. */
function thoseWorthReading(
  all: Iterable<FieldError>,
  maxBytes: number
): Array<FieldError & Pick<Text, 'length'>> {
  const errors: FieldError[] = []
  let names = 0
  let whole = 0
  for (const error of all) {
    errors.push(error)
    whole += error.text.length
    if (errors.length === MAX_ERRORS || (names += error.field.length) > maxBytes) break
  }
  if (whole <= maxBytes) return errors.map(error => ({ ...error, length: error.text.length }))

  const firsts = new Map<string, FieldError & Pick<Text, 'length'>>()
  for (const error of errors) {
    if (firsts.has(error.field)) continue
    const { length } = startOf(error.text)
    firsts.set(error.field, { ...error, length })
    if ((maxBytes -= length) < 0) break
  }
  return Array.from(firsts.values())
}

/** A mistake in `formMessage` costs the translation, and not the form. */
function reword(
  request: FastifyRequest,
  { field, text, rule }: FieldError,
  secrets: Set<unknown>,
  { formMessage, maxBytes }: FormSettings
): Text {
  try {
    const given: unknown =
      rule &&
      formMessage!(
        {
          field,
          text,
          code: String(rule.code ?? 'invalid'),
          params: paramsOf(rule.details, secrets)
        },
        request
      )
    if (typeof given === 'string') text = given
    else if (given !== undefined) throw new TypeError(`It returned a value of type ${typeof given}`)
  } catch (cause) {
    request.log.error(
      new InvalidOption(
        'fastify-deferred',
        'formMessage must return a string, or undefined to keep the text',
        { cause }
      )
    )
  }
  return { text, length: Math.min(text.length, maxBytes), mayQuote: false }
}

/** With `attachFieldsToBody: true` a schema finds a text at `title.value`, and the form has it at `title`. */
function withoutPartStep(field: string, values: Record<string, unknown>): string {
  const name = field.replace(/\.value$/, '')
  return Object.hasOwn(values, name) && !isRecord(values[name]) ? name : field
}

function checkOptions(options: unknown = {}): DeferFormOptions {
  if (isRecord(options)) {
    const { name, values, ...unknown } = options
    // The values may be a visitor's body, so only what no visitor can send is refused: a Map or the like, whose fields would be lost.
    const isCollection = isRecord(values) && Symbol.iterator in values
    if (
      (name === undefined || typeof name === 'string') &&
      !isCollection &&
      Object.keys(unknown).length === 0
    ) {
      return options
    }
  }
  throw new InvalidArgument(
    "deferForm's second argument is { name, values }: a string, and a plain object of fields. Both are optional"
  )
}
