// Whatever goes wrong in keeping a message, the app's own reply leaves.
import fastifySecureSession from '@fastify/secure-session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build } from '../../support/app.js'
import { storeObject } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'

const ONE_ERROR = { length: 1, 0: { err: { code: 'FST_DEFERRED_DROPPED' }, msg: /threw an error/ } }

t.test('a session that cannot be written gives a redirect without a token', async t => {
  const { browser, problems } = await build(t)
  await browser.go('/')
  const location = await browser.redirectAfter((request, reply) => {
    Object.preventExtensions(request.session)
    reply.deferred('a', 1)
  })
  t.equal(location, '/next')
  t.match(problems(), ONE_ERROR)
})

t.test('a record that throws when it is read gives a page without messages', async t => {
  const backend = storeObject()
  const { browser, problems } = await build(t, { backend })
  const url = await browser.defer({ a: 1 })
  const record = {
    get v() {
      throw new Error('The connection is closed')
    }
  }
  backend.storage.intercept('get', ({ callback }) => setImmediate(callback, null, record))
  t.strictSame(await browser.json(url), {})
  t.match(problems(), ONE_ERROR)
})

t.test("a flash message ahead of the plugin's hook counts for none without a session", async t => {
  const { browser, problems } = await build(t, {
    session: { cookie: { path: '/app', secure: false } },
    plugins: [[fastifyFlash]],
    before(app) {
      app.addHook('onRequest', async request => {
        request.count = request.flash('info', 'Early')
      })
    }
  })
  t.strictSame(await browser.json('/outside', ({ count }) => ({ count })), { count: 0 })
  t.match(problems(), { length: 1, 0: { msg: /the request has no session/ } })
})

t.test(
  'a request that fails before its cookie session is loaded can set a batch cookie',
  async t => {
    const app = Fastify()
    t.teardown(() => app.close())
    app.addHook('onRequest', async request => {
      if (request.url === '/fails') throw new Error('Too many requests')
    })
    await app.register(fastifySecureSession, { key: Buffer.alloc(32, 1) })
    await app.register(fastifyDeferred, { storage: 'cookie' })
    app.setErrorHandler((error, request, reply) =>
      reply.deferred('why', error.message).redirect('/next')
    )
    app.get('/*', (request, reply) => reply.allDeferred())

    const browser = new Browser(app)
    const { location } = await browser.go('/fails')
    t.strictSame(await browser.json(location), { why: 'Too many requests' })
  }
)
