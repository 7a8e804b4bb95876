// Reads one fault of Ajv, TypeBox, Standard Schema (Zod, Valibot), Yup or Joi. These differ only in
// their names for a fault's parts.
import { isRecord } from '../../../base/helpers.js'
import { MAX_DEPTH, MAX_PATH_LENGTH, toDotted } from '../paths.js'
import { INVALID, isFaultList, toFieldPath, type Fault, type FieldError } from './field-error.js'

export function* readIssue(issue: Fault): Generator<FieldError> {
  const text = typeof issue.message === 'string' ? issue.message : INVALID
  const details = [issue.params, issue.context].find(isRecord) ?? issue
  if (issue.keyword === 'errorMessage' && isFaultList(details.errors)) {
    yield* readReworded(details.errors, text)
    return
  }

  const rule = { code: issue.keyword ?? issue.code ?? issue.type, details }
  const path = pathOf(issue)
  const children = childrenNamedIn(details)
  if (children.length === 0) {
    yield { field: toFieldPath(path), text, rule, input: issue.input ?? details.value }
  }
  for (const child of children) {
    yield { field: toFieldPath([...path, child]), text: textForChild(text, child), rule }
  }
}

/** ajv-errors wraps the faults that it has given a new text, and only those know their fields. */
function* readReworded(wrapped: Fault[], text: string): Generator<FieldError> {
  const seenFields = new Set<string>()
  for (const issue of wrapped) {
    for (const error of readIssue(issue)) {
      if (seenFields.has(error.field)) continue
      seenFields.add(error.field)
      yield { ...error, text }
    }
  }
}

/** Missing and unknown fields are reported on their parent, with their names in the details. */
function childrenNamedIn(details: Fault): unknown[] {
  const ofAjv = details.missingProperty ?? details.additionalProperty
  const ofTypeBox = details.requiredProperties ?? details.additionalProperties
  const ofZod = details.keys
  return [ofAjv ?? ofTypeBox ?? ofZod ?? []].flat()
}

/** TypeBox and Zod name all such fields in one text, which would be wrong beside a single field. */
function textForChild(text: string, child: unknown): string {
  if (text.startsWith('must have required properties ')) {
    return `must have required property '${String(child)}'`
  }
  return text.startsWith('Unrecognized keys: ') ? 'Unrecognized key' : text
}

function pathOf(issue: Fault): unknown[] {
  const path = issue.instancePath ?? issue.path

  // Standard Schema and Joi give a list of keys.
  if (Array.isArray(path)) {
    return path.slice(0, MAX_DEPTH).map(step => (isRecord(step) ? step.key : step))
  }
  if (typeof path !== 'string' || path.length > MAX_PATH_LENGTH) return []

  // Yup gives `authors[1].name`, and puts a name that has a dot in quotes.
  if (issue.name === 'ValidationError') return [toDotted(path.replace(/\["|"\]/g, '.'))]

  // fastify-type-provider-zod gives a lone slash for the body as a whole.
  if (path === '/') return []

  // The rest give a JSON pointer, such as `/authors/1/name`.
  const steps = path.split('/').slice(1)
  return steps.map(step => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}
