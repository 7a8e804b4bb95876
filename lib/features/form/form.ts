import { isRecord, shortHash } from '../../base/helpers.js'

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
  name?: string
  /** The fields to send back, in place of the request's body. Secrets and files are left out of these too. */
  values?: object
}

// Deeper than any form, and shallow enough for the stack.
export const MAX_DEPTH = 32
// No form has longer names or paths, and normalizing one that a visitor made up can take minutes.
export const MAX_NAME_LENGTH = 256
export const MAX_PATH_LENGTH = 512

export const FORM_KEY = 'form'
/**
 * What was left out besides `omitted`: the paths of the secrets; or, where names take too much room, the digests of all
 * that was left out, joined; or `true` if even those do. Only `deferredForm` sees it.
 */
export const WITHHELD = '~withheld'

export type StoredForm = DeferredForm & { [WITHHELD]?: string[] | string | true }

// With a hundred in a list, one other field in 2,600 passes for withheld.
export const DIGEST_LENGTH = 3

export function digestOf(path: string): string {
  return shortHash(toDotted(path), DIGEST_LENGTH)
}

/** The app may keep something else under the key. */
export function isForm(value: unknown): value is StoredForm {
  return (
    isRecord(value) &&
    isRecord(value.values) &&
    isRecord(value.errors) &&
    [value.omitted ?? [], ...Object.values(value.errors)].every(
      list => Array.isArray(list) && list.every(item => typeof item === 'string')
    )
  )
}

/** The form as the app's own reads get it, without the members that are for `deferredForm`. */
export function toPublicForm(value: unknown): unknown {
  if (!isRecord(value)) return value
  const { [WITHHELD]: _withheld, ...form } = value
  return form
}

/** `authors[1][name]` and `authors.1.name` are the same field, and so are `tags[]` and `tags`. */
export function toSteps(path: string): string[] {
  return path.split(/[.[\]]/).filter(step => step !== '')
}

export function toDotted(path: string): string {
  return /[.[\]]/.test(path) ? toSteps(path).join('.') : path
}

/** `a.b.c` gives `a`, `a.b` and `a.b.c`. */
export function withParents(dotted: string): string[] {
  const steps = dotted.split('.', MAX_DEPTH)
  return [...steps.slice(1).map((_, index) => steps.slice(0, index + 1).join('.')), dotted]
}
