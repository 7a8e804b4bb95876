import t from 'tap'
import { contract } from './index.js'
import { backends } from '../support/backends.js'

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(name, async t => contract(t, makeBackend))
}
