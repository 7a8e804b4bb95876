// What `reply.deferredForm()` gives a template.
import { InvalidArgument } from '../../../base/errors.js'
import { groupPairs, isRecord } from '../../../base/helpers.js'
import {
  DIGEST_LENGTH,
  WITHHELD,
  digestOf,
  toDotted,
  toSteps,
  withParents,
  type StoredForm
} from '../form.js'

export interface FormViewOptions {
  /** Only a form that came back under this name counts. */
  name?: string
  /** What the fields hold until the form comes back, such as the record that is edited. */
  defaults?: object | null
}

export interface FormField {
  /** The path that was asked for. */
  name: string
  /** For the input's `id`. The summary's links lead to it. */
  id: string
  /** Always text. Nothing, `null`, `false`, an object and an array give `''`. */
  value: string
  /** For a multi-select or a group of boxes. */
  values: string[]
  /** Its own, and those of its items. */
  errors: string[]
  invalid: boolean
  /** It was left out as a secret or for its size, and has its default. */
  withheld: boolean
}

export interface FormView {
  /** This form came back with errors. */
  invalid: boolean
  /** The texts for the form as a whole. */
  errors: string[]
  /** The fields' errors, in the order of the form. */
  summary: Array<{ field: string; id: string; text: string }>
  field(path: string): FormField
  /** The same by path, for template engines that cannot call a function. */
  fields: Record<string, FormField>
}

const ITEM = /\.\d+$/

export function checkViewOptions(options: unknown = {}): FormViewOptions {
  if (isRecord(options)) {
    const { name = '', defaults, ...unknown } = options
    const isObject = typeof (defaults ?? {}) === 'object' && !(defaults instanceof Promise)
    if (typeof name === 'string' && isObject && Object.keys(unknown).length === 0) return options
  }
  throw new InvalidArgument(
    'deferredForm takes { name, defaults }: a string, and an object that is no promise. Both are optional'
  )
}

/** `form` is the one that came back, if any did. */
export function viewForm(
  form: StoredForm | undefined,
  { name, defaults }: FormViewOptions
): FormView {
  const errors = Object.entries(form?.errors ?? {}).flatMap(([path, texts]) =>
    texts.map(text => [toDotted(path), text] as const)
  )
  const errorsByPath = groupPairs(
    errors.flatMap(([path, text]) => withParents(path).map(each => [each, text] as const))
  )
  // A parser may have left `author[name]` as one name.
  const typed = Object.fromEntries(
    Object.entries(form?.values ?? {}).map(([path, value]) => [toDotted(path), value])
  )
  // Or `tags[0]` and `tags[1]` as two.
  const lists = groupPairs(
    Object.entries(typed)
      .filter(([path]) => ITEM.test(path))
      .map(([path, value]) => [path.replace(ITEM, ''), value] as const)
  )
  const leftOut = form?.[WITHHELD]
  const withheldPaths = new Set(
    [...(form?.omitted ?? []), ...(Array.isArray(leftOut) ? leftOut : [])].map(toDotted)
  )
  const digests = new Set(
    typeof leftOut === 'string'
      ? Array.from({ length: leftOut.length / DIGEST_LENGTH }, (_, n) =>
          leftOut.slice(n * DIGEST_LENGTH, (n + 1) * DIGEST_LENGTH)
        )
      : []
  )
  const wasLeftOut = (path: string): boolean =>
    leftOut === true || withheldPaths.has(path) || (digests.size > 0 && digests.has(digestOf(path)))
  const idOf = (path: string): string =>
    `${name ?? 'field'}-${path}`.replace(/[^\p{L}\p{N}_-]/gu, char =>
      char === '.' ? '--' : `-${char.codePointAt(0)}-`
    )

  const made = new Map<string, FormField>()
  function field(path: string): FormField {
    if (typeof path !== 'string') {
      throw new InvalidArgument("field(path) takes a string, such as 'title' or 'authors.0.name'")
    }
    if (made.has(path)) return made.get(path)!
    const dotted = toDotted(path)
    const sent = valueAt(typed, dotted) ?? lists.get(dotted)
    const withheld = sent === undefined && withParents(dotted).some(wasLeftOut)
    const value = form === undefined || withheld ? valueAt(defaults, path) : sent
    const values = Array.isArray(value)
      ? value.filter(item => item === '' || toText(item) !== '').map(toText)
      : [toText(value)].filter(text => text !== '')
    const own = errorsByPath.get(dotted) ?? []
    made.set(path, {
      name: path,
      id: idOf(dotted),
      value: toText(value),
      values,
      errors: own,
      invalid: own.length > 0,
      withheld
    })
    return made.get(path)!
  }

  const summary = errors
    .filter(([path]) => path !== '')
    .map(([path, text]) => {
      // The items of a list share one input, unless they were sent under names of their own.
      const input = Object.hasOwn(typed, path) ? path : path.replace(ITEM, '')
      return { field: input, id: idOf(input), text }
    })

  const known = new Set([
    ...Object.keys(defaults ?? {}),
    ...Object.keys(typed),
    ...withheldPaths,
    ...summary.map(each => each.field)
  ])
  const fields = new Proxy<FormView['fields']>(
    {},
    {
      get: (_, path) => (typeof path === 'string' ? field(path) : undefined),
      has: (_, path) => typeof path === 'string',
      ownKeys: () => Array.from(known),
      // Handlebars reads only an object's own properties.
      getOwnPropertyDescriptor: (_, path) =>
        typeof path === 'string'
          ? { value: field(path), enumerable: true, configurable: true }
          : undefined
    }
  )
  return { invalid: errors.length > 0, errors: errorsByPath.get('') ?? [], summary, field, fields }
}

/** A model may have its fields as getters, so inherited members count. Methods do not. */
function valueAt(source: unknown, path: string): unknown {
  const step = (value: unknown, name: string): unknown => {
    // A parser makes no list of a name that was sent once.
    if (typeof value === 'string' && name === '0') return value
    const found =
      typeof value === 'object' &&
      value !== null &&
      (name !== '__proto__' || Object.hasOwn(value, name))
        ? Reflect.get(value, name)
        : undefined
    return typeof found === 'function' ? undefined : found
  }
  return step(source, path) ?? toSteps(path).reduce(step, source)
}

function toText(value: unknown): string {
  // String gives a very large or small number an exponent.
  if (typeof value === 'number' && /\de/.test(String(value))) {
    return value.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 21 })
  }
  return typeof value === 'string' ||
    Number.isFinite(value) ||
    typeof value === 'bigint' ||
    value === true
    ? String(value)
    : ''
}
