// One reader for each shape of errors that `deferForm` takes. They are generators, so that a flood is never read to its end.
import { InvalidArgument } from '../../../base/errors.js'
import { isRecord } from '../../../base/helpers.js'
import { MAX_DEPTH, MAX_PATH_LENGTH, toDotted } from '../form.js'

/** One fault, as Standard Schema reports it. Zod and Valibot are among those that do. */
interface Issue {
  readonly message: string
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: unknown }> | undefined
}

/** Messages by field, a validator's error or result, or the list of faults in one. */
export type FormErrors =
  | Readonly<Record<string, string | readonly string[] | undefined>>
  | Error
  | readonly Issue[]
  | { readonly issues: readonly Issue[] }
  | ReadonlyArray<{ readonly property: string }>

/** What `formMessage` gets. */
export interface FormError {
  /** A dotted path; `''` for the form as a whole. */
  field: string
  text: string
  /** The validator's name for the rule, such as Ajv's `'minLength'`. */
  code: string
  /** The rule's details, such as `{ limit: 1 }`. */
  params: Record<string, unknown>
}

export interface FieldError {
  field: string
  text: string
  /** Absent from the app's own texts. `details` may hold the value, which `paramsOf` leaves out. */
  rule?: { code: unknown; details: object }
  /** The value that the validator judged, where it says so. The text may quote it. */
  input?: unknown
}

type Fault = Record<string, unknown>

const INVALID = 'is not valid'
const NOT_PARAMS = [
  'input',
  'value',
  'originalValue',
  'received',
  'message',
  'path',
  'code',
  'issues',
  'errors',
  'spec',
  'details',
  'dupeValue'
]
// What is larger is left out unread.
const MAX_PARAM_DEPTH = 2
const MAX_PARAM_ITEMS = 300

export function* readErrors(errors: unknown): Generator<FieldError> {
  if (errors === undefined || errors === null) return
  // Zod's safeParse, and Joi's validate.
  if (
    isRecord(errors) &&
    isRecord(errors.error) &&
    (errors.success === false || errors.error.isJoi === true)
  ) {
    return yield* readErrors(errors.error)
  }

  const faults = isRecord(errors) ? faultsIn(errors) : errors
  if (isFaultList(faults)) {
    for (const fault of faults) {
      yield* typeof fault.property === 'string' || 'constraints' in fault
        ? fromClassValidator(fault, [])
        : fromIssue(fault)
    }
  } else if (errors instanceof Error) {
    // The message of an unknown validator may quote anything that was typed, in any way.
    yield 'validationContext' in errors
      ? { field: '', text: INVALID, rule: { code: undefined, details: {} } }
      : { field: '', text: errors.message }
  } else {
    yield* fromRecord(errors)
  }
}

/** A rule's details may hold the value, or another field's. Once translated and escaped, no search would find it. */
export function paramsOf(details: object, secrets: ReadonlySet<unknown>): Record<string, unknown> {
  const holdsSecret = (value: unknown, depth: number): boolean =>
    typeof value === 'object' && value !== null
      ? depth === MAX_PARAM_DEPTH ||
        (Array.isArray(value) && value.length > MAX_PARAM_ITEMS) ||
        Object.values(value).some(part => holdsSecret(part, depth + 1))
      : typeof value === 'string' && secrets.has(value)
  return Object.fromEntries(
    Object.entries(details).filter(
      ([name, value]) => !NOT_PARAMS.includes(name) && !holdsSecret(value, 0)
    )
  )
}

function faultsIn(error: Fault): unknown {
  // Yup lists its faults in `inner`, unless it stopped at the first.
  if (error.name === 'ValidationError' && isFaultList(error.inner)) {
    return error.inner.length > 0 ? error.inner : [error]
  }
  const lists = [
    error.validation,
    error.issues,
    error.ajv && error.errors,
    error.isJoi && error.details
  ]
  return lists.find(list => isFaultList(list) && (list.length > 0 || error instanceof Error))
}

function isFaultList(value: unknown): value is Fault[] {
  return Array.isArray(value) && value.every(isRecord)
}

/** Ajv, TypeBox, Standard Schema, Yup and Joi differ only in their names for the parts. */
function* fromIssue(issue: Fault): Generator<FieldError> {
  const text = typeof issue.message === 'string' ? issue.message : INVALID
  const details = [issue.params, issue.context].find(isRecord) ?? issue
  const rule = { code: issue.keyword ?? issue.code ?? issue.type, details }

  // ajv-errors wraps the errors that it has worded anew, and those know their fields.
  if (issue.keyword === 'errorMessage' && isFaultList(details.errors)) {
    const fields = new Set<string>()
    for (const error of readErrors(details.errors)) {
      if (fields.size < fields.add(error.field).size) yield { ...error, text }
    }
    return
  }

  const path = pathOf(issue)
  // Missing and unknown fields are reported on their parent. Each validator has its own word for them.
  const children = [
    details.missingProperty ??
      details.additionalProperty ??
      details.requiredProperties ??
      details.additionalProperties ??
      details.keys ??
      []
  ].flat()
  if (children.length === 0) {
    yield { field: toField(path), text, rule, input: issue.input ?? details.value }
  }
  for (const child of children) {
    // TypeBox and Zod list them all in one text, which would be wrong beside a single field.
    const own = text.startsWith('must have required properties ')
      ? `must have required property '${String(child)}'`
      : text
    yield {
      field: toField([...path, child]),
      text: text.startsWith('Unrecognized keys: ') ? 'Unrecognized key' : own,
      rule
    }
  }
}

/** Standard Schema and Joi have a list of keys, JSON Schema a pointer such as `/authors/1/name`, and Yup `authors[1].name`. */
function pathOf(issue: Fault): unknown[] {
  const path = issue.instancePath ?? issue.path
  if (Array.isArray(path)) {
    return path.slice(0, MAX_DEPTH).map(step => (isRecord(step) ? step.key : step))
  }
  if (typeof path !== 'string' || path === '/' || path.length > MAX_PATH_LENGTH) return []
  if (issue.name === 'ValidationError') return [toDotted(path.replace(/\["|"\]/g, '.'))]
  return path
    .split('/')
    .slice(1)
    .map(name => name.replaceAll('~1', '/').replaceAll('~0', '~'))
}

function* fromClassValidator(
  { property, value, constraints, contexts, children }: Fault,
  parents: unknown[]
): Generator<FieldError> {
  const path = property === undefined ? parents : [...parents, property]
  for (const [code, text] of Object.entries(isRecord(constraints) ? constraints : {})) {
    yield {
      field: toField(path),
      text: String(text),
      rule: { code, details: Object(Object(contexts)[code]) },
      input: value
    }
  }
  for (const child of isFaultList(children) && path.length < MAX_DEPTH ? children : []) {
    yield* fromClassValidator(child, path)
  }
}

function* fromRecord(errors: unknown): Generator<FieldError> {
  if (!isRecord(errors) || Symbol.iterator in errors) {
    throw new InvalidArgument(
      "deferForm takes { field: message }, { field: [messages] }, an Error, or a validator's issues. For the form as a whole, use the field ''"
    )
  }
  for (const field of Object.keys(errors)) {
    for (const text of [errors[field] ?? []].flat()) {
      if (typeof text !== 'string') {
        throw new InvalidArgument(
          `deferForm: the error for "${field}" must be a string or an array of strings`
        )
      }
      yield { field, text }
    }
  }
}

function toField(steps: unknown[]): string {
  return steps.map(step => String(step).slice(0, MAX_PATH_LENGTH)).join('.')
}
