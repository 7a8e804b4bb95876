// Makes the objects through which a template reads fields and rows.
import { InvalidArgument } from '../../../base/errors.js'
import { isRowIndex, toDotted, toSteps } from '../paths.js'
import type { TimeZone } from '../time-zone.js'
import type { Contents } from './contents.js'
import { FieldTexts } from './field-texts.js'
import type { FormField, FormFields, FormRow } from './form-view.js'
import { lazyMembers } from './lazy-members.js'
import type { Problem, Warn } from './warnings.js'

/** What the fields of one form share. */
export interface FieldContext {
  contents: Contents
  zone: TimeZone
  warn: Warn
  idOf(dotted: string): string
  errorsOf(dotted: string): string[]
}

const NESTED_MEMBERS = ['rows', 'fields']

/** What the members of one field are worked out from. */
interface FieldSource {
  name: string
  context: FieldContext
  texts: FieldTexts
  initialTexts(): FieldTexts
}

type LazyName = 'value' | 'values' | 'checked' | 'date' | 'time' | 'dateTime' | 'initial' | 'rows'

// These members wait until they are read, so that a warning comes only for a default that the
// template uses.
const addLazyMembers = lazyMembers<FieldSource, Pick<FormField, LazyName>>({
  value: ({ texts }) => texts.value(),
  values: ({ texts }) => texts.values(),
  checked: ({ texts }) => texts.checked(),
  date: ({ texts }) => texts.forInput('date'),
  time: ({ texts }) => texts.forInput('time'),
  dateTime: ({ texts }) => texts.forInput('dateTime'),
  initial: ({ initialTexts }) => initialTexts().value(),
  rows: ({ name, context }) => makeRows(name, context)
})

/**
 * Builds a `field(path)` function, which gives the same object each time for one path. `toName`
 * turns the path into the name of the field's input.
 */
export function fieldFinder(
  context: FieldContext,
  toName: (path: string) => string
): (path: string) => FormField {
  const made = new Map<string, FormField>()
  return path => {
    if (typeof path !== 'string') {
      throw new InvalidArgument("field(path) takes a string, such as 'title' or 'authors.0.name'")
    }
    const field = made.get(path) ?? makeField(toName(path), context)
    made.set(path, field)
    return field
  }
}

/** The `fields` of a form or a row. It has every path, and lists those that `listPaths` gives. */
export function fieldsByPath(
  field: (path: string) => FormField,
  listPaths: () => string[]
): FormFields {
  const handler: ProxyHandler<FormFields> = {
    get: (_target, path) => (typeof path === 'string' ? field(path) : undefined),
    has: (_target, path) => typeof path === 'string',
    ownKeys: () => Array.from(new Set(listPaths())),
    // Handlebars reads only an object's own properties.
    getOwnPropertyDescriptor(_target, path) {
      if (typeof path !== 'string') return undefined
      return { value: field(path), enumerable: true, configurable: true }
    }
  }
  return new Proxy({}, handler)
}

function makeField(name: string, context: FieldContext): FormField {
  const { contents, zone } = context
  const dotted = toDotted(name)
  const content = contents.of(name)
  const errors = context.errorsOf(dotted)

  let isQuiet = false
  function warn(problem: Problem): void {
    if (!isQuiet) context.warn(problem, name)
  }
  const texts = new FieldTexts(content, zone, warn)
  const initialTexts = (): FieldTexts => new FieldTexts(contents.initialOf(name), zone, warn)

  const plainMembers = {
    name,
    id: context.idOf(dotted),
    errors,
    invalid: errors.length > 0,
    withheld: content.withheld,
    has: (option: unknown) => texts.has(option)
  }
  const field: FormField = addLazyMembers(plainMembers, { name, context, texts, initialTexts })

  // JSON has every text, whichever of them the page goes on to use, so making it must not warn.
  // It has no rows, since related records may refer to each other without end.
  function toJSON(): object {
    isQuiet = true
    const members = Object.keys(field).filter(member => !NESTED_MEMBERS.includes(member))
    const entries = members.map(member => [member, Reflect.get(field, member)])
    isQuiet = false
    return Object.fromEntries(entries)
  }
  return Object.defineProperty(field, 'toJSON', { value: toJSON })
}

function makeRows(listName: string, context: FieldContext): FormRow[] {
  const listSteps = toSteps(listName)
  const rows: FormRow[] = []
  let index = -1
  for (const key of context.contents.rowKeysOf(listName)) {
    index = isRowIndex(key) ? Number(key) : index + 1
    const steps = [...listSteps, key]
    const name = toInputName(steps)
    const field = fieldFinder(context, path => toInputName([...steps, ...toSteps(path)]))
    const fields = fieldsByPath(field, () => context.contents.namesIn(name))
    rows.push(Object.assign(makeField(name, context), { index, field, fields }))
  }
  return rows
}

/** `authors[1][name]`, which is the spelling that parsers of forms agree on. */
function toInputName([first, ...rest]: string[]): string {
  return first + rest.map(step => `[${step}]`).join('')
}
