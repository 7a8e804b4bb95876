import { TOKEN_LENGTH } from '../token.js'
import { deserialize, isRecord, serialize } from '../values.js'
import type { LiveBatch } from './storage.js'

export const VERSION = 1

/** Stored format 1. Every later release must read it: see docs/storage.md. */
export interface StoredBatch {
  v: typeof VERSION
  expires: number
  /** JSON as text, so that no store reorders, rejects or rewrites a key or a character. */
  values: string
}

/** A batch in a session object, where a process's memory may hold another version of it. */
export interface Revision extends StoredBatch {
  rev: number
  /** The one process that has ever written the batch; empty when there were several. */
  by: string
}

export function encode ({ values, expires }: LiveBatch): StoredBatch {
  return { v: VERSION, expires, values: serialize(values) }
}

/** `undefined` when the values are damaged. */
export function decode ({ values, expires }: StoredBatch, rev?: number): LiveBatch | undefined {
  const parsed = deserialize(values)
  return parsed && { values: parsed, expires, rev }
}

export function isStoredBatch (data: unknown): data is StoredBatch & Record<string, unknown> {
  return isRecord(data) && data.v === VERSION && typeof data.expires === 'number' && typeof data.values === 'string'
}

export function isRevision (data: unknown): data is Revision {
  return isStoredBatch(data) && typeof data.rev === 'number' && typeof data.by === 'string'
}

export function prefixOf (key: string): string {
  return key.slice(0, -TOKEN_LENGTH)
}

export function recordKey (sessionId: string, key: string): string {
  return `${prefixOf(key)}${sessionId}.${key.slice(-TOKEN_LENGTH)}`
}

export function spentMarkKey (prefix: string): string {
  return `spent:${prefix}`
}
