// Builds the body that the validator gets, out of what a form has sent and the schema's shape.
//
// Throughout, `undefined` stands for a field that is missing. A "part" is what @fastify/multipart
// makes of one input. A "hidden twin" is a hidden input with a checkbox's name, which makes the
// form send something for that name when the box is cleared.
import { MAX_DEPTH } from '../../paths.js'
import type { TimeZone } from '../../time-zone.js'
import type { Shape, Variant } from '../schema/shape.js'
import { chooseVariant } from '../schema/union.js'
import { Unreadable, readText } from './scalar.js'
import { readTick } from './tick.js'
import { Sent, isEmptyInput, isPart, withoutPart } from './tree.js'

export interface ReaderSettings {
  /** The shape of a value that the schema says nothing about. */
  unknown: Shape
  /** Whether a field is left out if its object may not have it, as by Ajv's `removeAdditional`. */
  dropsForbiddenFields: boolean
  /** Whether to note the values in `inUnions`. */
  mayCoerce: boolean
  zone: () => TimeZone
}

/** A field that is invalid, whatever the validator makes of it. */
export interface Fault {
  /** The path in the body that is built. */
  steps: string[]
  keyword: string
  params: Record<string, unknown>
}

/** Where the reader has put a value whose type a coercing validator might change. */
export interface Placed {
  container: object
  key: string | number
  value: unknown
}

/**
 * Counts the inputs that have been read so far. To tell whether the visitor has left an object or a
 * row blank, the reader compares the counts from before and after reading it.
 */
interface Tally {
  filled: number
  /** Checkboxes that said that they are not ticked. */
  cleared: number
}

// A made-up body can have a fault in every field. No form can show more than this many.
export const MAX_FAULTS = 1000
// Up to this, the room that V8 sets aside for a numeric key costs less than avoiding it.
const MAX_DENSE_INDEX = 16
// The largest index that an array can have.
const MAX_INDEX = 2 ** 32 - 2

const INHERITED_NAMES = new Set(Object.getOwnPropertyNames(Object.prototype))

const PART_MEMBERS = [
  ...['type', 'value', 'valueTruncated', 'fieldnameTruncated', 'fields'],
  ...['mimetype', 'encoding', 'filename', 'file']
]

const NOTHING_SENT = new Sent('')
const NO_VALUES: readonly unknown[] = []
const NO_CHILDREN: readonly Sent[] = []

/** Reads one body. */
export class BodyReader {
  readonly faults: Fault[] = []
  readonly inUnions: Placed[] = []
  /** Whether the body has an object that could be one of several. */
  hasObjectUnion = false

  readonly #settings: ReaderSettings
  readonly #steps: Array<string | number> = []
  readonly #tally: Tally = { filled: 0, cleared: 0 }
  /** Whether the body is made of multipart's parts, and so its schema may describe parts. */
  #hasParts = false

  constructor(settings: ReaderSettings) {
    this.#settings = settings
  }

  readRoot(sent: Sent, shape: Shape): Record<string, unknown> {
    this.#hasParts = sent.children?.some(({ values }) => values?.some(isPart)) ?? false
    return this.#readFields(sent, this.#chooseObject(sent, shape))
  }

