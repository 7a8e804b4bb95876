import arriving from './arriving.js'
import caches from './caches.js'
import overlap from './overlap.js'
import passport from './passport.js'
import processes from './processes.js'
import reading from './reading.js'
import redirects from './redirects.js'
import signIn from './sign-in.js'
import spending from './spending.js'
import templates from './templates.js'
import values from './values.js'
import entryPoints from './entry-points.js'
import { build } from '../support/app.js'

const suites = { reading, values, redirects, arriving, spending, templates, signIn, caches, overlap, processes, entryPoints, passport }

/** What must hold on every storage. `makeBackend` gives the session store and the `storage` option. */
export function contract (t, makeBackend) {
  const start = (t, config) => build(t, { backend: makeBackend(), ...config })
  for (const [name, suite] of Object.entries(suites)) {
    t.test(name, async t => suite(t, start, makeBackend))
  }
}
