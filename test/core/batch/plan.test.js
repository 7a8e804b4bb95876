// The specification of what the next request finds.
import t from 'tap'
import { plan } from '../../../dist/core/batch/plan.js'

// What the request did with one key. "old" arrived with the request, and "new" was set by it.
const entry = (json, read, replaced) => ({
  json,
  isNew: json === 'new',
  peeked: false,
  rendered: false,
  taken: false,
  replaced,
  ...(read && { [read]: true })
})
const old = read => entry('old', read)
const fresh = (read, replaced) => entry('new', read, replaced)
const deleted = undefined

const page = { spends: true, redirects: false, carried: false, mayWait: false, ownerChanged: false }
const redirect = { ...page, redirects: true, carried: true }
const foreign = { ...page, redirects: true }
const script = { ...page, mayWait: true }
const failure = { ...page, spends: false }
const signedOut = { ownerChanged: true }
const kept = { kept: true }
const linked = { kept: true, linked: true }

// [case, the request, the reply, what the next request finds, the other parts of the plan that are set]
const cases = [
  ['an unread value stays', old(), page, 'old'],
  ['a peek spends nothing', old('peeked'), page, 'old'],
  ['a take spends', old('taken'), page, undefined],
  ['a take spends on a redirect too', old('taken'), redirect, undefined],
  ['a render spends', old('rendered'), page, undefined],
  ['a render before a redirect does not', old('rendered'), redirect, 'old'],
  ['nor before one to another site', old('rendered'), foreign, 'old'],
  ['keeping undoes a take', old('taken'), { ...page, ...kept }, 'old'],
  ['a deleted value is gone', deleted, page, undefined],

  ['a redirect carries a new value', fresh(), redirect, 'new', 'renews'],
  ['so does a link', fresh(), { ...page, ...linked }, 'new', 'renews'],
  ['a new value that its own request takes goes no further', fresh('taken'), redirect, undefined],
  ['a new value that nothing carries is stranded', fresh(), page, undefined, 'stranded'],
  ['a new value replaces an old one', fresh(undefined, old()), redirect, 'new', 'renews'],
  ['if it goes nowhere, the old one stays', fresh(undefined, old()), page, 'old', 'stranded'],
  ['unless that was read', fresh(undefined, old('taken')), page, undefined, 'stranded'],

  ['a server error, HEAD or prefetch spends nothing', old('taken'), failure, 'old'],
  ['and deletes nothing', deleted, failure, 'old'],
  ['also when it redirects', old('taken'), { ...redirect, spends: false }, 'old'],
  [
    'a new value that it took is not stored',
    fresh('taken', old()),
    { ...redirect, spends: false },
    'old'
  ],

  ["a script's new value waits for a page", fresh(), script, 'new', 'renews', 'waits'],
  ['so does an old one that the script leaves', old(), script, 'old', 'waits'],
  ['a value that was shown does not wait', fresh('peeked'), script, undefined, 'stranded'],
  ['even if it is kept', old('taken'), { ...script, ...kept }, 'old'],
  ['nor does one that was given to a link', fresh(), { ...script, ...linked }, 'new', 'renews'],

  ['a redirect takes a batch into a new session', old(), { ...redirect, ...signedOut }, 'old'],
  ['so does the token cookie', old(), { ...script, ...signedOut }, 'old', 'waits'],
  ['otherwise it ends with the old session', old(), { ...page, ...signedOut }, undefined]
]

for (const [name, did, { kept = false, linked = false, ...facts }, finds, ...flags] of cases) {
  const arrived = new Map(did?.isNew && did.replaced === undefined ? [] : [['key', 'old']])
  const { next, renews, waits, stranded } = plan(
    { arrived, entries: new Map(did ? [['key', did]] : []), kept, linked },
    facts
  )
  const set = Object.entries({ renews, waits, stranded: stranded.size > 0 })
    .filter(([, on]) => on)
    .map(([flag]) => flag)
  t.strictSame([next.get('key'), ...set], [finds, ...flags], name)
}

const mixed = new Map([
  ['shown', fresh('peeked')],
  ['unseen', fresh()]
])
t.strictSame(
  [...plan({ arrived: new Map(), entries: mixed, kept: false, linked: false }, script).next.keys()],
  ['unseen'],
  'of two new values, only the unseen one waits'
)
