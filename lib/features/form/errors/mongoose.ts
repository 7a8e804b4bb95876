// Reads the errors of Mongoose, and MongoDB's error for a value that a unique index already has.
import { isRecord } from '../../../base/helpers.js'
import { MAX_DEPTH } from '../paths.js'
import { toFieldPath, type Fault, type FieldError } from './field-error.js'

const DUPLICATE_KEY_CODE = 11000
// The message for a text that is too long quotes only this many characters of it.
const QUOTED_LENGTH = 30

/** The faults in what a model threw, or in the `errors` of that. */
export function mongooseFaultsIn(error: Fault): Fault[] | undefined {
  if (isMongooseFault(error)) return [error]
  return isErrorsByPath(error) ? [{ name: 'ValidationError', errors: error }] : undefined
}

export function isMongooseFault(fault: Fault): boolean {
  if (fault.name === 'ValidationError') return isErrorsByPath(fault.errors)
  return isErrorOfPath(fault) || duplicateKeyErrorIn(fault) !== undefined
}

/** `path` is the key under which a ValidationError has listed the fault. */
export function* readMongooseFault(fault: Fault, path: unknown[] = []): Generator<FieldError> {
  const duplicate = duplicateKeyErrorIn(fault)
  if (duplicate !== undefined) {
    // MongoDB's own message names the database and the index, which is nothing for a visitor.
    const text = duplicate === fault ? 'must be unique' : String(fault.message)
    for (const field of Object.keys(duplicate.keyPattern)) {
      yield { field, text, rule: { code: 'unique', details: {} } }
    }
  } else if (isErrorsByPath(fault.errors) && path.length < MAX_DEPTH) {
    // Only the key has the whole path, such as `authors.1.name`. A fault's own `path` is `name`.
    for (const [key, inner] of Object.entries(fault.errors)) {
      yield* readMongooseFault(inner, [...path, key])
    }
  } else {
    yield readErrorOfPath(fault, path.length > 0 ? path : [fault.path])
  }
}

function readErrorOfPath(fault: Fault, path: unknown[]): FieldError {
  const text = String(fault.message)
  // A CastError has no `properties`, and its `kind` is the type that was wanted.
  const code = fault.name === 'CastError' ? 'cast' : fault.kind
  const rule = {
    code,
    details: isRecord(fault.properties) ? fault.properties : { kind: fault.kind }
  }
  return { field: toFieldPath(path), text, rule, input: quotedIn(text, fault.value) }
}

/** The search for a secret would not find the mere start of one, so that start is named. */
function quotedIn(text: string, value: unknown): unknown {
  if (typeof value !== 'string') return value
  const start = value.slice(0, QUOTED_LENGTH)
  return text.includes(`${start}...`) ? start : value
}

function isErrorsByPath(value: unknown): value is Record<string, Fault> {
  if (!isRecord(value) || value instanceof Error) return false
  const errors = Object.values(value)
  return errors.length > 0 && errors.every(error => error instanceof Error)
}

function isErrorOfPath(fault: Fault): boolean {
  const isKnownKind = fault.name === 'ValidatorError' || fault.name === 'CastError'
  return isKnownKind && fault instanceof Error && typeof fault.path === 'string'
}

/** With a message of the schema's own, as in `unique: [true, 'Taken']`, the error is the cause. */
function duplicateKeyErrorIn(fault: Fault): (Fault & { keyPattern: Fault }) | undefined {
  const error = fault.name === 'MongooseError' ? fault.cause : fault
  return isDuplicateKeyError(error) ? error : undefined
}

function isDuplicateKeyError(error: unknown): error is Fault & { keyPattern: Fault } {
  return isRecord(error) && error.code === DUPLICATE_KEY_CODE && isRecord(error.keyPattern)
}
