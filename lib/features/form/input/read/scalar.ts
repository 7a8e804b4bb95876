// Turns the text of one input into the value that its schema asks for.
import type { TimeZone } from '../../time-zone.js'
import type { Shape, Variant } from '../schema/shape.js'
import { SKIPPED_TIME, readDate, toFormat } from './clock.js'
import { readBigint, readNumber } from './number.js'
import { readTick } from './tick.js'

/** Why a value cannot be read, in the terms of Ajv's errors. */
export class Unreadable {
  readonly keyword: string
  readonly params: Record<string, unknown>
  /** What the validator gets, so that the schema's own text for the field can be used. */
  readonly standIn: unknown

  constructor(keyword: string, params: Record<string, unknown>, standIn: unknown) {
    this.keyword = keyword
    this.params = params
    this.standIn = standIn
  }
}

/** `sent` is not empty. Gives the value, or an `Unreadable`. */
export function readText(sent: string, shape: Shape, zone: () => TimeZone): unknown {
  // A browser sends each line break as two characters, and counts it as one for `maxlength`.
  const text = sent.includes('\r') ? sent.replace(/\r\n?/g, '\n') : sent
  if (shape.isUnknown || isReadByApp(text, shape)) return text
  if (shape.choices.has(text)) return shape.choices.get(text)

  const takesAnyText = shape.scalars.some(isFreeText)
  for (const variant of shape.scalars) {
    const value = convert(text.trim(), variant, zone)
    if (value === SKIPPED_TIME) return new Unreadable('skippedTime', {}, text)
    // Where both a number and a text will do, `007` has to stay a text.
    const isFaithful = !takesAnyText || String(value) === text
    if (value !== undefined && isFaithful) return value
  }
  if (shape.scalars.some(({ type }) => type === 'string' || type === 'any')) return text
  return readChoice(text, shape, zone) ?? unreadable(text, shape)
}

/** `undefined` if the text is no value of the variant's type. */
function convert(text: string, variant: Variant, zone: () => TimeZone): unknown {
  switch (variant.type) {
    case 'number':
    case 'integer':
      return readNumber(text, variant.type)
    case 'bigint':
      return readBigint(text)
    case 'boolean':
      return readTick(text)
    case 'date':
      return readDate(text, zone)
    default:
      return toFormat(text, variant.format, variant.probe, zone)
  }
}

/** A listed value in another spelling, such as `on` for `true` or `1.50` for 1.5. */
function readChoice(text: string, shape: Shape, zone: () => TimeZone): unknown {
  for (const variant of shape.listing) {
    const value = convert(text.trim(), variant, zone)
    if (value !== undefined) return value
  }
  return undefined
}

function unreadable(text: string, shape: Shape): Unreadable {
  // A validator that coerces would take `0x10` for 16. None takes NaN.
  const wantsNumber = shape.variants.some(isNumeric)
  const standIn = wantsNumber && isNumberToJavaScript(text) ? NaN : text

  const [scalar] = shape.scalars
  if (scalar === undefined && shape.choices.size > 0) {
    return new Unreadable('enum', { allowedValues: shape.allowedValues }, standIn)
  }
  return new Unreadable('type', { type: (scalar ?? shape.variants[0])?.type }, standIn)
}

/** Whether the schema has a step of the app's own that takes this text, as `z.preprocess` is. */
function isReadByApp(text: string, shape: Shape): boolean {
  const variant = shape.scalars.find(({ probe, type }) => probe !== undefined && type !== 'string')
  if (variant === undefined) return false
  // Such a step often ends in `Number(text)` or `new Date(text)`, which take far too much.
  if (variant.type === 'date') return false
  const isMisleading = isNumberToJavaScript(text) && readNumber(text.trim(), 'number') === undefined
  return !isMisleading && variant.probe?.(text) === true
}

function isFreeText({ type, format }: Variant): boolean {
  return type === 'any' || (type === 'string' && format === undefined)
}

function isNumeric({ type }: Variant): boolean {
  return type === 'number' || type === 'integer' || type === 'bigint'
}

function isNumberToJavaScript(text: string): boolean {
  return !Number.isNaN(Number(text))
}
