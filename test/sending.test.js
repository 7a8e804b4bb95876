import { get } from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import t from 'tap'
import { build, runScript } from './support/app.js'
import { memory, slowRecords, slowSession, storeObject } from './support/backends.js'
import { Browser } from './support/browser.js'

const save = (request, reply) => reply.deferred('a', 1).redirect('/next')

for (const [name, makeBackend, write] of [['the session', slowSession, /./], ['a record', slowRecords, /^dpd_/]]) {
  t.test(`a browser that follows the headers at once finds a batch kept in ${name}`, async t => {
    const backend = makeBackend()
    const { app } = await build(t, { backend, after: app => { app.get('/save', save) } })
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    // Another app answers, so no memory can stand in for the write.
    const other = new Browser((await build(t, { backend })).app)

    const held = backend.store.hold('set', write)
    let written = false
    const page = new Promise(resolve => get(`${origin}/save`, { agent: false }, response => {
      t.ok(written, 'the headers wait for the write')
      const cookie = response.resume().headers['set-cookie'][0].split(';')[0]
      resolve(other.json(response.headers.location, undefined, { headers: { cookie } }))
    }))
    await held.reached
    // A whole round trip on another socket gives early headers their chance to arrive.
    await new Browser(origin).json('/')
    written = true
    held.open()
    t.strictSame(await page, { a: 1 })
  })
}

const forgetful = async (request, reply) => { save(request, reply) }

t.test("the 'session' storage never waits, so a handler that does not return its reply sends once", async t => {
  let sends = 0
  const { browser, problems } = await build(t, {
    backend: memory(),
    before: app => { app.addHook('onSend', (request, reply, payload, done) => { sends++; done() }) }
  })
  const { location } = await browser.go('/', forgetful)
  t.equal(sends, 1)
  t.strictSame([await browser.json(location), problems()], [{ a: 1 }, []])
})

for (const makeBackend of [slowSession, slowRecords, storeObject]) {
  t.test(`a second send neither overtakes the write nor replaces the page (${makeBackend.name})`, async t => {
    const { browser, problems } = await build(t, { backend: makeBackend() })
    const { location } = await browser.go('/', forgetful)
    t.strictSame(await browser.json(location, async (request, reply) => { reply.send(reply.allDeferred()) }), { a: 1 })
    t.strictSame([await browser.json(location), problems()], [{}, []])
  })
}

t.test('an error after the reply has gone does not bring the batch back', async t => {
  const { browser } = await build(t)
  const url = await browser.defer({ a: 1 })
  await browser.json(url, (request, reply) => { reply.send(reply.allDeferred()).code(500).send('too late') })
  t.strictSame(await browser.json(url), {})
})

t.test("Fastify's own error for a bad payload still reaches the error handler after a wait", async t => {
  const { browser } = await build(t, { backend: storeObject() })
  const url = await browser.defer({ a: 1 })
  const { status, body } = await browser.go(url, (request, reply) => reply.type('text/html').send(reply.allDeferred()))
  t.match([status, body], [500, /FST_ERR_REP_INVALID_PAYLOAD_TYPE/])
  t.strictSame(await browser.json(url), { a: 1 })
})

t.test('a handler timeout answers while the write hangs', async t => {
  const backend = storeObject()
  const { browser } = await build(t, { backend, after: app => { app.get('/save', { handlerTimeout: 1 }, runScript) } })
  const held = backend.storage.hold('set')
  const { status } = await browser.go('/save', (request, reply) => {
    request.signal.addEventListener('abort', () => nextTurn().then(held.open))
    return save(request, reply)
  })
  t.equal(status, 503)
})

t.test('an onSend hook can move the target to HX-Redirect, or add a value', async t => {
  const onSend = async (request, reply) => {
    reply.deferred('late', true)
    reply.header('hx-redirect', reply.getHeader('location')).removeHeader('location').code(200)
  }
  const { browser } = await build(t, { after: app => { app.get('/save', { onSend }, save) } })
  t.strictSame(await browser.json((await browser.go('/save')).headers['hx-redirect']), { a: 1, late: true })
})
