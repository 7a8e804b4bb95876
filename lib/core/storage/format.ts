// The stored formats. Every later release must read them: see docs/design.md.
import { isRecord, shortHash } from '../../base/helpers.js'
import { TOKEN_LENGTH, deserialize } from '../batch/values.js'
import type { StoredValues } from './storage.js'

/** Format 2 changed records and added batch cookies. What lies in a session is still version 1. */
export const SESSION_VERSION = 1
export const RECORD_VERSION = 2
export const COOKIE_VERSION = 2

// With the longest default prefix this makes 36 characters, the width of the narrowest stores' id column.
const KEY_HASH_LENGTH = 26

export interface EncodedBatch {
  v: number
  expires: number
  /** JSON as text, so that no store reorders, rejects or rewrites a key or a character. */
  values: string
}

/** A batch in a session object, where a process's memory may hold another version of it. */
export interface Revision extends EncodedBatch {
  rev: number
  /** The one process that has ever written the batch; empty when there were several. */
  by: string
}

/** `undefined` when the values are damaged. */
export function decode(
  { values, expires }: Omit<EncodedBatch, 'v'>,
  rev?: number,
  inFormat1?: boolean
): StoredValues | undefined {
  const parsed = deserialize(values)
  return parsed && { values: parsed, expires, rev, inFormat1 }
}

export function isEncodedBatch(
  data: unknown,
  version: number
): data is EncodedBatch & Record<string, unknown> {
  return (
    isRecord(data) &&
    data.v === version &&
    typeof data.expires === 'number' &&
    typeof data.values === 'string'
  )
}

export function isRevision(data: unknown): data is Revision {
  return (
    isEncodedBatch(data, SESSION_VERSION) &&
    typeof data.rev === 'number' &&
    typeof data.by === 'string'
  )
}

export function prefixOf(key: string): string {
  return key.slice(0, -TOKEN_LENGTH)
}

export function tokenOf(key: string): string {
  return key.slice(-TOKEN_LENGTH)
}

export function recordKey(sessionId: string, key: string, inFormat1 = false): string {
  const plain = `${sessionId}.${tokenOf(key)}`
  return prefixOf(key) + (inFormat1 ? plain : shortHash(plain, KEY_HASH_LENGTH))
}

export function spentMarkKey(prefix: string): string {
  return `spent:${prefix}`
}