  /** `isNeeded` says whether the field is required and has no default. */
  #read(sent: Sent | undefined, shape: Shape, isNeeded: boolean): unknown {
    if (sent === undefined) return this.#readUnsent(shape, isNeeded)
    // In a schema of lists within lists, one text would be wrapped for ever.
    const mayNest = this.#steps.length <= MAX_DEPTH
    if (mayNest && isList(sent, shape)) return this.#readList(sent, shape.lists[0])
    if (sent.children !== undefined) return this.#readObject(sent, shape, isNeeded)
    return this.#readSingle(sent.values ?? NO_VALUES, shape, isNeeded)
  }

  /** A browser sends nothing for a cleared checkbox, a list with no choice and a disabled input. */
  #readUnsent(shape: Shape, isNeeded: boolean): unknown {
    if (shape.isCheckbox) return clearedBox(shape, isNeeded)
    if (isPlainList(shape)) return []

    const [variant] = shape.objects
    const isObject = variant !== undefined && shape.objects.length === shape.variants.length
    if (!isObject || this.#steps.length >= MAX_DEPTH) return undefined
    const isOneInput = this.#hasParts && isPartSchema(variant)
    const mustExist = isNeeded && !shape.isNullable && !isOneInput
    if (!mustExist && !sendsNothingWhenCleared(shape, [])) return undefined
    return this.#readFields(NOTHING_SENT, this.#chooseObject(NOTHING_SENT, shape))
  }

  /** Reads the inputs of one name, for a schema that takes one value. */
  #readSingle(values: readonly unknown[], shape: Shape, isNeeded = false): unknown {
    const filled = values.some(isEmptyInput) ? values.filter(value => !isEmptyInput(value)) : values
    const [first] = filled
    if (first === undefined) return this.#readEmpty(shape, isNeeded)

    if (isFileForRecord(first, shape)) return this.#refuseConflict()

    const partSchema = isPart(first) ? shape.objects.find(isPartSchema) : undefined
    if (partSchema !== undefined && filled.length === 1) return this.#readPart(first, partSchema)
    if (partSchema?.properties.get('value')?.isCheckbox) {
      return this.#readPart(first, partSchema, filled)
    }

    const chosen =
      filled.length === 1 ? withoutPart(first) : mergeRepeats(filled.map(withoutPart), shape)
    const isText = typeof chosen === 'string'
    const value = isText ? readText(chosen, shape, this.#settings.zone) : chosen
    if (isText && shape.isCheckbox && readTick(chosen) === false) this.#tally.cleared++
    else this.#tally.filled++
    return value instanceof Unreadable ? this.#refuse(value) : value
  }

  #readEmpty(shape: Shape, isNeeded: boolean): unknown {
    if (shape.isNullable) return null
    // The schema lists the empty text, as `.or(z.literal(''))` does, and refuses a missing field.
    if (isNeeded && shape.choices.has('')) return ''
    if (!shape.isCheckbox) return undefined
    // This is a hidden twin with an empty value, beside a checkbox that is cleared.
    this.#tally.cleared++
    return clearedBox(shape, false)
  }

  /** The schema is written for @fastify/multipart's parts, and has the text under `value`. */
  #readPart(part: unknown, schema: Variant, twins: readonly unknown[] = [part]): unknown {
    const valueShape = schema.properties.get('value')
    if (valueShape === undefined || withoutPart(part) === part) {
      this.#tally.filled++
      return part
    }
    return { ...(part as object), value: this.#readSingle(twins, valueShape) }
  }

  #readObject(sent: Sent, shape: Shape, isNeeded: boolean): unknown {
    const hasOwnValue = sent.values?.some(value => !isEmptyInput(value)) ?? false
    const takesObject = shape.objects.length > 0 || shape.isUnknown
    if (hasOwnValue || sent.isList || !takesObject) return this.#refuseConflict()

    const before = { filled: this.#tally.filled, cleared: this.#tally.cleared }
    const variant = this.#chooseObject(sent, shape)
    const object = this.#readFields(sent, variant)
    if (!this.#isBlankSince(before, object, variant)) return object
    if (shape.isNullable) return null
    // A required object stays, so that the errors are on the inputs that the visitor has to fill.
    if (isNeeded) return object
    // A missing object would get its default, which may tick a box that the visitor has cleared.
    const overrulesDefault = shape.hasDefault && Object.values(object).includes(false)
    return overrulesDefault && isComplete(object, variant) ? object : undefined
  }

  /** Whether the visitor has left all of an object's inputs alone. */
  #isBlankSince(before: Tally, object: object, variant: Variant | undefined): boolean {
    const { filled, cleared } = this.#tally
    if (filled > before.filled) return false
    if (cleared === before.cleared) return true

    // Keep a row of only unticked boxes, unless one of its required inputs is empty.
    return !isComplete(object, variant)
  }

  #chooseObject(sent: Sent, shape: Shape): Variant | undefined {
    if (shape.objects.length < 2) return shape.objects[0]
    this.hasObjectUnion = true
    return chooseVariant(shape.objects, name => choiceOfInput(sent.find(name)))?.variant
  }

  #readFields(sent: Sent, variant: Variant | undefined): Record<string, unknown> {
    const object: Record<string, unknown> = {}
    const children = sent.children ?? NO_CHILDREN
    if (children.some(({ index }) => index > MAX_DENSE_INDEX)) keepSparse(object)

    for (const child of children) {
      const shape = this.#shapeOfField(child.step, variant)
      if (shape !== undefined) this.#readField(object, child.step, child, shape, variant)
    }
    for (const [name, shape] of variant?.fieldsReadWhenUnsent ?? []) {
      if (sent.find(name) === undefined) this.#readField(object, name, undefined, shape, variant)
    }
    return object
  }

  /** `undefined` for a field that is left out. */
  #shapeOfField(name: string, variant: Variant | undefined): Shape | undefined {
    // A field such as `valueOf` would hide the method of that name, on which validators rely.
    if (INHERITED_NAMES.has(name)) {
      return name === '__proto__' ? undefined : variant?.properties.get(name)
    }
    if (variant === undefined) return this.#settings.unknown

    const known = variant.knownField(name)
    if (known !== undefined) return known
    return this.#settings.dropsForbiddenFields && variant.isClosed ? undefined : variant.additional
  }

  #readField(
    object: Record<string, unknown>,
    name: string,
    sent: Sent | undefined,
    shape: Shape,
    variant: Variant | undefined
  ): void {
    const isNeeded = variant?.required.has(name) === true && !shape.hasDefault
    this.#steps.push(name)
    const value = this.#read(sent, shape, isNeeded)
    this.#steps.pop()
    if (value === undefined) return
    object[name] = value
    this.#note(object, name, value, shape)
  }

  /** The repeated inputs come first, and then the rows. */
  #readList(sent: Sent, variant: Variant | undefined): unknown[] | undefined {
    const items: unknown[] = []
    const itemSteps: Array<string | number> = []
    const tupleLength = variant?.tupleLength ?? 0

    const readItem = (item: Sent, sentIndex: number, step: string | number): void => {
      // In a tuple a position has a meaning, so a gap stays.
      const keepsPosition = sentIndex !== -1 && sentIndex < tupleLength
      const index = keepsPosition ? sentIndex : items.length
      const shape = variant?.item(index) ?? this.#settings.unknown
      this.#steps.push(index)
      const value = this.#read(item, shape, false)
      this.#steps.pop()

      const isBlankRow = value === null && item.children !== undefined && !keepsPosition
      if (value === undefined || isBlankRow) return
      items[index] = value
      itemSteps[index] = step
      this.#note(items, index, value, shape)
    }

    const input = new Sent('')
    sent.values?.forEach((value, index) => {
      // An empty input beside numbered rows only makes sure that the list's name is sent.
      if (sent.children !== undefined && isEmptyInput(value)) return
      input.values = [value]
      readItem(input, index, index)
    })
    for (const row of rowsOf(sent)) readItem(row, row.index, row.step)

    // This is written into the tree for `stepsAsSent`, which leads an error back to its row.
    sent.itemSteps = itemSteps
    return tupleLength > 0 && items.length === 0 ? undefined : items
  }

  #note(container: object, key: string | number, value: unknown, shape: Shape): void {
    if (!this.#settings.mayCoerce) return
    const isInUnion = shape.isUnion || this.hasObjectUnion
    if (isInUnion && isPrimitive(value)) this.inUnions.push({ container, key, value })
  }

  /** What was sent is of another kind than the schema asks for, such as fields for a text. */
  #refuseConflict(): unknown {
    this.#tally.filled++
    return this.#refuse(new Unreadable('conflictingNames', {}, {}))
  }

  #refuse({ keyword, params, standIn }: Unreadable): unknown {
    if (this.faults.length < MAX_FAULTS) {
      this.faults.push({ steps: this.#steps.map(String), keyword, params })
    }
    return standIn
  }
}

