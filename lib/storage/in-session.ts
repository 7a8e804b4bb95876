import { Dropped } from '../errors.js'
import { overflows, type Session } from '../sessions.js'
import { newToken } from '../token.js'
import { serialize, type Values } from '../values.js'
import { COOKIE_FULL, fit, roomBeside } from './cookie.js'
import { VERSION, decode, isRevision, prefixOf, spentMarkKey, type Revision } from './format.js'
import { Memory } from './memory.js'
import type { LiveBatch, Room, Storage } from './storage.js'

/** The `values` of a spent batch, in memory. */
const SPENT = ''

interface Unread {
  key: string
  expires: number
}

/**
 * Keeps batches in the session object. Every request writes the whole session back, so an overlapping
 * one can erase a new batch or bring back a spent one; the process's memory of its own writes overrules it.
 *
 * Memory must not overrule what another process did later. A higher revision in the session shows a later
 * write. A later spending leaves no batch to look at, so it leaves a mark: the latest expiry of any
 * batch spent that another process may remember. Up to the mark, a missing batch stays missing.
 */
export class InSessionStorage implements Storage {
  /** The keys under which notes wait without a token. In a full cookie they make way, as batches do. */
  readonly shelves = new Set<string>()

  readonly #process = newToken(8)
  readonly #memory = new Memory()

  load (session: Session, key: string): LiveBatch | undefined {
    const latest = this.#latest(session, key)
    return isUnread(latest) ? decode(latest, latest.rev) : undefined
  }

  save (session: Session, key: string, batch: LiveBatch, room: Room): boolean {
    const previous = this.#latest(session, key)
    const rev = Math.max(previous?.rev ?? 0, batch.rev ?? 0) + 1
    const by = previous === undefined || previous.by === this.#process ? this.#process : ''
    const wrap = (values: Values): Revision => ({ v: VERSION, expires: batch.expires, values: serialize(values), rev, by })

    const revision = session.inCookie
      ? fit(batch.values, this.roomFor(session, key, room.inUse), wrap, room.shrink)
      : wrap(batch.values)
    if (revision === undefined) {
      session.log.error(new Dropped(COOKIE_FULL))
      this.spend(session, key)
      return false
    }

    const prefix = prefixOf(key)
    const others = this.#sweep(session).filter(other => other.key !== key && other.key.length === key.length && other.key.startsWith(prefix))
    if (others.length >= room.maxBatches) {
      for (const oldest of others.sort(byExpiry).slice(0, others.length - room.maxBatches + 1)) this.spend(session, oldest.key)
    }
    const mark = spentMark(session, prefix)
    if (mark !== 0 && mark <= Date.now()) session.set(spentMarkKey(prefix), undefined)

    session.set(key, revision)
    this.#memory.set(key, session.id, revision)
    return true
  }

  spend (session: Session, key: string): void {
    const latest = this.#latest(session, key)
    if (latest !== undefined) session.set(key, undefined)
    if (!isUnread(latest)) return

    const { expires, rev, by } = latest
    this.#memory.set(key, session.id, { v: VERSION, expires, values: SPENT, rev: rev + 1, by })
    if (by !== this.#process && expires > spentMark(session, prefixOf(key))) session.set(spentMarkKey(prefixOf(key)), expires)
  }

  /** The room in a cookie for the value under `key`, once `trim` has made way for it. */
  roomFor (session: Session, key: string, inUse: (key: string) => boolean): number {
    return roomBeside(session, key, (name, value) => isRevision(value) ? inUse(name) : !this.shelves.has(name))
  }

  /** Gives up older batches, then waiting notes, then this request's batches, until the cookie fits. */
  trim (session: Session, inUse: (key: string) => boolean): void {
    if (!overflows(session)) return
    const batches = this.#sweep(session).sort(byExpiry).map(({ key }) => key)
    const older = batches.filter(key => !inUse(key))
    const shelves = Array.from(this.shelves).filter(key => session.get(key) !== undefined)
    for (const key of [...older, ...shelves, ...batches.filter(inUse)]) {
      if (!overflows(session)) return
      if (!older.includes(key)) session.log.error(new Dropped(COOKIE_FULL))
      this.spend(session, key)
      session.set(key, undefined)
    }
  }

  close (): void {
    this.#memory.close()
  }

  #latest (session: Session, key: string): Revision | undefined {
    const held = session.get(key)
    // What this release cannot read may be the work of a later one.
    if (held !== undefined && !isRevision(held)) return undefined

    const remembered = this.#memory.get(key)
    if (remembered === undefined || (held !== undefined && held.rev > remembered.revision.rev)) return held

    const { owner, revision } = remembered
    const gone = owner !== session.id || (held === undefined && revision.expires <= spentMark(session, prefixOf(key)))
    return gone ? { ...revision, values: SPENT } : revision
  }

  /** Clears out the batches that have expired or are known to be spent, and lists the rest. */
  #sweep (session: Session): Unread[] {
    const unread: Unread[] = []
    const now = Date.now()
    const data = session.data()
    for (const key of Object.keys(data)) {
      if (!isRevision(data[key])) continue
      const latest = this.#latest(session, key)
      if (isUnread(latest, now)) unread.push({ key, expires: latest.expires })
      else session.set(key, undefined)
    }
    return unread
  }
}

function byExpiry (a: Unread, b: Unread): number {
  return a.expires - b.expires
}

function isUnread (revision: Revision | undefined, now = Date.now()): revision is Revision {
  return revision !== undefined && revision.values !== SPENT && revision.expires > now
}

function spentMark (session: Session, prefix: string): number {
  const mark = session.get(spentMarkKey(prefix))
  return typeof mark === 'number' ? mark : 0
}
