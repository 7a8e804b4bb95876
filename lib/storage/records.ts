import { StoreFailed } from '../errors.js'
import type { BatchStore } from '../options.js'
import type { Session } from '../sessions.js'
import { TOKEN_LENGTH } from '../token.js'
import { isRecord } from '../values.js'
import { VERSION, decode, encode, isStoredBatch, recordKey } from './format.js'
import type { LiveBatch, Storage } from './storage.js'

// A disconnected Redis client queues its commands instead of failing them.
const TIMEOUT_MS = 5000

type Callback = (error?: unknown, result?: unknown) => void

/** Keeps each batch in a record of its own, where no save of the session can touch it. */
export class RecordStorage implements Storage {
  readonly #store: BatchStore

  constructor (store: BatchStore) {
    this.#store = store
  }

  async load (session: Session, key: string): Promise<LiveBatch | undefined> {
    const answer = await attempt('get', session, key, (id, callback) => this.#store.get(id, callback))
    const record = answer?.result
    if (record === undefined || record === null || isOtherVersion(record)) return undefined

    const batch = isStoredBatch(record) ? decode(record) : undefined
    if (batch === undefined) session.log.error(new StoreFailed('get', 'the record is damaged, or is not a batch'))
    // Some stores round the expiry up, and some have none.
    return batch !== undefined && batch.expires > Date.now() ? batch : undefined
  }

  async save (session: Session, key: string, batch: LiveBatch): Promise<boolean> {
    // Stores take a record's lifetime from its cookie: some read expires, others one of the ages.
    const maxAge = Math.max(batch.expires - Date.now(), 1)
    const record = { cookie: { expires: new Date(batch.expires), maxAge, originalMaxAge: maxAge }, ...encode(batch) }
    return await attempt('set', session, key, (id, callback) => this.#store.set(id, record, callback)) !== undefined
  }

  async spend (session: Session, key: string): Promise<void> {
    await attempt('destroy', session, key, (id, callback) => this.#store.destroy(id, callback))
  }
}

function isOtherVersion (record: unknown): boolean {
  return isRecord(record) && typeof record.v === 'number' && record.v !== VERSION
}

/** Makes one store call. However that fails, the cause is logged once and the answer is `undefined`. */
async function attempt (
  method: keyof BatchStore,
  session: Session,
  key: string,
  call: (id: string, callback: Callback) => unknown
): Promise<{ result: unknown } | undefined> {
  let timer: NodeJS.Timeout | undefined
  try {
    return await new Promise<{ result: unknown }>((resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`no answer within ${TIMEOUT_MS} ms`)), TIMEOUT_MS)
      const returned = call(recordKey(session.id, key), (error, result) => error ? reject(error) : resolve({ result }))
      if (returned instanceof Promise) returned.catch(reject)
    }).finally(() => clearTimeout(timer))
  } catch (error) {
    // File stores report a missing record this way.
    const missing = method !== 'set' && isRecord(error) && error.code === 'ENOENT'
    if (!missing) session.log.error(new StoreFailed(method, describe(error, session.id, key.slice(-TOKEN_LENGTH))))
    return undefined
  }
}

/** A store's error may quote the key or the record, and neither belongs in a log. */
function describe (error: unknown, sessionId: string, token: string): string {
  if (error instanceof SyntaxError) return 'SyntaxError: the record is not valid JSON'
  const parts = isRecord(error) ? [error.name, error.code, error.message] : [error]
  const cause = parts.filter(part => typeof part === 'string' && part !== '').join(': ') || 'an error without a message'
  return cause.replace(/\{.*/s, '<record>').replaceAll(token, '<token>').replaceAll(sessionId, '<session>')
}
