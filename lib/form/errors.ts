import { InvalidArgument } from '../base/errors.js'
import { isRecord } from '../base/guards.js'

/** One fault, as Standard Schema reports it. Zod and Valibot are among those that do. */
interface Issue {
  readonly message: string
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: unknown }> | undefined
}

/** Messages by field, a validator's error or result, or the issues in one. */
export type FormErrors =
  | Readonly<Record<string, string | readonly string[] | undefined>>
  | Error
  | readonly Issue[]
  | { readonly issues: readonly Issue[] }

export interface FieldError {
  field: string
  text: string
  /** The value that the validator judged, where it says so. The text may quote it. */
  input?: unknown
}

const WHOLE_FORM = ''
const INVALID = 'is not valid'

export function listErrors (errors: unknown): FieldError[] {
  if (errors === undefined || errors === null) return []
  // Zod's safeParse.
  if (isRecord(errors) && errors.success === false && isRecord(errors.error)) return listErrors(errors.error)

  const issues = isRecord(errors) ? [errors.validation, errors.issues, errors.ajv && errors.errors].find(list => isIssueList(list) && (list.length > 0 || errors instanceof Error)) : errors
  if (isIssueList(issues)) return issues.flatMap(fromIssue)
  // The message of an unknown validator may quote anything that was typed, in any way.
  if (errors instanceof Error) return [{ field: WHOLE_FORM, text: 'validationContext' in errors ? INVALID : errors.message }]
  return fromRecord(errors)
}

export function groupByField (errors: FieldError[]): Record<string, string[]> {
  const byField = new Map<string, string[]>()
  for (const { field, text } of errors) {
    const texts = byField.get(field)
    if (texts === undefined) byField.set(field, [text])
    else texts.push(text)
  }
  return Object.fromEntries(byField)
}

function isIssueList (value: unknown): value is Array<Record<string, unknown>> {
  return Array.isArray(value) && value.every(isRecord)
}

function fromIssue (issue: Record<string, unknown>): FieldError[] {
  const text = typeof issue.message === 'string' ? issue.message : INVALID
  const params = isRecord(issue.params) ? issue.params : issue

  // ajv-errors wraps the errors that it has worded anew, and those know their fields.
  if (issue.keyword === 'errorMessage' && isIssueList(params.errors)) {
    return Array.from(new Set(params.errors.flatMap(fromIssue).map(({ field }) => field)), field => ({ field, text }))
  }

  const path = pathOf(issue)
  // Missing and unknown fields are reported on their parent. Each validator has its own word for them.
  const children = [params.missingProperty ?? params.additionalProperty ?? params.requiredProperties ?? params.additionalProperties ?? params.keys ?? []].flat()
  if (children.length === 0) return [{ field: path.join('.'), text, input: issue.input }]
  return children.map(child => ({
    field: [...path, String(child)].join('.'),
    // TypeBox and Zod list them all in one text, which would be wrong beside a single field.
    text: text.startsWith('must have required properties ') ? `must have required property '${String(child)}'` : text.replace(/^Unrecognized keys: .*/s, 'Unrecognized key')
  }))
}

/** Standard Schema has a list of keys, and JSON Schema a pointer such as `/authors/1/name`. */
function pathOf (issue: Record<string, unknown>): string[] {
  const path = issue.instancePath ?? issue.path
  if (Array.isArray(path)) return Array.from(path, step => String(isRecord(step) ? step.key : step))
  if (typeof path !== 'string' || path === '/') return []
  return path.split('/').slice(1).map(name => name.replaceAll('~1', '/').replaceAll('~0', '~'))
}

function fromRecord (errors: unknown): FieldError[] {
  if (!isRecord(errors) || Symbol.iterator in errors) {
    throw new InvalidArgument("deferForm takes { field: message }, { field: [messages] }, an Error, or a validator's issues. For the form as a whole, use the field ''")
  }
  return Object.entries(errors).flatMap(([field, texts]) => [texts ?? []].flat().map(text => {
    if (typeof text !== 'string') throw new InvalidArgument(`deferForm: the error for "${field}" must be a string or an array of strings`)
    return { field, text }
  }))
}
