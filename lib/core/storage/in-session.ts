import { newToken, serialize } from '../batch/values.js'
import type { Session } from '../session/plugin.js'
import {
  SESSION_VERSION,
  decode,
  isRevision,
  prefixOf,
  spentMarkKey,
  type Revision
} from './format.js'
import { SPENT, type Memory } from './memory.js'
import type { Place, Storage, StorageSettings, StoredValues } from './storage.js'

/**
 * Keeps batches in the session object. Every request writes the whole session back, so an overlapping
 * one can erase a new batch or bring back a spent one; the process's memory of its own writes overrules it.
 *
 * Memory must not overrule what another process did later. If that one changed the batch, the session has a higher
 * revision. If it removed the batch, nothing would show that, so it writes the batch's expiry into the session as
 * the "spent mark". Memory never restores a missing batch that expires at or before the mark.
 */
export class SessionStorage implements Storage {
  readonly #process = newToken(8)
  readonly #memory: Memory

  constructor(memory: Memory) {
    this.#memory = memory
  }

  load({ session, key }: Place<Session>): StoredValues | undefined {
    const latest = this.#latest(session, key)
    return isUnread(latest) ? decode(latest, latest.rev) : undefined
  }

  save(
    { context, session, key }: Place<Session>,
    batch: StoredValues,
    { maxBatches }: StorageSettings
  ): boolean {
    const previous = this.#latest(session, key)
    const rev = Math.max(previous?.rev ?? 0, batch.rev ?? 0) + 1
    const by = previous === undefined || previous.by === this.#process ? this.#process : ''
    const revision = {
      v: SESSION_VERSION,
      expires: batch.expires,
      values: serialize(batch.values),
      rev,
      by
    }

    const prefix = prefixOf(key)
    const others = this.unreadKeys(session).filter(
      other => other !== key && prefixOf(other) === prefix
    )
    for (const oldest of others.slice(0, Math.max(others.length - maxBatches + 1, 0))) {
      this.remove({ context, session, key: oldest })
    }
    const mark = spentMark(session, prefix)
    if (mark !== 0 && mark <= Date.now()) session.set(spentMarkKey(prefix), undefined)

    session.set(key, revision)
    this.#memory.set(key, session.id, revision)
    return true
  }

  remove({ session, key }: Place<Session>): void {
    const latest = this.#latest(session, key)
    if (latest !== undefined) session.set(key, undefined)
    if (!isUnread(latest)) return

    const { expires, rev, by } = latest
    this.#memory.set(key, session.id, {
      v: SESSION_VERSION,
      expires,
      values: SPENT,
      rev: rev + 1,
      by
    })
    if (by !== this.#process && expires > spentMark(session, prefixOf(key))) {
      session.set(spentMarkKey(prefixOf(key)), expires)
    }
  }

  /** The keys of the session's unread batches, oldest first. Clears out those that have expired or are known to be spent. */
  unreadKeys(session: Session): string[] {
    const unread: Array<{ key: string; expires: number }> = []
    const now = Date.now()
    const data = session.data()
    for (const key of Object.keys(data)) {
      if (!isRevision(data[key])) continue
      const latest = this.#latest(session, key)
      if (isUnread(latest, now)) unread.push({ key, expires: latest.expires })
      else session.set(key, undefined)
    }
    return unread.sort((a, b) => a.expires - b.expires).map(({ key }) => key)
  }

  #latest(session: Session, key: string): Revision | undefined {
    const held = session.get(key)
    // What this release cannot read may be the work of a later one.
    if (held !== undefined && !isRevision(held)) return undefined

    const remembered = this.#memory.get(key)
    if (remembered === undefined || (held !== undefined && held.rev > remembered.revision.rev)) {
      return held
    }

    const { owner, revision } = remembered
    const gone =
      owner !== session.id ||
      (held === undefined && revision.expires <= spentMark(session, prefixOf(key)))
    return gone ? { ...revision, values: SPENT } : revision
  }
}

function isUnread(revision: Revision | undefined, now = Date.now()): revision is Revision {
  return revision !== undefined && revision.values !== SPENT && revision.expires > now
}

function spentMark(session: Session, prefix: string): number {
  const mark = session.get(spentMarkKey(prefix))
  return typeof mark === 'number' ? mark : 0
}
