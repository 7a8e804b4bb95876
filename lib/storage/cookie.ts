import { COOKIE_JSON_BYTES, type Session } from '../sessions.js'
import { byteSize, jsonBytes, type Shrink, type Values } from '../values.js'

export const COOKIE_FULL = 'they do not fit in the session cookie. Defer less, or pass a store as the storage option'

/** The bytes left for the value under `key`, beside the entries that stay. */
export function roomBeside (session: Session, key: string, stays: (name: string, value: unknown) => boolean): number {
  const staying = Object.entries(session.data()).filter(([name, value]) => name !== key && stays(name, value))
  return COOKIE_JSON_BYTES - jsonBytes(Object.fromEntries(staying)) - jsonBytes(key) - ',:'.length
}

/** Shrinks `values` until what `wrap` makes of them fits in `room`; `undefined` if nothing would be left. */
export function fit<Stored> (values: Values, room: number, wrap: (values: Values) => Stored, shrink?: Shrink): Stored | undefined {
  let left: Values | undefined = values
  while (left !== undefined && left.size > 0) {
    const stored = wrap(left)
    const excess = jsonBytes(stored) - room
    if (excess <= 0) return stored
    // Escaping adds an amount that depends on what stays, so come close first and then correct.
    const bytes = byteSize(left)
    left = shrink?.(left, bytes > room ? room : bytes - excess)
  }
  return undefined
}
