import { StoreFailed } from '../../base/errors.js'
import { andThen, isRecord, type MaybePromise } from '../../base/helpers.js'
import { serialize } from '../batch/values.js'
import type { Session } from '../session/plugin.js'
import { RECORD_VERSION, decode, isEncodedBatch, prefixOf, recordKey } from './format.js'
import type { Place, Storage, StoredValues } from './storage.js'
import { callStore, type BatchStore } from './store.js'

/** Stores take a record's lifetime from its cookie, each from another member of what a session's cookie has. */
class RecordCookie {
  readonly expires: Date
  readonly _expires: Date
  readonly maxAge: number
  readonly originalMaxAge: number

  constructor(expires: number) {
    this.expires = this._expires = new Date(expires)
    this.maxAge = this.originalMaxAge = Math.max(expires - Date.now(), 1)
  }

  toJSON(): object {
    return { expires: this.expires, maxAge: this.maxAge, originalMaxAge: this.originalMaxAge }
  }
}

/** Keeps each batch in a record of its own, where no save of the session can touch it. */
export class RecordStorage implements Storage {
  readonly #store: BatchStore

  constructor(store: BatchStore) {
    this.#store = store
  }

  load(place: Place<Session>, inFormat1 = false): MaybePromise<StoredValues | undefined> {
    return andThen(this.#call('get', place, inFormat1), answer => {
      if (answer === undefined) return undefined
      const record = answer.result
      if (record === undefined || record === null) {
        return inFormat1 ? undefined : this.load(place, true)
      }

      const version = versionOf(inFormat1)
      // What this release cannot read may be the work of a later one.
      if (isRecord(record) && typeof record.v === 'number' && record.v > RECORD_VERSION) {
        return undefined
      }
      const batch = isEncodedBatch(record, version)
        ? decode(record, undefined, inFormat1)
        : undefined
      if (batch === undefined) {
        place.context.reply.log.error(
          new StoreFailed('get', 'the record is damaged, or is not a batch')
        )
      }
      // Some stores round the expiry up, and some have none.
      return batch !== undefined && batch.expires > Date.now() ? batch : undefined
    })
  }

  save(place: Place<Session>, { values, expires, inFormat1 }: StoredValues): MaybePromise<boolean> {
    const record = {
      cookie: new RecordCookie(expires),
      v: versionOf(inFormat1),
      expires,
      values: serialize(values)
    }
    return andThen(this.#call('set', place, inFormat1, record), answer => answer !== undefined)
  }

  remove(place: Place<Session>, { inFormat1 }: StoredValues): MaybePromise<void> {
    return andThen(this.#call('destroy', place, inFormat1), () => {})
  }

  /** However the call fails, the cause is logged and the answer is `undefined`. */
  #call(
    method: keyof BatchStore,
    { context, session, key }: Place<Session>,
    inFormat1?: boolean,
    record?: object
  ): MaybePromise<{ result: unknown } | undefined> {
    const id = recordKey(session.id, key, inFormat1)
    return andThen(
      callStore(this.#store, method, record === undefined ? [id] : [id, record], context),
      answer => {
        if ('result' in answer) return answer
        // File stores report a missing record this way.
        if (method !== 'set' && isRecord(answer.error) && answer.error.code === 'ENOENT') {
          return { result: undefined }
        }
        context.reply.log.error(
          new StoreFailed(method, describe(answer.error, id.slice(prefixOf(key).length)))
        )
        return undefined
      }
    )
  }
}

function versionOf(inFormat1: boolean | undefined): number {
  return inFormat1 ? 1 : RECORD_VERSION
}

/** A store's error may quote the key or the record, and neither belongs in a log. */
function describe(error: unknown, key: string): string {
  if (error instanceof SyntaxError) return 'SyntaxError: the record is not valid JSON'
  const parts = isRecord(error) ? [error.name, error.code, error.message] : [error]
  const cause =
    parts.filter(part => typeof part === 'string' && part !== '').join(': ') ||
    'an error without a message'
  return cause.replace(/\{.*/s, '<record>').replaceAll(key, '<key>')
}
