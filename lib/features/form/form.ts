// The form as it is stored between two requests.
import { isRecord, shortHash } from '../../base/helpers.js'
import { toDotted } from './paths.js'

/** What `deferForm` leaves for the next page, under the key `form`. */
export interface DeferredForm {
  /** The `name` that `deferForm` was given, to tell the forms of one page apart. */
  name?: string
  /** The submitted fields, without secrets and files. */
  values: Record<string, unknown>
  /** Messages by field. Nested fields have dotted paths, and `''` is the form as a whole. */
  errors: Record<string, string[]>
  /** The fields that were left out for their size. Present only when the form had to be cut. */
  omitted?: string[]
}

export interface DeferFormOptions {
  /** Arrives as `form.name`. */
  name?: string | undefined
  /**
   * The fields to send back, in place of the request's body. Secrets and files are left out of
   * these too.
   */
  values?: object | undefined
}

/** The batch's key for the form. */
export const FORM_KEY = 'form'

export const WITHHELD = '~withheld'
export const NOTES = '~notes'

/** The stored form has two more members, which only `deferredForm` sees. */
export interface StoredForm extends DeferredForm {
  /**
   * What was left out besides `omitted`, in the most exact way for which there is room:
   *
   * - an array has the paths of the secrets and files
   * - a string has the digests of all the paths that were left out, joined
   * - `true` says that any field which did not come back may have been left out
   */
  [WITHHELD]?: string[] | string | true
  /** More about the fields that were left out, as far as there is room. Added in format 4. */
  [NOTES]?: Note[]
}

/** What the next page needs in order to tell the visitor about a field that was left out. */
export interface Note {
  path: string
  /**
   * - `credential` is a secret that its value gave away, in a field with an ordinary name
   * - `empty` is a secret's field in which nothing was typed
   * - `unread` is for the form as a whole, if it was sent back before all of it had arrived
   */
  why: 'secret' | 'credential' | 'empty' | 'file' | 'size' | 'unread'
  /** The fingerprint of what was sent, which shows whether that was the field's default. */
  print?: string
  /** How many of the fields that have errors come ahead of this field in the form. */
  at?: number
}

// More fields than this are left out only of a flood, and each fingerprint takes time and room.
export const MAX_DETAILED_NOTES = 100

// With the digests of a hundred paths stored, one other field in 2,600 passes for withheld.
export const DIGEST_LENGTH = 3

export function digestOf(path: string): string {
  return shortHash(toDotted(path), DIGEST_LENGTH)
}

/** The app may keep a value of its own under the form's key, so the shape has to be checked. */
export function isForm(value: unknown): value is StoredForm {
  if (!isRecord(value)) return false
  if (!isRecord(value.values) || !isRecord(value.errors)) return false
  return isListOfTexts(value.omitted ?? []) && Object.values(value.errors).every(isListOfTexts)
}

function isListOfTexts(value: unknown): boolean {
  return Array.isArray(value) && value.every(item => typeof item === 'string')
}

/** The form as the app's own reads get it, without the members that are for `deferredForm`. */
export function toPublicForm(value: unknown): unknown {
  if (!isRecord(value)) return value
  const { [WITHHELD]: _withheld, [NOTES]: _notes, ...form } = value
  return form
}
