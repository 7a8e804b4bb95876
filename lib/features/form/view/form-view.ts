// The types of what `reply.deferredForm()` takes, and of what it gives a template.

export interface FormViewOptions<Defaults extends object = object> {
  /** Only a form that came back under this name counts. */
  name?: string | undefined
  /** What the fields hold until the form comes back, such as the record that is edited. */
  defaults?: Defaults | null | undefined
}

/** The fields by path. Every path gives a field, and those of a typed record are known to. */
export type FormFields<Values = unknown> = Record<string, FormField> & {
  [Name in keyof Values & string]: FormField<ItemOf<Values[Name]>>
}

type ItemOf<List> = NonNullable<List> extends Iterable<infer Item extends object> ? Item : unknown

export interface FormField<Item = unknown> {
  /** For the input's `name`: the path that was asked for, or in a row `authors[1][name]`. */
  name: string
  /** For the input's `id`. The summary's links lead to it. */
  id: string
  /**
   * Always text. A related record gives its `id`. A date gives its day if it is at midnight, and
   * otherwise the same as `dateTime`. Nothing, `null`, `false` and a list give `''`.
   */
  value: string
  /** The texts of a list's items, for a multi-select or a group of checkboxes. */
  values: string[]
  /** Whether a lone checkbox is ticked. Nothing, `0`, `false`, `'off'` and `'no'` are not. */
  checked: boolean
  /** Whether a radio, an `<option>` or a checkbox of a group is chosen. It compares as text. */
  has(option: unknown): boolean
  /**
   * For `<input type="date">`, such as `2026-03-04`. Midnight UTC is that day in every zone, so
   * `date` and `time` may then disagree by a day. To edit an instant, use `dateTime`.
   */
  date: string
  /** For `<input type="time">`, such as `10:30`. */
  time: string
  /** For `<input type="datetime-local">`, such as `2026-03-04T10:30`. */
  dateTime: string
  /** The default's text, also after a return. It is for a disabled input, which sends nothing. */
  initial: string
  /** One entry for each row of a list, stored or typed. */
  rows: Array<FormRow<Item>>
  /** The field's own errors, and those of its items. */
  errors: string[]
  invalid: boolean
  /** It was left out as a secret, as a file or for its size. Outside a row, it has its default. */
  withheld: boolean
}

/** A row is a field itself, which serves for a list of plain texts. */
export interface FormRow<Item = unknown> extends FormField {
  /**
   * The number in the row's name. A row that comes back keeps the number that it was sent with, so
   * the next free number is one more than that of the last row.
   */
  index: number
  /** A field of this row. */
  field(path: string): FormField
  /** The same by path, for template engines that cannot call a function. */
  fields: FormFields<Item>
}

export interface FormView<Defaults = unknown> {
  /** This form came back with errors, or without something that the visitor had entered. */
  invalid: boolean
  /** The texts for the form as a whole. */
  errors: string[]
  /** The fields' errors, in the order of the form. */
  summary: Array<{ field: string; id: string; text: string }>
  field(path: string): FormField
  /** The same by path, for template engines that cannot call a function. */
  fields: FormFields<Defaults>
}
