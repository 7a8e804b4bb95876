// Makes a cookie session fit in its reply. All other code writes to a session whatever its size.
import { sumOf } from '../../../base/helpers.js'
import { cutToFit, type Cuttable } from '../../batch/fit.js'
import { jsonBytes, serialize, type Values } from '../../batch/values.js'
import { MAX_COOKIE_BYTES, headerBytes } from '../../http/header-size.js'
import type { RequestContext } from '../../session/context.js'
import type { Session } from '../../session/plugin.js'
import { ID_KEY } from '../../session/secure-session.js'
import type { SessionCookie } from '../../session/session-cookie.js'
import { isRevision, spentMarkKey, type Revision } from '../format.js'
import type { Place } from '../storage.js'
import type { InUse, SessionMember } from './session-member.js'
import { placeIn, type SessionStorage } from './session-storage.js'

// After base64 and percent-encoding, 0.706 of a cookie's value is left for JSON on average.
// Counting on less covers a ciphertext that happens to need many escapes.
const JSON_SHARE = 0.68
// The nonce, the authentication tag and the time stamp.
const ENCRYPTION_BYTES = 70

const NO_ROOM =
  'they do not fit in the session cookie. ' +
  "Defer less, set storage to 'cookie' or a store, or raise maxHeaderBytes"

/** A reply's Set-Cookie line for the session, and what is needed to write it anew. */
export interface SessionLine {
  context: RequestContext
  session: Session
  cookie: SessionCookie
  text: string
}

export class SessionFitter {
  /** The session members of all the server's entry points, by key. */
  readonly members = new Map<string, SessionMember>()

  readonly #storage: SessionStorage

  constructor(storage: SessionStorage) {
    this.#storage = storage
  }

  /**
   * A reply whose own headers are over the limit gets unlimited room. But the session's line may be
   * what took it over, because of our batches in it. This tells the head which part is ours.
   */
  countOurShare(line: SessionLine): void {
    const { context, session, cookie, text } = line
    if (context.head.room !== Infinity) return

    const withoutUs = this.#isOnlyForUs(line)
      ? undefined
      : cookie.rewriteLine(text, this.#appsPart(session.data()))
    context.head.countAsOurs(headerBytes('set-cookie', text) - headerBytes('set-cookie', withoutUs))
  }

  /**
   * Cuts our part of the session until its line fits, and puts the new line in the reply.
   * `isOutdated` says that the session may have changed since the line was written.
   */
  fit(line: SessionLine, isOutdated: boolean, inUse: InUse[]): void {
    const { context, session, cookie, text } = line
    const maxBytes = Math.min(MAX_COOKIE_BYTES, text.length + context.head.room)
    if (!isOutdated && text.length <= maxBytes) return

    const current = isOutdated ? cookie.rewriteLine(text, session.data()) : text
    const fitted = current.length <= maxBytes ? current : this.#cut(line, maxBytes, inUse)
    context.head.replaceCookieLine(text, fitted)
  }

  /** Gives the smaller line, or `undefined` if the reply is better off without one. */
  #cut(line: SessionLine, maxBytes: number, inUse: InUse[]): string | undefined {
    const { context, session, cookie, text } = line
    const bytesBesideValue = text.replace(/=[^;.]*/, '=').length
    const maxJsonBytes = (maxBytes - bytesBesideValue) * JSON_SHARE - ENCRYPTION_BYTES
    this.#makeRoom(context, session, maxJsonBytes, inUse)

    const isFilledByApp = jsonBytes(session.data()) > maxJsonBytes
    if (isFilledByApp) {
      // An id has to stay once the browser has it, so a cookie that is already full gets none.
      const hasNewId = session.id !== '' && cookie.sentData(context.request)[ID_KEY] !== session.id
      if (hasNewId) {
        session.set(ID_KEY, undefined)
        context.logNoRoom(NO_ROOM)
      }
      if (this.#isOnlyForUs(line)) return undefined
    }
    return cookie.rewriteLine(text, session.data())
  }

  #makeRoom(context: RequestContext, session: Session, maxJsonBytes: number, inUse: InUse[]): void {
    const bytesOf = (key: string): number => memberBytes(session, key)
    const userOf = (key: string): InUse | undefined => inUse.findLast(item => item.key === key)
    const batchKeys = this.#storage.sweep(session)
    const memberKeys = Array.from(this.members.keys()).filter(key => bytesOf(key) > 0)

    // What this request uses gets all the room that the app's data leaves. The smallest batches go
    // first, so that a long form cannot crowd out a short message.
    const bySize = [...batchKeys.toSorted((a, b) => bytesOf(a) - bytesOf(b)), ...memberKeys]
    const appsBytes = jsonBytes(session.data()) - sumOf(bySize, bytesOf)
    let room = maxJsonBytes - appsBytes
    for (const key of bySize) {
      const user = userOf(key)
      if (user === undefined) continue
      const excess = bytesOf(key) - room
      if (excess > 0) {
        const lostValues = this.#shrink(placeIn(context, session, key), excess, user.cuttables)
        if (lostValues) context.logNoRoom(NO_ROOM)
        user.onCutFromSession(session.get(key) === undefined)
      }
      room -= bytesOf(key)
    }

    // Everything else of ours is removed whole, older batches first, until the cookie fits.
    const unused = [...batchKeys, ...memberKeys].filter(key => userOf(key) === undefined)
    for (const key of unused) {
      if (jsonBytes(session.data()) <= maxJsonBytes) break
      if (this.members.has(key)) context.logNoRoom(NO_ROOM)
      this.#storage.remove(placeIn(context, session, key))
      session.set(key, undefined)
    }
  }

  /**
   * Makes what is under `key` smaller by `excess` bytes. Answers whether a whole value was lost.
   */
  #shrink(place: Place<Session>, excess: number, cuttables: readonly Cuttable[]): boolean {
    const { owner: session, key } = place
    const stored = session.get(key)
    const maxBytes = jsonBytes(stored) - excess
    const member = this.members.get(key)
    if (member !== undefined) {
      session.set(key, member.shrink(stored, maxBytes))
      return true
    }

    const revision = stored as Revision
    const measure = (values: Values): number =>
      jsonBytes({ ...revision, values: serialize(values), rev: revision.rev + 1 })
    const batch = this.#storage.load(place)
    const values = batch && cutToFit(batch.values, maxBytes, cuttables, measure)
    if (batch === undefined || !values?.size) {
      this.#storage.remove(place)
      return true
    }
    this.#storage.save(place, { ...batch, values }, { maxBatches: Infinity, cuttables })
    return values.size < batch.values.size
  }

  /** Whether the line is there only because of us. The app may change the session after we do. */
  #isOnlyForUs({ context, session, cookie }: SessionLine): boolean {
    if (context.written !== 'alone') return false
    const sent = this.#appsPart(cookie.sentData(context.request))
    return JSON.stringify(sent) === JSON.stringify(this.#appsPart(session.data()))
  }

  #appsPart(data: Record<string, unknown>): Record<string, unknown> {
    const appsEntries = Object.entries(data).filter(([key, value]) => !this.#isOurs(key, value))
    return Object.fromEntries(appsEntries)
  }

  #isOurs(key: string, value: unknown): boolean {
    if (key === ID_KEY || key.startsWith(spentMarkKey(''))) return true
    return this.members.has(key) || isRevision(value)
  }
}

/** What a key and its value add to the session's JSON. */
function memberBytes(session: Session, key: string): number {
  const value = session.get(key)
  return value === undefined ? 0 : jsonBytes(key) + jsonBytes(value) + ':,'.length
}
