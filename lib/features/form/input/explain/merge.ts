// Makes one error for each invalid field, out of what the validator, the reader and the check of
// each field have found.
import type { FastifyError } from 'fastify'
import { isFaultList, type FieldError } from '../../errors/field-error.js'
import { readErrors } from '../../errors/read-errors.js'
import { withParents } from '../../paths.js'
import type { FieldFault } from './field-check.js'
import { FILL_IN, FORM_NOT_VALID, NOT_VALID, plainText } from './wording.js'

// With `allErrors`, a flood has an error for each of its values.
const MAX_READ_ERRORS = 2000

// These fail because of errors inside them, which Ajv lists as well, for every branch.
const UNION_KEYWORDS: unknown[] = ['anyOf', 'oneOf', 'discriminator']
// These are reported on the object, and the check of each field has found the field that is meant.
const CONDITION_KEYWORDS: unknown[] = ['if', 'dependencies', 'dependentRequired']
// The schema's own text, such as "Enter a start", would mislead beside an input that is filled in.
const READER_KEYWORDS: unknown[] = ['skippedTime', 'sentTwice']
const BRANCH_PATH = /\/(?:anyOf|oneOf)\/\d/

// How the texts of Ajv, ajv-formats and TypeBox start, unless the app has translated them.
const STOCK_TEXT =
  /^(?:must |should be [<>]|schema is false|boolean schema|property name|value of tag|tag )/
// How Zod's and Valibot's texts for a missing field or a wrong type start.
const STOCK_TYPE_TEXT = /^Invalid (?:input: expected \w+, received|type: Expected|key: Expected)/

/** For a validator with texts of its own, such as Zod. `found` are the reader's faults. */
export function mergeWithOwnTexts(
  error: FastifyError | undefined,
  found: FieldFault[]
): FieldError[] {
  const ours = found.map(toFieldError)
  const ourTexts = new Map(ours.map(({ field, text }) => [field, text]))

  // A stock text about types would tell the visitor of values that only the reader has made.
  const reported = take(readErrors(error)).map(each => {
    if (!STOCK_TYPE_TEXT.test(each.text)) return each
    const ownText = each.text.endsWith(' received undefined') ? FILL_IN : each.text
    return { ...each, text: ourTexts.get(each.field) ?? ownText }
  })
  const beyondSchema = ours.filter(({ rule }) => READER_KEYWORDS.includes(rule?.code))
  return firstForEachField([...beyondSchema, ...reported, ...ours])
}

/** For Ajv and TypeBox. `found` are the faults from the reader and the check of each field. */
export function mergeInPlainEnglish(
  error: FastifyError | undefined,
  found: FieldFault[]
): FieldError[] {
  const ours = found.map(toFieldError)
  const reported = error === undefined ? [] : readReported(error)

  const faultyFields = new Set(ours.map(({ field }) => field))
  const ownTexts = reported.filter(
    ({ isOwnText, isOfUnion, field }) => isOwnText && (!isOfUnion || faultyFields.has(field))
  )
  const others = reported.filter(
    ({ isOfUnion, rule }) => !isOfUnion && !CONDITION_KEYWORDS.includes(rule?.code)
  )

  const errors = [...ownTexts, ...ours, ...others]
  // If nothing else explains the failure, the last error has to do, which is the outermost union's.
  return firstForEachField(errors.length > 0 ? errors : reported.slice(-1))
}

interface Reported extends FieldError {
  isOwnText: boolean
  /** It is a union's error or that of a branch, which need not be the branch that was meant. */
  isOfUnion: boolean
}

/** The validator's errors, in plain English unless the app has worded them. */
function readReported(error: FastifyError & { errors?: unknown }): Reported[] {
  // An asynchronous schema of Ajv's throws an error that has them under `errors`.
  const all = [error.validation, error.errors].find(isFaultList)
  if (all === undefined) {
    return take(readErrors(error)).map(each => ({ ...each, isOwnText: true, isOfUnion: false }))
  }

  const issues = all.slice(0, MAX_READ_ERRORS)
  const unions = issues.filter(({ keyword }) => UNION_KEYWORDS.includes(keyword))
  const unionFields = new Set(Array.from(readErrors(unions), ({ field }) => field))
  const liesInUnion = (field: string): boolean =>
    unionFields.has('') || withParents(field).some(path => unionFields.has(path))

  return issues.flatMap(issue => {
    // TypeBox may stop before it gets to the union's own error. Ajv's path starts anew at a `$ref`.
    const isInBranch = BRANCH_PATH.test(String(issue.schemaPath))
    return take(readErrors([issue])).map(each => {
      const isOwnText = issue.keyword === 'errorMessage' || !STOCK_TEXT.test(each.text)
      const isOfUnion = isInBranch || liesInUnion(each.field)
      return { ...each, isOwnText, isOfUnion, text: isOwnText ? each.text : textFor(each) }
    })
  })
}

function toFieldError({ steps, keyword, params, message }: FieldFault): FieldError {
  const rule = { code: keyword, details: params }
  const error = { field: steps.join('.'), text: message ?? NOT_VALID, rule }
  return { ...error, text: textFor(error) }
}

function textFor({ field, text, rule }: FieldError): string {
  const plain = plainText(String(rule?.code), { ...rule?.details })
  // Ajv has only 'must pass "isbn" keyword validation' for a keyword that brings no text.
  const worded = plain ?? (text.startsWith('must pass "') ? NOT_VALID : text)
  return field === '' && worded === NOT_VALID ? FORM_NOT_VALID : worded
}

function firstForEachField(errors: FieldError[]): FieldError[] {
  const byField = new Map<string, FieldError>()
  for (const error of errors) {
    if (!byField.has(error.field)) byField.set(error.field, error)
  }
  return Array.from(byField.values())
}

function take(errors: Iterable<FieldError>): FieldError[] {
  const taken: FieldError[] = []
  for (const error of errors) {
    if (taken.length === MAX_READ_ERRORS) break
    taken.push(error)
  }
  return taken
}
