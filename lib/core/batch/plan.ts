import { NO_VALUES, type Values } from './values.js'

/** One value of a batch, and what the request did with it. */
export interface Entry {
  json: string
  /** Set by this request. */
  isNew: boolean
  peeked: boolean
  rendered: boolean
  taken: boolean
  /** The value that arrived under the key of this new one. It stays if the new one goes nowhere. */
  replaced: Entry | undefined
}

/** What arrived, and what the request did. */
export interface Activity {
  arrived: Values
  /** The values as they are now, arrived and new, without the deleted ones. */
  entries: ReadonlyMap<string, Entry>
  /** `keepDeferred` was called, so reads spend nothing. */
  kept: boolean
  /** The app has put the token in a link. */
  linked: boolean
}

/** What the reply is. */
export interface Facts {
  /** What the request has read is deleted. False for `HEAD`, a prefetch and a server error. */
  spends: boolean
  /** The browser goes on to another page, so it shows nothing that this request rendered. */
  redirects: boolean
  /** The token reaches the next request, by a redirect or from the app's own hands. */
  carried: boolean
  /** The token cookie can hold the token for a later page. */
  mayWait: boolean
  /** Signing in or out has replaced the session that the batch arrived from. */
  ownerChanged: boolean
}

export interface Plan {
  /** What the next request with the token finds. */
  next: Values
  /** `next` has a new value, so its lifetime starts again. */
  renews: boolean
  /** The token goes into the token cookie, for a later page. */
  waits: boolean
  /** New, unread values that nothing carries. */
  stranded: Values
}

/** Decides what becomes of a batch. `test/batch/plan.test.js` lists the cases. */
export function plan({ arrived, entries, kept, linked }: Activity, facts: Facts): Plan {
  const reachedVisitor = (entry: Entry): boolean =>
    entry.taken || (entry.rendered && !facts.redirects)
  // A new value that is used up is never stored. A stored one is deleted only if the reply spends.
  const isUsedUp = (entry: Entry): boolean => reachedVisitor(entry) && !kept
  const isSpent = (entry: Entry): boolean => isUsedUp(entry) && facts.spends
  // A peek spends nothing, but the app may have shown what it saw.
  const isUnseen = (entry: Entry): boolean => !reachedVisitor(entry) && !entry.peeked

  const carried = facts.carried || linked
  const waits = facts.mayWait && !linked && Array.from(entries.values()).some(isUnseen)
  const next = new Map<string, string>()
  const stranded = new Map<string, string>()
  let renews = false

  for (const [key, entry] of entries) {
    if (isSpent(entry)) continue
    const goesOn = carried ? !isUsedUp(entry) : waits && isUnseen(entry)
    if (!entry.isNew || goesOn) {
      next.set(key, entry.json)
      renews ||= entry.isNew
    } else {
      if (entry.replaced !== undefined && !isSpent(entry.replaced)) {
        next.set(key, entry.replaced.json)
      }
      if (!isUsedUp(entry)) stranded.set(key, entry.json)
    }
  }

  const result = { next, renews, waits, stranded }
  if (carried || waits) return result
  // The token goes nowhere, so the batch does not follow into a new session.
  if (facts.ownerChanged) return { ...result, next: NO_VALUES }
  // A reply that spends nothing does not delete either.
  return facts.spends ? result : { ...result, next: arrived }
}
