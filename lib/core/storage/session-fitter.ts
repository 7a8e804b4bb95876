// Makes a cookie session fit its reply. Everything else writes to a session without minding its size.
import { cutToFit, type Cuttable } from '../batch/fit.js'
import { jsonBytes, serialize } from '../batch/values.js'
import { MAX_COOKIE_BYTES, headerBytes } from '../http/head.js'
import type { RequestContext } from '../session/context.js'
import { ID_KEY } from '../session/secure-session.js'
import type { Session } from '../session/plugin.js'
import { isRevision, spentMarkKey } from './format.js'
import { storedNotes, type NotesFormat } from './session-notes.js'
import type { SessionStorage } from './in-session.js'

// Base64 and percent-encoding leave 0.706 of a value for the JSON on average. The rest covers an unlucky ciphertext.
const JSON_SHARE = 0.68
// The nonce, the authentication tag and the time stamp.
const ENCRYPTION_BYTES = 70

const NO_ROOM =
  "they do not fit in the session cookie. Defer less, set storage to 'cookie' or a store, or raise maxHeaderBytes"

/** What the request in hand has read from the session or written to it. That is the last to give way. */
export interface InUse {
  readonly key: string | undefined
  readonly cuttables: readonly Cuttable[]
  /** Called after it was made smaller, or had to go altogether. */
  onCutFromSession(isGone: boolean): void
}

export class SessionFitter {
  /** Every entry point's notes, by session key. */
  readonly notes = new Map<string, NotesFormat>()

  readonly #storage: SessionStorage

  constructor(storage: SessionStorage) {
    this.#storage = storage
  }

  /** Call once the head is measured without anything of ours: our share of the session's line does not count as the app's. */
  discount(context: RequestContext, line: string): void {
    const { head } = context
    const session = context.session()
    if (head.room !== Infinity || session === undefined) return
    const appsLine = this.#isNeedless(context, session)
      ? undefined
      : context.cookieSession!.rewriteLine(line, this.#appsPart(session.data()))
    head.appBytes! -= headerBytes('set-cookie', line) - headerBytes('set-cookie', appsLine)
  }

  /** `line` is the session's Set-Cookie line. With `isStale`, the session may have changed since it was written. */
  fit(context: RequestContext, line: string, isStale: boolean, inUse: InUse[]): void {
    const {
      head,
      reply: { request }
    } = context
    const plugin = context.cookieSession!
    const maxBytes = Math.min(MAX_COOKIE_BYTES, line.length + head.room)
    // An app may sign out by clearing the cookie alone. Our write must not put the user back into it.
    const signsOut =
      context.wroteAlone &&
      head.lines.some(other => other.startsWith(line.slice(0, line.indexOf('=') + 1) + ';'))
    const session = signsOut || isStale || line.length > maxBytes ? context.session() : undefined
    if (session === undefined) return

    for (const key of signsOut ? Object.keys(session.data()) : []) {
      if (key !== ID_KEY && !inUse.some(item => item.key === key)) session.set(key, undefined)
    }
    let fitted: string | undefined =
      signsOut || isStale ? plugin.rewriteLine(line, session.data()) : line
    if (fitted.length > maxBytes) {
      const frameBytes = line.replace(/=[^;.]*/, '=').length
      const maxJsonBytes = (maxBytes - frameBytes) * JSON_SHARE - ENCRYPTION_BYTES
      this.#makeRoom(context, session, maxJsonBytes, inUse)

      const isStillOver = jsonBytes(session.data()) > maxJsonBytes
      // An id cannot give way later, so a cookie that the app has filled gets none.
      if (isStillOver && session.id !== '' && plugin.sentData(request)[ID_KEY] !== session.id) {
        session.set(ID_KEY, undefined)
        context.logNoRoom(NO_ROOM)
      }
      fitted =
        isStillOver && this.#isNeedless(context, session)
          ? undefined
          : plugin.rewriteLine(line, session.data())
    }
    head.replaceLine(line, fitted)
  }

  #makeRoom(context: RequestContext, session: Session, maxJsonBytes: number, items: InUse[]): void {
    const batchKeys = this.#storage.unreadKeys(session)
    const noteKeys = Array.from(this.notes.keys()).filter(key => session.get(key) !== undefined)
    const inUse = new Map(items.map(item => [item.key, item]))

    // What is in use gets all the room that the app's data leaves. The smallest go first, so a long form cannot crowd out a short message.
    const ours = [
      ...batchKeys.toSorted((a, b) => memberBytes(session, a) - memberBytes(session, b)),
      ...noteKeys
    ]
    let room = ours.reduce(
      (sum, key) => sum + memberBytes(session, key),
      maxJsonBytes - jsonBytes(session.data())
    )
    for (const key of ours.filter(key => inUse.has(key))) {
      const item = inUse.get(key)!
      const excess = memberBytes(session, key) - room
      if (excess > 0) {
        if (this.#cut(context, session, key, excess, item.cuttables) === 'dropped') {
          context.logNoRoom(NO_ROOM)
        }
        item.onCutFromSession(session.get(key) === undefined)
      }
      room -= memberBytes(session, key)
    }

    // The rest goes whole, older batches first, until the cookie fits.
    for (const key of [...batchKeys, ...noteKeys].filter(key => !inUse.has(key))) {
      if (jsonBytes(session.data()) <= maxJsonBytes) break
      if (this.notes.has(key)) context.logNoRoom(NO_ROOM)
      this.#storage.remove({ context, session, key })
      session.set(key, undefined)
    }
  }

  /** Makes what is under `key` smaller by `excess` bytes. Answers 'dropped' if any value had to go. Notes are never shortened. */
  #cut(
    context: RequestContext,
    session: Session,
    key: string,
    excess: number,
    cuttables: readonly Cuttable[]
  ): 'shortened' | 'dropped' {
    const stored = session.get(key)
    const maxBytes = jsonBytes(stored) - excess
    if (!isRevision(stored)) {
      const format = this.notes.get(key)!
      session.set(key, storedNotes(format.read(stored), format, maxBytes).stored)
      return 'dropped'
    }

    const batch = this.#storage.load({ context, session, key })
    const values =
      batch &&
      cutToFit(batch.values, maxBytes, cuttables, some =>
        jsonBytes({ ...stored, values: serialize(some), rev: stored.rev + 1 })
      )
    if (batch === undefined || !values?.size) {
      this.#storage.remove({ context, session, key })
      return 'dropped'
    }
    this.#storage.save(
      { context, session, key },
      { ...batch, values },
      { maxBatches: Infinity, cuttables }
    )
    return values.size === batch.values.size ? 'shortened' : 'dropped'
  }

  /** Whether the app would not have written the cookie. It may have changed the session after we did. */
  #isNeedless(context: RequestContext, session: Session): boolean {
    const sent = context.cookieSession!.sentData(context.reply.request)
    return (
      context.wroteAlone &&
      JSON.stringify(this.#appsPart(sent)) === JSON.stringify(this.#appsPart(session.data()))
    )
  }

  #appsPart(data: Record<string, unknown>): Record<string, unknown> {
    const isOurs = (key: string): boolean =>
      key === ID_KEY ||
      key.startsWith(spentMarkKey('')) ||
      this.notes.has(key) ||
      isRevision(data[key])
    return Object.fromEntries(Object.entries(data).filter(([key]) => !isOurs(key)))
  }
}

function memberBytes(session: Session, key: string): number {
  const value = session.get(key)
  return value === undefined ? 0 : jsonBytes(key) + jsonBytes(value) + ':,'.length
}
