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

const page = {
  spends: true,
  hidesRender: false,
  carried: false,
  mayWait: false,
  ownerChanged: false
}
const redirect = { ...page, hidesRender: true, carried: true }
const foreign = { ...page, hidesRender: true }
const script = { ...page, mayWait: true }
const failure = { ...page, spends: false }
const signedOut = { ownerChanged: true }
const kept = { kept: true }
const linked = { kept: true, linked: true }

// `did` is what the request did, `reply` how it answered, and `finds` what the next request finds.
// `renews`, `waits` and `strands` are the other parts of the plan, and are false where left out.
const cases = {
  'an unread value stays': { did: old(), reply: page, finds: 'old' },
  'a peek spends nothing': { did: old('peeked'), reply: page, finds: 'old' },
  'a take spends': { did: old('taken'), reply: page },
  'a take spends on a redirect too': { did: old('taken'), reply: redirect },
  'a render spends': { did: old('rendered'), reply: page },
  'a render before a redirect does not': { did: old('rendered'), reply: redirect, finds: 'old' },
  'nor before one to another site': { did: old('rendered'), reply: foreign, finds: 'old' },
  'keeping undoes a take': { did: old('taken'), reply: { ...page, ...kept }, finds: 'old' },
  'a deleted value is gone': { did: deleted, reply: page },

  'a redirect carries a new value': { did: fresh(), reply: redirect, finds: 'new', renews: true },
  'so does a link': { did: fresh(), reply: { ...page, ...linked }, finds: 'new', renews: true },
  'a new value that its own request takes goes no further': {
    did: fresh('taken'),
    reply: redirect
  },
  'a new value that nothing carries is stranded': { did: fresh(), reply: page, strands: true },
  'a new value replaces an old one': {
    did: fresh(undefined, old()),
    reply: redirect,
    finds: 'new',
    renews: true
  },
  'if it goes nowhere, the old one stays': {
    did: fresh(undefined, old()),
    reply: page,
    finds: 'old',
    strands: true
  },
  'unless that was read': { did: fresh(undefined, old('taken')), reply: page, strands: true },

  'a server error, HEAD or prefetch spends nothing': {
    did: old('taken'),
    reply: failure,
    finds: 'old'
  },
  'and deletes nothing': { did: deleted, reply: failure, finds: 'old' },
  'also when it redirects': {
    did: old('taken'),
    reply: { ...redirect, spends: false },
    finds: 'old'
  },
  'a new value that it took is not stored': {
    did: fresh('taken', old()),
    reply: { ...redirect, spends: false },
    finds: 'old'
  },

  "a script's new value waits for a page": {
    did: fresh(),
    reply: script,
    finds: 'new',
    renews: true,
    waits: true
  },
  'so does an old one that the script leaves': {
    did: old(),
    reply: script,
    finds: 'old',
    waits: true
  },
  'a value that was shown does not wait': { did: fresh('peeked'), reply: script, strands: true },
  'even if it is kept': { did: old('taken'), reply: { ...script, ...kept }, finds: 'old' },
  'nor does one that was given to a link': {
    did: fresh(),
    reply: { ...script, ...linked },
    finds: 'new',
    renews: true
  },

  'a redirect takes a batch into a new session': {
    did: old(),
    reply: { ...redirect, ...signedOut },
    finds: 'old'
  },
  'so does the token cookie': {
    did: old(),
    reply: { ...script, ...signedOut },
    finds: 'old',
    waits: true
  },
  'otherwise it ends with the old session': { did: old(), reply: { ...page, ...signedOut } }
}

for (const [label, { did, reply, ...expected }] of Object.entries(cases)) {
  const { kept = false, linked = false, ...facts } = reply
  const isFirstValue = did?.isNew && did.replaced === undefined
  const arrived = new Map(isFirstValue ? [] : [['key', 'old']])
  const entries = new Map(did ? [['key', did]] : [])

  const { next, renews, waits, stranded } = plan({ arrived, entries, kept, linked }, facts)
  t.strictSame(
    { finds: next.get('key'), renews, waits, strands: stranded.size > 0 },
    { finds: undefined, renews: false, waits: false, strands: false, ...expected },
    label
  )
}

const mixed = new Map([
  ['shown', fresh('peeked')],
  ['unseen', fresh()]
])
const { next } = plan({ arrived: new Map(), entries: mixed, kept: false, linked: false }, script)
t.strictSame([...next.keys()], ['unseen'], 'of two new values, only the unseen one waits')
