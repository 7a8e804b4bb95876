// Finds out which kind of errors `deferForm` was given, and hands them to the reader of that kind.
// The readers are generators, so that a flood of errors is never read to its end.
import { InvalidArgument } from '../../../base/errors.js'
import { isRecord } from '../../../base/helpers.js'
import { isClassValidatorFault, readClassValidatorFault } from './class-validator.js'
import { INVALID, isFaultList, type Fault, type FieldError } from './field-error.js'
import { readIssue } from './issues.js'
import { isMongooseFault, mongooseFaultsIn, readMongooseFault } from './mongoose.js'
import { isSequelizeFault, readSequelizeFault, sequelizeFaultsIn } from './sequelize.js'

export function* readErrors(given: unknown): Generator<FieldError> {
  if (given === undefined || given === null) return

  const errors = isFailedResult(given) ? given.error : given
  const faults = isRecord(errors) ? faultsIn(errors) : errors
  if (isFaultList(faults)) {
    for (const fault of faults) yield* readFault(fault)
  } else if (errors instanceof Error) {
    yield readOtherError(errors)
  } else {
    yield* readTextsByField(errors)
  }
}

/** Zod's `safeParse` and Joi's `validate` give a result that holds the error. */
function isFailedResult(value: unknown): value is { error: Fault } {
  if (!isRecord(value) || !isRecord(value.error)) return false
  return value.success === false || value.error.isJoi === true
}

/** Each validator keeps its list of faults under another name. */
function faultsIn(error: Fault): Fault[] | undefined {
  // Yup lists its faults in `inner`, unless it stopped at the first.
  if (error.name === 'ValidationError' && isFaultList(error.inner)) {
    return error.inner.length > 0 ? error.inner : [error]
  }

  const lists = [
    error.validation,
    error.issues,
    error.ajv ? error.errors : undefined,
    error.isJoi ? error.details : undefined
  ]
  // In the app's own texts by field, an empty list may belong to a field that is named `issues`.
  const found = lists.filter(isFaultList).find(list => list.length > 0 || error instanceof Error)
  return found ?? mongooseFaultsIn(error) ?? sequelizeFaultsIn(error)
}

function readFault(fault: Fault): Iterable<FieldError> {
  if (isClassValidatorFault(fault)) return readClassValidatorFault(fault)
  if (isMongooseFault(fault)) return readMongooseFault(fault)
  if (isSequelizeFault(fault)) return [readSequelizeFault(fault)]
  return readIssue(fault)
}

function readOtherError(error: Error): FieldError {
  // The message of an unknown validator may quote anything that was typed, in any way.
  if ('validationContext' in error) {
    return { field: '', text: INVALID, rule: { code: undefined, details: {} } }
  }
  // JSON.parse quotes the text around the fault, which may be a password.
  if (error instanceof SyntaxError && error.message.includes('JSON')) {
    return { field: '', text: 'What was sent is not valid JSON' }
  }
  return { field: '', text: error.message }
}

function* readTextsByField(errors: unknown): Generator<FieldError> {
  if (!isRecord(errors) || Symbol.iterator in errors) {
    throw new InvalidArgument(
      "deferForm takes { field: message }, { field: [messages] }, an Error, or a validator's " +
        "issues. For the form as a whole, use the field ''"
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
