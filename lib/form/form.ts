/** What `deferForm` leaves for the next page, under the key `form`. */
export interface DeferredForm {
  /** The submitted fields, without secrets and files. */
  values: Record<string, unknown>
  /** Messages by field. Nested fields have dotted paths, and `''` is the form as a whole. */
  errors: Record<string, string[]>
  /** The fields that were left out for their size. Present only when the form had to be cut. */
  omitted?: string[]
}

export const FORM_KEY = 'form'
