import { isRecord } from '../../base/helpers.js'

/** A batch's content, by key. Each value is JSON text, so it is a copy that nobody can change. */
export type Values = ReadonlyMap<string, string>

export const NO_VALUES: Values = new Map()

export function jsonBytes(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value))
}

/** What one value adds to the size of a batch. */
export function valueBytes(key: string, json: string): number {
  const keyBytes = needsNoEscapes(key) ? key.length + '""'.length : jsonBytes(key)
  return keyBytes + Buffer.byteLength(json) + ':,'.length
}

/** The size of `serialize(values)`, without building that text. */
export function byteSize(values: Values): number {
  let bytes = '{'.length
  for (const [key, json] of values) bytes += valueBytes(key, json)
  return Math.max(bytes, '{}'.length)
}

/** The values as one JSON object. */
export function serialize(values: Values): string {
  let members = ''
  for (const [key, json] of values) {
    const separator = members === '' ? '' : ','
    const keyJson = needsNoEscapes(key) ? `"${key}"` : JSON.stringify(key)
    members += `${separator}${keyJson}:${json}`
  }
  return `{${members}}`
}

/** The reverse of `serialize`. Gives `undefined` for damaged text. */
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

/** Whether a key's JSON is just the key in quotes, with one byte for each character. */
function needsNoEscapes(key: string): boolean {
  return /^[\w~:.-]*$/.test(key)
}
