// Builds the form that `deferForm` stores, out of a request and its errors.
import type { FastifyRequest } from 'fastify'
import { InvalidArgument } from '../../base/errors.js'
import { isRecord } from '../../base/helpers.js'
import { thoseWorthReading } from './errors/limit.js'
import { formOrderOf, inFormOrder } from './errors/order.js'
import { readErrors } from './errors/read-errors.js'
import type { FormMessage } from './errors/reword.js'
import { toErrorTexts } from './errors/texts.js'
import { copyFields, type Fields } from './fields.js'
import { NOTES, WITHHELD, type DeferFormOptions, type StoredForm } from './form.js'
import { judgeOf, type NameTests } from './secrets/judge.js'
import { notesOn } from './write-notes.js'
import { submissionOf } from './route/submission.js'
import { hasFormEncoding } from './route/verdict.js'
import type { TimeZoneOption } from './time-zone.js'
import { sortFields, type SortedFields } from './sort-fields.js'

/** What the plugin's options come to for forms. */
export interface FormSettings extends NameTests {
  formMessage: FormMessage | undefined
  /** The plugin's option. A route's own `htmlForms` comes first. */
  htmlForms: boolean
  /** The plugin's option, for `timeZoneOf`. */
  timeZone: TimeZoneOption | undefined
  /** Nothing is built that could not be kept within this. */
  maxBytes: number
}

const MAX_LOGGED_PATHS = 50
const MAX_LOGGED_PATH_LENGTH = 100

/** What `reply.deferForm(errors, options)` stores. */
export function buildForm(
  request: FastifyRequest,
  givenErrors: unknown,
  givenOptions: unknown,
  settings: FormSettings
): StoredForm {
  const { maxBytes, formMessage } = settings
  const options = checkOptions(givenOptions)
  const submission = submissionOf(request)
  const judge = judgeOf(submission, settings)
  const copyBody = (): Fields => submission.refused ?? copyFields(request.body, maxBytes)

  // The first that is known goes back: the app's own `values`, what was typed, the body as it is.
  const given = options.values === undefined ? undefined : copyFields(options.values, maxBytes)
  const known = [given, submission.typed].filter(source => source !== undefined)
  const [first = copyBody(), ...others] = known
  const fields = sortFields(first, judge)
  logSecrets(request, fields)

  const allErrors = submission.explained.get(givenErrors) ?? readErrors(givenErrors)
  const read = thoseWorthReading(allErrors, maxBytes)
  for (const error of read) {
    // The rows of the app's own values are numbered as the app numbers its errors.
    if (given === undefined) error.field = submission.pathAsSent(error.field)
    error.field = withoutPartStep(error.field, fields)
  }

  // An error may also quote a secret from a source that does not go back.
  if (known.length > 0 && read.length > 0) others.push(copyBody())
  const sources = [fields, ...others.map(source => sortFields(source, judge))]
  const secrets = sources.flatMap(source => Array.from(source.secrets.values()).flat())

  const placeOf = formOrderOf(fields.sent, request)
  const context = { request, secrets, judge, formMessage, maxBytes }
  const errors = toErrorTexts(inFormOrder(read, placeOf), context)

  const name = options.name ?? submission.name()
  const form: StoredForm = { name, values: fields.values, errors }
  if (fields.omitted.length > 0) form.omitted = fields.omitted

  // With no field and no field's error, the page keeps its defaults and needs to know no more.
  const saysNothingOfFields = fields.sent.length === 0 && read.every(({ field }) => field === '')
  const isPartial = given === undefined && !saysNothingOfFields && hasUnreadFields(request)

  const withheld = [...fields.secrets.keys(), ...fields.files]
  if (!fields.isWhole || isPartial) form[WITHHELD] = true
  else if (withheld.length > 0) form[WITHHELD] = withheld

  const notes = notesOn(fields, Object.keys(errors), placeOf)
  if (fields.isWhole && isPartial) notes.unshift({ path: '', why: 'unread' })
  if (notes.length > 0) form[NOTES] = notes
  return form
}

/**
 * A parser stops at a file or a body that is too large. The fields that it has not reached would
 * pass for cleared ones, and saving the form again would erase them.
 */
function hasUnreadFields(request: FastifyRequest): boolean {
  return hasFormEncoding(request) && !request.raw.readableEnded
}

function logSecrets(request: FastifyRequest, { secrets }: SortedFields): void {
  if (secrets.size === 0) return
  const paths = Array.from(secrets.keys())
    .slice(0, MAX_LOGGED_PATHS)
    .map(path => JSON.stringify(path.slice(0, MAX_LOGGED_PATH_LENGTH)))
  request.log.debug(
    `deferForm left out the secret fields ${paths.join(', ')}. ` +
      "If one is no secret, add it to formKeep or the route's keep"
  )
}

/**
 * Under @fastify/multipart's `attachFieldsToBody: true`, a schema finds a text at `title.value`.
 * The form has that text at `title`.
 */
function withoutPartStep(field: string, { values }: Fields): string {
  const name = field.replace(/\.value$/, '')
  return Object.hasOwn(values, name) && !isRecord(values[name]) ? name : field
}

function checkOptions(options: unknown = {}): DeferFormOptions {
  if (isRecord(options)) {
    const { name, values, ...unknown } = options
    const hasValidName = name === undefined || typeof name === 'string'
    // The values may be a visitor's body, and a visitor must not be able to cause this error. So
    // only a collection such as a Map is refused: no visitor can send one, and its fields would be
    // lost.
    const hasValidValues = !(isRecord(values) && Symbol.iterator in values)
    const hasOtherMembers = Object.keys(unknown).length > 0
    if (hasValidName && hasValidValues && !hasOtherMembers) return options
  }
  throw new InvalidArgument(
    "deferForm's second argument is { name, values }: a string, and a plain object of fields. " +
      'Both are optional'
  )
}
