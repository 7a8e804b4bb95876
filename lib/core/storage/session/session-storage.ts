import { newToken } from '../../batch/token.js'
import { serialize } from '../../batch/values.js'
import type { RequestContext } from '../../session/context.js'
import type { Session } from '../../session/plugin.js'
import {
  SESSION_VERSION,
  decode,
  isRevision,
  keyPrefixOf,
  spentMarkKey,
  tokenOf,
  type Revision
} from '../format.js'
import { SPENT, type Memory } from '../memory.js'
import { OWNED_BY_SESSION } from '../ownership.js'
import type { Place, Storage, StorageSettings, StoredValues } from '../storage.js'

/**
 * Keeps batches in the session object.
 *
 * Every request writes the whole session back. So a request that overlaps another can erase a new
 * batch, or bring back a spent one. To prevent that, the process remembers its own writes, and that
 * memory overrules the session.
 *
 * But memory must not overrule what another process did later. If that process changed the batch,
 * the session has a higher revision, which wins. If it removed the batch, nothing would show that.
 * So it writes the batch's expiry into the session, as the "spent mark". Memory never restores a
 * missing batch that expires at or before the mark.
 */
export class SessionStorage implements Storage<Session> {
  readonly ownership = OWNED_BY_SESSION
  readonly writesTo = 'session'

  readonly #processId = newToken(8)
  readonly #memory: Memory

  constructor(memory: Memory) {
    this.#memory = memory
  }

  load({ owner: session, key }: Place<Session>): StoredValues | undefined {
    const latest = this.#latest(session, key)
    return isUnread(latest) ? decode(latest, latest.rev) : undefined
  }

  save(place: Place<Session>, batch: StoredValues, { maxBatches }: StorageSettings): boolean {
    const { owner: session, key } = place
    const previous = this.#latest(session, key)
    const isOnlyWriter = previous === undefined || previous.by === this.#processId
    const revision = {
      v: SESSION_VERSION,
      expires: batch.expires,
      values: serialize(batch.values),
      rev: Math.max(previous?.rev ?? 0, batch.rev ?? 0) + 1,
      by: isOnlyWriter ? this.#processId : ''
    }

    this.#keepNewest(place, maxBatches - 1)
    clearOldSpentMark(session, keyPrefixOf(key))
    session.set(key, revision)
    this.#memory.set(key, session.id, revision)
    return true
  }

  remove({ owner: session, key }: Place<Session>): void {
    const latest = this.#latest(session, key)
    if (latest !== undefined) session.set(key, undefined)
    if (!isUnread(latest)) return

    const { expires, rev, by } = latest
    const spent = { v: SESSION_VERSION, expires, values: SPENT, rev: rev + 1, by }
    this.#memory.set(key, session.id, spent)

    const prefix = keyPrefixOf(key)
    const othersMayRemember = by !== this.#processId
    if (othersMayRemember && expires > spentMarkOf(session, prefix)) {
      session.set(spentMarkKey(prefix), expires)
    }
  }

  /** Removes the batches that have expired or are spent. Gives the others' keys, oldest first. */
  sweep(session: Session): string[] {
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

  /** Of the other batches of `key`'s entry point, removes all but the newest `count`. */
  #keepNewest(place: Place<Session>, count: number): void {
    const { owner: session, key } = place
    const prefix = keyPrefixOf(key)
    const others = this.sweep(session).filter(each => each !== key && keyPrefixOf(each) === prefix)
    const oldest = others.slice(0, Math.max(others.length - count, 0))
    for (const each of oldest) this.remove(placeIn(place.context, session, each))
  }

  /** The newer of what the session holds and what this process remembers. */
  #latest(session: Session, key: string): Revision | undefined {
    const held = session.get(key)
    // What this release cannot read may be the work of a later one.
    if (held !== undefined && !isRevision(held)) return undefined

    const remembered = this.#memory.get(key)
    if (remembered === undefined) return held
    const { ownerId, revision } = remembered
    if (held !== undefined && held.rev > revision.rev) return held

    const isSpentElsewhere =
      held === undefined && revision.expires <= spentMarkOf(session, keyPrefixOf(key))
    const isGone = ownerId !== session.id || isSpentElsewhere
    return isGone ? { ...revision, values: SPENT } : revision
  }
}

/** The place of a batch that is known only by its key in the session. */
export function placeIn(context: RequestContext, session: Session, key: string): Place<Session> {
  return { context, owner: session, token: tokenOf(key), key }
}

function isUnread(revision: Revision | undefined, now = Date.now()): revision is Revision {
  if (revision === undefined) return false
  return revision.values !== SPENT && revision.expires > now
}

function spentMarkOf(session: Session, prefix: string): number {
  const mark = session.get(spentMarkKey(prefix))
  return typeof mark === 'number' ? mark : 0
}

/** Once its time has passed, every batch that the mark stands for has expired anyway. */
function clearOldSpentMark(session: Session, prefix: string): void {
  const mark = spentMarkOf(session, prefix)
  if (mark !== 0 && mark <= Date.now()) session.set(spentMarkKey(prefix), undefined)
}
