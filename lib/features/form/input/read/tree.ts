// Sorts what a form has sent by the steps of its names, so that `rows[3][qty]` lies under `rows`.
// The body may be flat, or nested already by a parser such as qs.
import { isRecord } from '../../../../base/helpers.js'
import { MAX_DEPTH, MAX_NAME_LENGTH, isRowIndex } from '../../paths.js'
import type { Shape } from '../schema/shape.js'

// A Map for each row would double the time that a large form takes.
const MAX_CHILDREN_WITHOUT_MAP = 8

/** All that was sent under one name. No name is used as a key, so none reaches a prototype. */
export class Sent {
  /** The last step of the name. */
  readonly step: string
  /** The step as a number, or -1 if it is not made of digits. */
  readonly index: number
  /** Texts, files and multipart's parts, in the order in which they came. */
  values: unknown[] | undefined
  children: Sent[] | undefined
  /** The name has said that it is a list, as `tags[]` does. */
  isList = false
  /** Set by the reader: for each item that the handler gets, the step under which it was sent. */
  itemSteps: Array<string | number> | undefined
  #childrenByStep: Map<string, Sent> | undefined

  constructor(step: string) {
    this.step = step
    this.index = isRowIndex(step) ? Number(step) : -1
  }

  find(step: string): Sent | undefined {
    if (this.#childrenByStep !== undefined) return this.#childrenByStep.get(step)
    if (this.children === undefined) return undefined
    for (const child of this.children) {
      if (child.step === step) return child
    }
    return undefined
  }

  /** Like `find`, but makes a child that is not there yet. */
  child(step: string): Sent {
    const known = this.find(step)
    if (known !== undefined) return known

    const child = new Sent(step)
    this.children = appended(this.children, child)
    if (this.#childrenByStep !== undefined) {
      this.#childrenByStep.set(step, child)
    } else if (this.children.length > MAX_CHILDREN_WITHOUT_MAP) {
      this.#childrenByStep = new Map(this.children.map(each => [each.step, each]))
    }
    return child
  }

  add(value: unknown): void {
    this.values = appended(this.values, value)
  }
}

/** Most lists here have one item, and pushing onto an empty array sets aside room for 17. */
function appended<Item>(list: Item[] | undefined, item: Item): Item[] {
  if (list === undefined) return [item]
  list.push(item)
  return list
}

/** `skipped` names a field that is left out. */
export function toTree(body: Record<string, unknown>, shape: Shape, skipped?: string): Sent {
  const root = new Sent('')
  // A hook may have added an object that contains itself.
  const parents: unknown[] = [body]

  function insert(into: Sent, steps: string[], value: unknown): void {
    let sent = into
    let stepsLeft = steps.length
    for (const step of steps) {
      stepsLeft--
      if (step === '') sent.isList = true
      // A parser keeps no order among `rows[][a]` and `rows[][b]`, so they can only be one row.
      if (step !== '' || stepsLeft > 0) sent = sent.child(step || '0')
    }
    fill(sent, value)
  }

  function fill(sent: Sent, value: unknown): void {
    if (!isNested(value) || parents.length >= MAX_DEPTH || parents.includes(value)) {
      if (value !== undefined) sent.add(value)
      return
    }

    parents.push(value)
    if (Array.isArray(value)) fillList(sent, value)
    // Beyond its limit of depth, qs leaves the rest of a name as one key, such as `[f][g]`.
    else for (const [key, inner] of Object.entries(value)) insert(sent, restOfName(key), inner)
    parents.pop()
  }

  function fillList(sent: Sent, items: unknown[]): void {
    sent.isList = true
    if (items.some(isNested)) items.forEach((item, index) => fill(sent.child(String(index)), item))
    else for (const item of items) sent.add(item)
  }

  for (const name of Object.keys(body)) {
    if (name !== skipped) insert(root, stepsOfName(name, shape), body[name])
  }
  return root
}

/** A name that is not well formed, or is longer or deeper than any real one, stays whole. */
function stepsOfName(name: string, shape: Shape): string[] {
  const headLength = name.search(/[.[]/)
  if (headLength < 1 || name.length > MAX_NAME_LENGTH || declares(shape, name)) return [name]

  // A dot also occurs in plain names: an image button sends `save.x`, and a record may have hosts.
  const head = name.slice(0, headLength)
  if (name[headLength] === '.' && !shape.isUnknown && !declares(shape, head)) return [name]

  return splitSteps(name, headLength) ?? [name]
}

function restOfName(key: string): string[] {
  return (key.startsWith('[') ? splitSteps(key, 0) : undefined) ?? [key]
}

/** After its head, a name is a run of `[step]` and `.step`. A step in brackets may have dots. */
function splitSteps(name: string, headLength: number): string[] | undefined {
  const steps = headLength === 0 ? [] : [name.slice(0, headLength)]
  let position = headLength
  while (position < name.length) {
    const start = position + 1
    const isBracket = name[position] === '['
    const end = isBracket ? name.indexOf(']', start) : start + name.slice(start).search(/[.[]|$/)
    const isWellFormed = isBracket ? end !== -1 : name[position] === '.' && end > start
    if (!isWellFormed || steps.length === MAX_DEPTH) return undefined
    steps.push(name.slice(start, end))
    position = isBracket ? end + 1 : end
  }
  return steps
}

function declares(shape: Shape, name: string): boolean {
  return shape.objects.some(variant => variant.properties.has(name))
}

/** A list, or an object as a parser makes it: plain, or with no prototype, or with an empty one. */
export function isContainer(value: unknown): value is object {
  if (!isRecord(value)) return Array.isArray(value)
  return value.constructor === Object || typeof value.constructor !== 'function'
}

/** A file, a part and an instance of a class are single values. */
function isNested(value: unknown): value is object {
  return isContainer(value) && !isPart(value)
}

/** What @fastify/multipart puts in the body under `attachFieldsToBody: true`. */
export function isPart(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value) || !isRecord(value.fields)) return false
  return 'fieldname' in value && (value.type === 'field' || value.type === 'file')
}

/** The text of a field's part. Any other value is given as it is. */
export function withoutPart(value: unknown): unknown {
  return isPart(value) && value.type === 'field' ? value.value : value
}

/** Whether a value is what an empty input sends. */
export function isEmptyInput(sent: unknown): boolean {
  const value = withoutPart(sent)
  if (typeof value === 'string') return value.trim() === ''
  // Under `attachFieldsToBody: 'keyValues'` a file has no name, so an empty one counts as none.
  if (ArrayBuffer.isView(value)) return value.byteLength === 0
  if (value instanceof Blob) return value.size === 0 && !Reflect.get(value, 'name')
  return isPart(value) && !value.filename
}

/** Follows the steps of a path that the handler saw, and gives them as they were sent. */
export function stepsAsSent(root: Sent, steps: string[]): string[] {
  const sentSteps: string[] = []
  let sent: Sent | undefined = root
  for (const step of steps) {
    const sentStep: string = String(sent?.itemSteps?.[Number(step)] ?? step)
    sentSteps.push(sentStep)
    sent = sent?.find(sentStep)
  }
  return sentSteps
}
