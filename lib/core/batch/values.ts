import { nanoid } from 'nanoid'
import { InvalidValue } from '../../base/errors.js'
import { isRecord } from '../../base/helpers.js'

/** A batch's content. Each value is JSON text, so it is a copy that nobody can change. */
export type Values = ReadonlyMap<string, string>

export const NO_VALUES: Values = new Map()

export const TOKEN_LENGTH = 21

export function newToken(length = TOKEN_LENGTH): string {
  return nanoid(length)
}

export function isToken(value: unknown): value is string {
  return typeof value === 'string' && value.length === TOKEN_LENGTH && /^[\w-]+$/.test(value)
}

export function jsonBytes(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value))
}

/** What one value adds to the size of a batch. */
export function valueBytes(key: string, json: string): number {
  return jsonBytes(key) + Buffer.byteLength(json) + ':,'.length
}

export function byteSize(values: Values): number {
  let bytes = '{'.length
  for (const [key, json] of values) bytes += valueBytes(key, json)
  return Math.max(bytes, '{}'.length)
}

export function serialize(values: Values): string {
  const members: string[] = []
  for (const [key, json] of values) members.push(`${JSON.stringify(key)}:${json}`)
  return `{${members.join(',')}}`
}

/** The reverse of `serialize`; `undefined` for damaged text. */
export function deserialize(text: string): Values | undefined {
  try {
    const parsed: unknown = JSON.parse(text)
    if (!isRecord(parsed)) return undefined
    const values = new Map<string, string>()
    for (const key of Object.keys(parsed)) values.set(key, JSON.stringify(parsed[key]))
    return values
  } catch {
    return undefined
  }
}

export function sameValues(a: Values, b: Values): boolean {
  if (a.size !== b.size) return false
  for (const [key, json] of a) {
    if (b.get(key) !== json) return false
  }
  return true
}

/** `JSON.stringify`, except that it refuses what JSON would silently empty. */
export function toJson(key: string, value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)

  let loss: string | undefined
  let json: string | undefined
  try {
    json = JSON.stringify(
      value,
      function (this: Record<string, unknown>, name: string, part: unknown) {
        loss ??= describeLoss(part, this[name])
        return loss === undefined ? part : undefined
      }
    )
  } catch (cause) {
    throw new InvalidValue(key, 'has a cycle, is nested too deeply, or threw when read', { cause })
  }
  if (loss !== undefined) throw new InvalidValue(key, `is or holds ${loss}`)
  if (json === undefined) throw new InvalidValue(key, 'is undefined')
  return json
}

/** `part` is `original` after its `toJSON`. */
function describeLoss(part: unknown, original: unknown): string | undefined {
  const type = typeof part
  if (type === 'function' || type === 'symbol' || type === 'bigint') return `a ${type}`
  if (type === 'number' && !Number.isFinite(part)) return String(part)
  if (part === null && original instanceof Date) return 'an invalid Date'
  if (!isRecord(part)) return undefined

  // Built-in classes and private fields keep their content where JSON cannot see it.
  const opaque =
    part instanceof Error ||
    part instanceof Map ||
    part instanceof Set ||
    (part instanceof Object &&
      Object.getPrototypeOf(part) !== Object.prototype &&
      Object.keys(part).length === 0)
  return opaque ? `an instance of ${part.constructor.name}` : undefined
}
