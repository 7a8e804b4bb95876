// Fastify's handlerTimeout still works while a reply is held for a store.
import t from 'tap'
import { build, listen, runScript } from '../support/app.js'
import { cookieWithStore, slowRecords, slowSession, storeObject } from '../support/backends.js'
import { Browser } from '../support/browser.js'
import { gate } from '../support/gate.js'
import { saveAndRedirect } from '../support/handlers.js'
import { needs } from '../support/versions.js'

const session = { saveUninitialized: false, rolling: false }
const overSocket = async app => new Browser(await listen(app))
const ifTimesOut = needs('handlerTimeout')

for (const makeBackend of [slowRecords, slowSession, storeObject, cookieWithStore]) {
  t.test(`a reply stuck in onSend times out, on ${makeBackend.name}`, ifTimesOut, async t => {
    const hang = async (request, reply) => {
      if (reply.statusCode < 400) await new Promise(() => {})
    }
    for (const when of ['before', 'after']) {
      let signal
      const { app } = await build(t, {
        backend: makeBackend(),
        server: { handlerTimeout: 150 },
        [when]: app => {
          app.addHook('onSend', hang)
        }
      })
      const browser = await overSocket(app)
      const response = await browser.go('/', (request, reply) => {
        signal = request.signal
        return saveAndRedirect(request, reply)
      })
      t.match(response, { status: 503, body: /FST_ERR_HANDLER_TIMEOUT/ }, when)
      t.equal(signal.reason.code, 'FST_ERR_HANDLER_TIMEOUT', when)
    }
  })
}

t.test('a guard still guards when the write outlasts handlerTimeout', ifTimesOut, async t => {
  const backend = storeObject()
  let handlerRan = false
  const elapsed = gate()
  const guard = async (request, reply) => {
    // Too late for the store call to be given up in time.
    while (reply.elapsedTime < 95) continue
    saveAndRedirect(request, reply)
    await elapsed.pass()
  }
  const { app } = await build(t, {
    backend,
    session,
    after: app => {
      app.get('/admin', { handlerTimeout: 100, preHandler: guard }, () => {
        handlerRan = true
        return 'secret'
      })
    }
  })
  const held = backend.storage.hold('set')
  const browser = await overSocket(app)
  const response = browser.go('/admin')
  await held.reached
  // Timers fire in order, so this one comes after the route's.
  await new Promise(resolve => setTimeout(resolve, 30))
  elapsed.open()
  held.open()
  const { status } = await response
  t.strictSame({ status, handlerRan }, { status: 302, handlerRan: false })
})

t.test('a write that hangs is given up on, and the reply leaves in time', ifTimesOut, async t => {
  const backend = storeObject()
  const { browser, problems } = await build(t, {
    backend,
    after: app => {
      app.get('/save', { handlerTimeout: 50 }, runScript)
    }
  })
  backend.storage.hold('set')
  t.match(await browser.go('/save', saveAndRedirect), { status: 302, location: /^\/next$/ })
  t.match(problems(), { length: 1, 0: { msg: /no answer within 50 ms/ } })
})

t.test("a timeout's own reply leaves, with the error handler's message", ifTimesOut, async t => {
  const route = {
    handlerTimeout: 1,
    errorHandler: (_error, request, reply) => {
      saveAndRedirect(request, reply)
    }
  }
  const { browser } = await build(t, {
    backend: slowRecords(),
    after: app => {
      app.get('/slow', route, () => new Promise(() => {}))
    }
  })
  const { location } = await browser.go('/slow')
  t.strictSame(await browser.json(location), { a: 1 })
})
