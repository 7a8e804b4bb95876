// Bounds the errors that are read, so that a flood of them costs no more than what could be stored.
import type { FieldError } from './field-error.js'

export interface LimitedError extends FieldError {
  /** How many characters of the text are wanted. The text is cut once its secrets are hidden. */
  length: number
}

// More than anyone reads, and about as many as a batch holds.
const MAX_ERRORS = 1000
const START_LENGTH = 200

/** All the errors, if they could be stored. Otherwise the start of each field's first error. */
export function thoseWorthReading(all: Iterable<FieldError>, maxBytes: number): LimitedError[] {
  const errors: LimitedError[] = []
  let pathBytes = 0
  let textBytes = 0
  for (const error of all) {
    errors.push({ ...error, length: error.text.length })
    pathBytes += error.field.length
    textBytes += error.text.length
    if (errors.length === MAX_ERRORS || pathBytes > maxBytes) break
  }
  return textBytes <= maxBytes ? errors : startOfEachFirst(errors, maxBytes)
}

/** What stays of a long error. It is counted in code points, so that no emoji is split. */
export function startOf(text: string): string {
  const codePoints = Array.from(text.slice(0, 2 * START_LENGTH))
  return codePoints.slice(0, START_LENGTH).join('')
}

function startOfEachFirst(errors: FieldError[], maxBytes: number): LimitedError[] {
  const firsts = new Map<string, LimitedError>()
  let textBytes = 0
  for (const error of errors) {
    if (firsts.has(error.field)) continue
    const { length } = startOf(error.text)
    firsts.set(error.field, { ...error, length })
    textBytes += length
    if (textBytes > maxBytes) break
  }
  return Array.from(firsts.values())
}
