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
  /** False for `HEAD`, a prefetch and a server error. */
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
export function plan ({ arrived, entries, kept, linked }: Activity, facts: Facts): Plan {
  const isUsed = (entry: Entry): boolean => entry.taken || (entry.rendered && !facts.redirects)
  const isRead = (entry: Entry): boolean => isUsed(entry) && !kept
  const isSpent = (entry: Entry): boolean => isRead(entry) && facts.spends
  const isUnseen = (entry: Entry): boolean => !isUsed(entry) && !entry.peeked

  const carried = facts.carried || linked
  const waits = facts.mayWait && !linked && Array.from(entries.values()).some(isUnseen)
  const next = new Map<string, string>()
  const stranded = new Map<string, string>()
  let renews = false

  for (const [key, entry] of entries) {
    if (isSpent(entry)) continue
    const goesOn = carried ? !isRead(entry) : waits && isUnseen(entry)
    if (!entry.isNew || goesOn) {
      next.set(key, entry.json)
      renews ||= entry.isNew
    } else {
      if (entry.replaced !== undefined && !isSpent(entry.replaced)) next.set(key, entry.replaced.json)
      if (!isRead(entry)) stranded.set(key, entry.json)
    }
  }

  if (carried || waits) return { next, renews, waits, stranded }
  // With its token going nowhere, a batch does not follow into a new session, and a reply that spends nothing changes nothing.
  return { next: facts.ownerChanged ? NO_VALUES : facts.spends ? next : arrived, renews, waits, stranded }
}
