// During a hold, `reply.sent`, `reply.send` and `await reply` act as they do on a reply that has
// left, and error handlers still find the reply unsent.
import t from 'tap'
import { build, runScript } from '../support/app.js'
import { slowRecords } from '../support/backends.js'
import { gate } from '../support/gate.js'
import { streamInTwoParts } from '../support/handlers.js'

// With these options no session is saved for a plain redirect. Without a message, every backend
// here therefore answers at once.
const session = { saveUninitialized: false, rolling: false }

const start = (t, after, backend = slowRecords()) => build(t, { backend, session, after })
const save = reply => reply.deferred('a', 1).redirect('/next')

t.test('a held reply says that it is sent, and awaiting it still waits for its end', async t => {
  const { browser } = await start(t)
  const seen = gate()
  await browser.go('/', async (request, reply) => {
    const before = reply.sent
    save(reply)
    t.strictSame(
      { sentBefore: before, sent: reply.sent, ended: reply.raw.writableEnded },
      { sentBefore: false, sent: true, ended: false }
    )
    await reply
    t.strictSame({ sent: reply.sent, ended: reply.raw.writableEnded }, { sent: true, ended: true })
    seen.pass()
  })
  await seen.reached
})

t.test('a second send changes nothing of a held reply', async t => {
  const later = gate()
  const onSend = async (request, reply) => {
    await null
    reply.send('second')
    await later.pass()
  }
  const { browser, problems } = await start(t, app => {
    app.get('/late', { onSend }, (request, reply) => save(reply))
  })
  const first = await browser.go('/', (request, reply) => {
    save(reply).code(200).header('location', '/secret').send('secret')
  })
  t.match(first, { status: 302, body: /^$/, location: /^\/next\?dpdid=/ })
  const page = await browser.go(first.location, (request, reply) => {
    reply.send(reply.allDeferred()).redirect('/secret')
  })
  t.strictSame(
    { status: page.status, body: page.body, location: page.location },
    { status: 200, body: '{"a":1}', location: undefined }
  )

  later.open()
  t.match(await browser.go('/late'), { status: 302, body: /^$/, location: /^\/next\?dpdid=/ })
  const codes = problems().map(line => line.err.code)
  t.match(codes, { length: 3, 0: 'FST_ERR_REP_ALREADY_SENT' })
})

t.test('errors after a hold reach their handlers, which find the reply unsent', async t => {
  const fail = async () => {
    throw new Error('late')
  }
  async function careful(error, request, reply) {
    if (!reply.sent) return reply.code(500).send(`caught ${error.message}`)
  }
  const failAtOnce = (request, reply, payload, done) => done(new Error('late'))
  async function carefulLater(error, request, reply) {
    await null
    return careful(error, request, reply)
  }
  const { browser } = await start(t, app => {
    app.get('/once', { preSerialization: fail, errorHandler: careful }, runScript)
    app.get('/twice', { onSend: fail, errorHandler: careful }, runScript)
    app.get('/at-once', { preSerialization: failAtOnce, errorHandler: carefulLater }, runScript)
  })
  const url = await browser.defer({ a: 1 })
  const bodies = { '/once': 'caught late', '/twice': /late/, '/at-once': 'caught late' }
  for (const [path, body] of Object.entries(bodies)) {
    t.match(await browser.go(url.replace('/next', path)), { status: 500, body }, path)
  }
  t.strictSame(await browser.json(url), { a: 1 })
})

t.test("a second error, after an error handler's message, still gets its reply", async t => {
  const backend = slowRecords()
  const errorHandler = (_error, request, reply) => {
    save(reply)
  }
  function addRoute(app) {
    app.setErrorHandler(async error => {
      throw error
    })
    app.get('/fails', { errorHandler }, () => {
      throw new Error('first')
    })
  }
  const { browser } = await start(t, addRoute, backend)
  const sessionKey = /^(?!dpd_)/
  const fail = ({ callback }) => setImmediate(callback, new Error('second'))
  backend.store.intercept('set', fail, sessionKey)
  t.match(await browser.go('/fails'), { status: 500, body: /second/ })
})

t.test('the hold ends when a stream begins', async t => {
  const { browser } = await start(t)
  const url = await browser.defer({ a: 1 })
  const { body } = await browser.go(url, (request, reply) => {
    reply.allDeferred()
    return streamInTwoParts(reply, 'sent: ', () => String(reply.sent))
  })
  t.equal(body, 'sent: false')
})

for (const order of [
  ['/inner', '/outer'],
  ['/outer', '/inner']
]) {
  t.test(`a hold in ${order.join(' and then ')} marks only its own reply as sent`, async t => {
    const backend = slowRecords()
    const { browser } = await start(
      t,
      app => {
        app.get('/outer', runScript)
        app.register(async scope => scope.get('/inner', runScript))
      },
      backend
    )

    for (const path of order) {
      const write = backend.store.hold('set', /^dpd_/)
      const seen = {}
      const holding = browser.go(path, async (request, reply) => {
        seen.held = save(reply).sent
        await reply
        seen.endedAfterAwait = reply.raw.writableEnded
      })
      await write.reached
      for (const other of order) {
        seen[other] = await browser.json(other, (request, reply) => ({ sent: reply.sent }))
      }
      write.open()
      await holding
      t.strictSame(
        seen,
        { held: true, endedAfterAwait: true, '/inner': { sent: false }, '/outer': { sent: false } },
        path
      )
    }
  })
}
