// Decides what the next request finds, from what this request did and what its reply is.
// test/core/batch/plan.test.js lists the cases.
import { NO_VALUES, type Values } from './values.js'

/** One value of a batch, and what the request did with it. */
export interface Entry {
  json: string
  /** This request has set it. Otherwise it arrived from an earlier request. */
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
  /** The reply is a redirect or a download, so the browser shows nothing that was rendered. */
  hidesRender: boolean
  /** The token reaches the next request, by a redirect or because the app passes it on. */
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
  /** New, unread values that nothing carries to another request. */
  stranded: Values
}

export function plan(activity: Activity, facts: Facts): Plan {
  const carried = facts.carried || activity.linked
  const waits = facts.mayWait && !activity.linked && hasUnseen(activity, facts)
  const next = new Map<string, string>()
  let stranded: Map<string, string> | undefined
  let renews = false

  for (const [key, entry] of activity.entries) {
    if (isSpent(entry, activity, facts)) continue
    if (!entry.isNew) {
      next.set(key, entry.json)
      continue
    }

    const usedUp = isUsedUp(entry, activity, facts)
    const goesOn = carried ? !usedUp : waits && isUnseen(entry, facts)
    if (goesOn) {
      next.set(key, entry.json)
      renews = true
      continue
    }

    const { replaced } = entry
    if (replaced !== undefined && !isSpent(replaced, activity, facts)) next.set(key, replaced.json)
    if (usedUp) continue
    stranded ??= new Map()
    stranded.set(key, entry.json)
  }

  const tokenGoesOn = carried || waits
  return {
    next: tokenGoesOn ? next : whatStays(next, activity, facts),
    renews,
    waits,
    stranded: stranded ?? NO_VALUES
  }
}

/** What is left under a token that this reply passes on to nobody. */
function whatStays(unspent: Values, { arrived }: Activity, facts: Facts): Values {
  // Only a token that goes on takes its batch into a new session.
  if (facts.ownerChanged) return NO_VALUES
  // A reply that spends nothing does not delete anything either.
  return facts.spends ? unspent : arrived
}

function reachedVisitor(entry: Entry, facts: Facts): boolean {
  return entry.taken || (entry.rendered && !facts.hidesRender)
}

/** A new value that is used up is never stored. */
function isUsedUp(entry: Entry, activity: Activity, facts: Facts): boolean {
  return reachedVisitor(entry, facts) && !activity.kept
}

/** A stored value that is used up is deleted, but only by a reply that spends. */
function isSpent(entry: Entry, activity: Activity, facts: Facts): boolean {
  return isUsedUp(entry, activity, facts) && facts.spends
}

/** A peek spends nothing, but the app may have shown what it saw. */
function isUnseen(entry: Entry, facts: Facts): boolean {
  return !reachedVisitor(entry, facts) && !entry.peeked
}

function hasUnseen({ entries }: Activity, facts: Facts): boolean {
  return Array.from(entries.values()).some(entry => isUnseen(entry, facts))
}
