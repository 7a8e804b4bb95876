import arriving from './arriving.js'
import caches from './caches.js'
import downloads from './downloads.js'
import entryPoints from './entry-points.js'
import messages from './messages.js'
import overlap from './overlap.js'
import passport from './passport.js'
import processes from './processes.js'
import reading from './reading.js'
import redirects from './redirects.js'
import sessionEnd from './session-end.js'
import signIn from './sign-in.js'
import spending from './spending.js'
import templates from './templates.js'
import tokenCookie from './token-cookie.js'
import values from './values.js'
import { build } from '../support/app.js'

const suites = {
  reading,
  values,
  messages,
  redirects,
  tokenCookie,
  downloads,
  arriving,
  spending,
  templates,
  caches,
  overlap,
  processes,
  entryPoints
}
const sessionSuites = { signIn, sessionEnd, passport }

/**
 * What must hold on every storage. `makeBackend` gives the session store and the `storage` option.
 * Each file in ./storages runs this on one storage, and test/integration on real stores.
 */
export function contract(t, makeBackend) {
  const start = (t, config) => build(t, { backend: makeBackend(), ...config })
  const applicable = makeBackend().noSession ? suites : { ...suites, ...sessionSuites }
  for (const [name, suite] of Object.entries(applicable)) {
    t.test(name, async t => suite(t, start, makeBackend))
  }
}