/** Whether an object has each field that is required and has no default. */
function isComplete(object: object, variant: Variant | undefined): boolean {
  return variant === undefined || variant.missingIn(object).length === 0
}

export function isPrimitive(value: unknown): boolean {
  return value === null || typeof value !== 'object'
}

/** Whether what was sent is to be read as a list. */
function isList(sent: Sent, shape: Shape): boolean {
  const { children, values = NO_VALUES } = sent
  const saysList = sent.isList || values.length > 1
  const isNumbered = children !== undefined && children.every(hasIndex)
  if (shape.isUnknown) return children === undefined ? saysList : isNumbered && values.length === 0

  if (shape.lists.length === 0) return false
  if (children !== undefined) return isNumbered || shape.objects.length === 0
  return saysList || shape.lists.length === shape.variants.length
}

function isPlainList({ lists, variants }: Shape): boolean {
  const [list] = lists
  return list?.tupleLength === 0 && lists.length === variants.length
}

/** Sorted by number. A script may give a row a key such as `new_1`, which comes last. */
function rowsOf({ children }: Sent): readonly Sent[] {
  if (children === undefined) return NO_CHILDREN
  const numbered = children.filter(hasIndex).sort((a, b) => a.index - b.index)
  return numbered.concat(children.filter(child => !hasIndex(child)))
}

