// The errors that `deferForm` takes, and the one shape into which they are all read.
import { isRecord } from '../../../base/helpers.js'
import { MAX_PATH_LENGTH } from '../paths.js'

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
  /**
   * The validator's name for the rule, such as Ajv's `'minLength'`. The notice for a value that
   * did not come back has `'notKept'`, and that for a file `'fileNotKept'`.
   */
  code: string
  /** The rule's details, such as `{ limit: 1 }`. */
  params: Record<string, unknown>
}

export interface FieldError {
  field: string
  text: string
  /** Absent from the app's own texts. `details` may hold the value, which `paramsOf` leaves out. */
  rule?: { code: unknown; details: object }
  /** The value that the validator judged, where the validator says so. The text may quote it. */
  input?: unknown
}

/** One of a validator's own objects, of which nothing is known until it has been checked. */
export type Fault = Record<string, unknown>

/** The text for a fault that has none that could be shown. */
export const INVALID = 'is not valid'

export function isFaultList(value: unknown): value is Fault[] {
  return Array.isArray(value) && value.every(isRecord)
}

/** Joins a validator's steps into a dotted path. A step may be a name that a visitor made up. */
export function toFieldPath(steps: unknown[]): string {
  return steps.map(step => String(step).slice(0, MAX_PATH_LENGTH)).join('.')
}
