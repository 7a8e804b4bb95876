// All that knows how much a cookie session can hold. Everything else writes to a session without minding its size.
import { jsonBytes, serialize, shrinkToFit, type Shrink, type Values } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'
import type { Session, SessionCookie } from '../session/session.js'
import { isRevision, type Revision } from './format.js'
import { newestThatFit, toStored, type NotesFormat } from './session-notes.js'
import type { SessionStorage } from './session.js'

// Browsers refuse a cookie over 4,096 bytes. Encryption, base64 and percent-encoding turn this much
// JSON into about 3,700; the rest is for the name, attributes, a signature and an unlucky ciphertext.
const MAX_JSON_BYTES = 2560
// A cookie's value is base64, so one of this length holds less than the limit.
const SAFE_VALUE_LENGTH = MAX_JSON_BYTES * 4 / 3

const NO_ROOM = "they do not fit in the session cookie. Defer less, or set storage to 'cookie' or a store"

/** What the request in hand has read from the session or written to it. That is the last to give way. */
export interface SessionMember {
  readonly key: string | undefined
  readonly shrink?: Shrink
  /** Called after it was made smaller, or had to go altogether. */
  wasCut (isGone: boolean): void
}

export class SessionCookieBudget {
  /** Every entry point's notes, by session key. */
  readonly notes = new Map<string, NotesFormat>()

  readonly #storage: SessionStorage

  constructor (storage: SessionStorage) {
    this.#storage = storage
  }

  /** A session's first batch adds an id, which cannot give way later. So a cookie that the app has filled gets no first batch. */
  admits (context: RequestContext, session: Session): boolean {
    if (session.id !== '' || !overflows(session)) return true
    context.logNoRoom('the session cookie is too full to take even an id. Keep less in the session')
    return false
  }

  /** Takes the value of a cookie that is being set, and gives it back; a smaller one if it is the session and too large. */
  fit (context: RequestContext, cookie: SessionCookie, value: string, listInUse: () => SessionMember[]): string {
    if (value.length <= SAFE_VALUE_LENGTH) return value
    const session = context.currentSession()
    if (session === undefined || !overflows(session) || !cookie.isSession(session.request, value)) return value

    const batchKeys = this.#storage.unreadKeys(session)
    const noteKeys = Array.from(this.notes.keys()).filter(key => session.get(key) !== undefined)
    const inUse = new Map(listInUse().map(item => [item.key, item]))

    // What is in use gets all the room that the app's data leaves. The smallest go first, so a long form cannot crowd out a short message.
    const ours = [...batchKeys.toSorted((a, b) => memberBytes(session, a) - memberBytes(session, b)), ...noteKeys]
    let room = ours.reduce((sum, key) => sum + memberBytes(session, key), MAX_JSON_BYTES - jsonBytes(session.data()))
    for (const key of ours) {
      const item = inUse.get(key)
      if (item === undefined) continue
      const excess = memberBytes(session, key) - room
      if (excess > 0) {
        if (!this.#cut(session, key, excess, item.shrink)) context.logNoRoom(NO_ROOM)
        item.wasCut(session.get(key) === undefined)
      }
      room -= memberBytes(session, key)
    }

    // The rest goes whole, older batches first, until the cookie fits.
    for (const key of [...batchKeys, ...noteKeys].filter(key => !inUse.has(key))) {
      if (!overflows(session)) break
      if (this.notes.has(key)) context.logNoRoom(NO_ROOM)
      this.#storage.remove(session, key)
      session.set(key, undefined)
    }
    return cookie.encode(session.request)
  }

  /** Makes what is under `key` smaller by `excess` bytes. Answers whether every value is still there, if shorter. */
  #cut (session: Session, key: string, excess: number, shrink?: Shrink): boolean {
    const stored = session.get(key)
    const maxBytes = jsonBytes(stored) - excess
    if (!isRevision(stored)) {
      const format = this.notes.get(key)!
      session.set(key, toStored(newestThatFit(format.read(stored), format, maxBytes), format))
      return false
    }

    const batch = this.#storage.load(session, key)
    const values = batch && shrinkToFit(batch.values, maxBytes, some => revisionBytes(stored, some), shrink)
    if (batch === undefined || values === undefined) {
      this.#storage.remove(session, key)
      return false
    }
    this.#storage.save(session, key, { ...batch, values }, { maxBatches: Infinity })
    return values.size === batch.values.size
  }
}

function overflows (session: Session): boolean {
  return jsonBytes(session.data()) > MAX_JSON_BYTES
}

function memberBytes (session: Session, key: string): number {
  const value = session.get(key)
  return value === undefined ? 0 : jsonBytes(key) + jsonBytes(value) + ':,'.length
}

function revisionBytes (revision: Revision, values: Values): number {
  return jsonBytes({ ...revision, values: serialize(values), rev: revision.rev + 1 })
}