/** Several inputs of one name are one value if they agree, or are a checkbox and its twin. */
function mergeRepeats(values: unknown[], shape: Shape): unknown {
  const distinct = Array.from(new Set(values))
  if (distinct.length === 1) return distinct[0]

  const ticks = distinct.map(value => (typeof value === 'string' ? readTick(value) : undefined))
  if (!shape.isCheckbox && !hasTwoValues(shape)) return new Unreadable('sentTwice', {}, values)
  if (ticks.includes(undefined)) {
    return shape.isCheckbox
      ? distinct[ticks.indexOf(undefined)]
      : new Unreadable('sentTwice', {}, values)
  }
  return distinct[Math.max(ticks.indexOf(true), 0)]
}

/** A column of 0 and 1 is a checkbox too, if the schema allows nothing else. */
function hasTwoValues({ scalars, choices }: Shape): boolean {
  if (scalars.length === 0) return choices.size === 2
  return scalars.every(each => each.keyword('minimum') === 0 && each.keyword('maximum') === 1)
}

/** A validator would take the members of a file's part for the record's entries, and throw. */
function isFileForRecord(value: unknown, { objects, variants }: Shape): boolean {
  if (!isPart(withoutPart(value)) || objects.length < variants.length) return false
  return objects.every(variant => !variant.additional.isUnknown && !isPartSchema(variant))
}

function clearedBox(shape: Shape, isNeeded: boolean): unknown {
  // A box that may be left out but may not be false, as with an optional `const: true`.
  const allowsFalse = shape.scalars.length > 0 || shape.choices.has('false')
  const mayBeMissing = !isNeeded && !shape.hasDefault
  if (!allowsFalse && mayBeMissing) return undefined

  const probe = shape.scalars[0]?.probe
  if (probe === undefined || probe(false)) return false
  // The schema reads texts itself, as `z.stringbool` does.
  return ['false', 'off', '0', 'no'].find(probe)
}

/**
 * Whether all of an object's inputs are checkboxes and lists. If a browser sends nothing for such
 * an object, the visitor has cleared them all, so the object does not count as missing.
 */
function sendsNothingWhenCleared(shape: Shape, parents: Shape[]): boolean {
  if (shape.isCheckbox || isPlainList(shape)) return true
  const [variant] = shape.objects
  if (variant === undefined || shape.variants.length > 1 || parents.includes(shape)) return false

  const fields = Array.from(variant.properties.values())
  const inside = [...parents, shape]
  return fields.length > 0 && fields.every(field => sendsNothingWhenCleared(field, inside))
}

/**
 * Whether the schema describes one of @fastify/multipart's parts. Having a `value` is not enough,
 * since an ordinary object may have one too, as a price with a `value` and a `unit` does.
 */
function isPartSchema({ properties }: Variant): boolean {
  if (properties.has('fieldname')) return true
  const names = Array.from(properties.keys())
  return names.includes('value') && names.every(name => PART_MEMBERS.includes(name))
}

/**
 * When a schema allows one of several objects, the text of a field such as `kind` says which. This
 * gives that text. A hidden twin is sent ahead of its checkbox, so the last text counts.
 */
function choiceOfInput(sent: Sent | undefined): string | undefined {
  if (sent?.children !== undefined) return ''
  const value = withoutPart(sent?.values?.findLast(each => !isEmptyInput(each)))
  if (value === undefined) return undefined
  return isPrimitive(value) ? String(value) : ''
}

function hasIndex({ index }: Sent): boolean {
  return index !== -1
}

/**
 * When an object gets a key such as `1000`, V8 sets aside memory for every index below that key.
 * It stops doing so once the object has had a huge index, so we add one and delete it again.
 */
function keepSparse(object: Record<string, unknown>): void {
  object[MAX_INDEX] = undefined
  delete object[MAX_INDEX]
}
