import { StoreFailed } from '../../../base/errors.js'
import { isRecord, isText } from '../../../base/helpers.js'
import { toIsoText } from '../../../base/iso-text.js'
import type { MaybeLater } from '../../../base/later.js'
import { serialize } from '../../batch/values.js'
import type { Session } from '../../session/plugin.js'
import { RECORD_VERSION, decode, isEncodedBatch, keyPrefixOf, recordKey } from '../format.js'
import { OWNED_BY_SESSION } from '../ownership.js'
import type { Place, Storage, StoredValues } from '../storage.js'
import { callStore, type Answer, type BatchStore } from './store.js'

/**
 * Stores expect a session, and take its lifetime from its `cookie`. Each store reads another member
 * of that, so a record's cookie has them all.
 */
class RecordCookie {
  readonly expires: Date
  readonly _expires: Date
  readonly maxAge: number
  readonly originalMaxAge: number

  constructor(expires: number) {
    this.expires = new Date(expires)
    this._expires = this.expires
    this.maxAge = Math.max(expires - Date.now(), 1)
    this.originalMaxAge = this.maxAge
  }

  toJSON(): object {
    return {
      expires: toIsoText(this.expires),
      maxAge: this.maxAge,
      originalMaxAge: this.originalMaxAge
    }
  }
}

/** Keeps each batch in a record of its own, which saving the session cannot overwrite. */
export class RecordStorage implements Storage<Session> {
  readonly ownership = OWNED_BY_SESSION
  readonly writesTo = 'store'

  readonly #store: BatchStore

  constructor(store: BatchStore) {
    this.#store = store
  }

  /** If there is no record under today's key, this looks under the key of stored format 1. */
  load(place: Place<Session>, inFormat1 = false): MaybeLater<StoredValues | undefined> {
    const id = recordKey(place.owner.id, place.key, inFormat1)
    return callStore(this.#store, { method: 'get', id }, place.context, answer => {
      if (isFailure('get', answer)) {
        logFailure('get', answer, place, id)
        return undefined
      }
      const record = answer.result
      const isMissing = record === undefined || record === null
      if (isMissing) return inFormat1 ? undefined : this.load(place, true)

      const batch = readRecord(place, record, inFormat1)
      if (batch !== undefined) batch.foundAt = { ownerId: place.owner.id, id }
      return batch
    })
  }

  save(
    place: Place<Session>,
    { values, expires, inFormat1 }: StoredValues
  ): MaybeLater<boolean | undefined> {
    const id = recordKey(place.owner.id, place.key, inFormat1)
    const record = {
      cookie: new RecordCookie(expires),
      v: versionOf(inFormat1),
      expires,
      values: serialize(values)
    }
    return callStore(this.#store, { method: 'set', id, record }, place.context, answer => {
      const hasFailed = isFailure('set', answer)
      if (hasFailed) logFailure('set', answer, place, id)
      return !hasFailed
    })
  }

  remove(place: Place<Session>, { foundAt, inFormat1 }: StoredValues): MaybeLater<void> {
    const ownerId = place.owner.id
    const id = foundAt?.ownerId === ownerId ? foundAt.id : recordKey(ownerId, place.key, inFormat1)
    return callStore(this.#store, { method: 'destroy', id }, place.context, answer => {
      if (isFailure('destroy', answer)) logFailure('destroy', answer, place, id)
    })
  }
}

function isFailure(method: keyof BatchStore, answer: Answer): boolean {
  if (answer.isOk) return false
  return method === 'set' || !isMissingFile(answer.error)
}

function logFailure(method: keyof BatchStore, { error }: Answer, place: Place, id: string): void {
  const secretPart = id.slice(keyPrefixOf(place.key).length)
  place.context.reply.log.error(new StoreFailed(method, describeError(error, secretPart)))
}

function readRecord(
  { context }: Place,
  record: unknown,
  inFormat1: boolean
): StoredValues | undefined {
  if (isFromLaterRelease(record)) return undefined

  const isBatch = isEncodedBatch(record, versionOf(inFormat1))
  const batch = isBatch ? decode(record, undefined, inFormat1) : undefined
  if (batch === undefined) {
    context.reply.log.error(new StoreFailed('get', 'the record is damaged, or is not a batch'))
    return undefined
  }
  // Some stores round the expiry up, and some have none.
  return batch.expires > Date.now() ? batch : undefined
}

function isFromLaterRelease(record: unknown): boolean {
  return isRecord(record) && typeof record.v === 'number' && record.v > RECORD_VERSION
}

function versionOf(inFormat1: boolean | undefined): number {
  return inFormat1 ? 1 : RECORD_VERSION
}

/** File stores report a missing record as an error. */
function isMissingFile(error: unknown): boolean {
  return isRecord(error) && error.code === 'ENOENT'
}

/** A store's error may quote the record or its key, and neither belongs in a log. */
function describeError(error: unknown, key: string): string {
  if (error instanceof SyntaxError) return 'SyntaxError: the record is not valid JSON'
  const parts = isRecord(error) ? [error.name, error.code, error.message] : [error]
  const text = parts.filter(isText).join(': ') || 'an error without a message'
  return text.replace(/\{.*/s, '<record>').replaceAll(key, '<key>')
}
