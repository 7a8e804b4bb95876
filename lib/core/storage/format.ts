// The stored formats. Every later release must read them: see docs/design.md.
import { isRecord, shortHash } from '../../base/helpers.js'
import { TOKEN_LENGTH } from '../batch/token.js'
import { deserialize } from '../batch/values.js'
import type { StoredValues } from './storage.js'

// Format 2 changed records and added batch cookies. What lies in a session is still version 1.
export const SESSION_VERSION = 1
export const RECORD_VERSION = 2
export const COOKIE_VERSION = 2

// With the longest default prefix this makes 36 characters, which is the width of the id column in
// the narrowest stores.
const KEY_HASH_LENGTH = 26

export interface EncodedBatch {
  v: number
  expires: number
  /** JSON as text, so that no store reorders, rejects or rewrites a key or a character. */
  values: string
}

/** One version of a batch in a session object. A process's memory may hold another version. */
export interface Revision extends EncodedBatch {
  /** Counts up with each write. */
  rev: number
  /** The one process that has ever written the batch. Empty if there were several. */
  by: string
}

/** Gives `undefined` if the values are damaged. */
export function decode(
  { values, expires }: Omit<EncodedBatch, 'v'>,
  rev?: number,
  inFormat1?: boolean
): StoredValues | undefined {
  const parsed = deserialize(values)
  return parsed === undefined ? undefined : { values: parsed, expires, rev, inFormat1 }
}

export function isEncodedBatch(
  data: unknown,
  version: number
): data is EncodedBatch & Record<string, unknown> {
  if (!isRecord(data) || data.v !== version) return false
  return typeof data.expires === 'number' && typeof data.values === 'string'
}

export function isRevision(data: unknown): data is Revision {
  if (!isEncodedBatch(data, SESSION_VERSION)) return false
  return typeof data.rev === 'number' && typeof data.by === 'string'
}

/** A batch's key is its entry point's prefix followed by its token. */
export function keyPrefixOf(key: string): string {
  return key.slice(0, -TOKEN_LENGTH)
}

export function tokenOf(key: string): string {
  return key.slice(-TOKEN_LENGTH)
}

/** The key of a batch's record. It includes the session's id, so no other session can find it. */
export function recordKey(sessionId: string, key: string, inFormat1 = false): string {
  const plain = `${sessionId}.${tokenOf(key)}`
  return keyPrefixOf(key) + (inFormat1 ? plain : shortHash(plain, KEY_HASH_LENGTH))
}

/** The session key of an entry point's "spent mark", which `SessionStorage` explains. */
export function spentMarkKey(keyPrefix: string): string {
  return `spent:${keyPrefix}`
}
