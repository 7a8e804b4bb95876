import t from 'tap'
import { cookie, cookieWithStore, memory, slowRecords, slowSession, storeObject } from '../support/backends.js'
import { expectFormat1 } from '../support/format.js'

for (const [layout, makeBackend] of [
  ['session', memory],
  ['session', slowSession],
  ['session-store', slowRecords],
  ['session-store', storeObject],
  ['cookie', cookie],
  ['cookie with a store', cookieWithStore]
]) {
  t.test(`stored format 1 opens on ${makeBackend.name}`, t => expectFormat1(t, layout, makeBackend()))
}
