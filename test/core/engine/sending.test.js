// A reply leaves once, and only after its batch has been written.
import { get } from 'node:http'
import t from 'tap'
import { build, listen } from '../../support/app.js'
import { memory, slowRecords, slowSession, storeObject } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import { saveAndRedirect } from '../../support/handlers.js'

const places = {
  'the session': { makeBackend: slowSession, write: /./ },
  'a record': { makeBackend: slowRecords, write: /^dpd_/ }
}
for (const [name, { makeBackend, write }] of Object.entries(places)) {
  t.test(`a browser that follows the headers at once finds a batch kept in ${name}`, async t => {
    const backend = makeBackend()
    const { app } = await build(t, {
      backend,
      after: app => {
        app.get('/save', saveAndRedirect)
      }
    })
    const origin = await listen(app)
    // Another app answers, so no memory can stand in for the write.
    const { app: otherApp } = await build(t, { backend })
    const other = new Browser(otherApp)

    const held = backend.store.hold('set', write)
    let written = false
    const page = new Promise(resolve =>
      get(`${origin}/save`, { agent: false }, response => {
        t.ok(written, 'the headers wait for the write')
        const cookie = response.resume().headers['set-cookie'][0].split(';')[0]
        resolve(other.json(response.headers.location, undefined, { headers: { cookie } }))
      })
    )
    await held.reached
    // A whole round trip on another socket gives early headers their chance to arrive.
    await new Browser(origin).json('/')
    written = true
    held.open()
    t.strictSame(await page, { a: 1 }, name)
  })
}

const forgetful = async (request, reply) => {
  saveAndRedirect(request, reply)
}

t.test("on the 'session' storage, a handler that does not return its reply sends once", async t => {
  let sends = 0
  const { browser, problems } = await build(t, {
    backend: memory(),
    before: app => {
      app.addHook('onSend', (request, reply, payload, done) => {
        sends++
        done()
      })
    }
  })
  const { location } = await browser.go('/', forgetful)
  t.equal(sends, 1)
  const page = await browser.json(location)
  t.strictSame({ page, problems: problems() }, { page: { a: 1 }, problems: [] })
})

for (const makeBackend of [slowSession, slowRecords, storeObject]) {
  t.test(`a second send overtakes no write and replaces no page (${makeBackend.name})`, async t => {
    const { browser, problems } = await build(t, { backend: makeBackend() })
    const { location } = await browser.go('/', forgetful)
    const page = await browser.json(location, async (request, reply) => {
      reply.send(reply.allDeferred())
    })
    t.strictSame(page, { a: 1 })
    const reload = await browser.json(location)
    t.strictSame({ reload, problems: problems() }, { reload: {}, problems: [] })
  })
}

t.test("a second send during the session's own save is dropped", async t => {
  const { browser, problems } = await build(t, { backend: slowRecords() })
  const url = await browser.defer({ a: 1 })
  const peeked = await browser.json(url, async (request, reply) => {
    reply.send(reply.peekDeferred())
  })
  t.strictSame(peeked, { a: 1 })
  const reload = await browser.json(url)
  t.strictSame({ reload, problems: problems() }, { reload: { a: 1 }, problems: [] })
})

t.test('an error after the reply has gone does not bring the batch back', async t => {
  const { browser } = await build(t)
  const url = await browser.defer({ a: 1 })
  await browser.json(url, (request, reply) => {
    reply.send(reply.allDeferred()).code(500).send('too late')
  })
  t.strictSame(await browser.json(url), {})
})

t.test("Fastify's error for a bad payload reaches the error handler after a wait", async t => {
  const { browser } = await build(t, { backend: storeObject() })
  const url = await browser.defer({ a: 1 })
  const { status, body } = await browser.go(url, (request, reply) =>
    reply.type('text/html').send(reply.allDeferred())
  )
  t.match({ status, body }, { status: 500, body: /FST_ERR_REP_INVALID_PAYLOAD_TYPE/ })
  t.strictSame(await browser.json(url), { a: 1 })
})
