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

export const FORM_KEY = 'form'
