// Where no session can hold a message, it is dropped with a warning that says why.
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build } from '../../support/app.js'
import { cookie, memory, slowSession } from '../../support/backends.js'

t.test('outside the path of the session cookie, a message is dropped with a warning', async t => {
  const { browser, problems } = await build(t, {
    session: { cookie: { path: '/app', secure: false } }
  })
  t.equal(await browser.defer({ a: 1 }, `/elsewhere?dpdid=${'x'.repeat(21)}`), '/next')
  t.match(problems(), { length: 1, 0: { level: 40, msg: /outside the session cookie's path/ } })
})

t.test('a secure cookie over plain HTTP is warned of once, and works over HTTPS', async t => {
  const { browser, problems } = await build(t, {
    session: { cookie: {} },
    server: { trustProxy: true }
  })
  await browser.json('/')
  t.strictSame(problems(), [], 'not before a message is dropped')
  const first = await browser.defer({ a: 1 })
  const second = await browser.defer({ a: 1 })
  t.strictSame({ first, second }, { first: '/next', second: '/next' })
  t.match(problems(), { length: 1, 0: { level: 40, msg: /cookie\.secure to 'auto'/ } })

  const https = { headers: { 'x-forwarded-proto': 'https' } }
  const url = await browser.defer({ a: 1 }, '/', https)
  t.strictSame(await browser.json(url, undefined, https), { a: 1 })
})

for (const makeBackend of [memory, slowSession, cookie]) {
  t.test(`with no session it warns, and keeps the cookie: ${makeBackend.name}`, async t => {
    const { browser, problems } = await build(t, {
      backend: makeBackend(),
      plugins: [[fastifyDeferred], [fastifyFlash]],
      // As if a hook ahead of the session plugin had failed.
      before(app) {
        app.addHook('onRequest', async request => {
          request.session = null
          throw new Error('early')
        })
        app.setErrorHandler((_error, request, reply) => {
          request.flash('a', 'b')
          return reply.deferred('a', 1).redirect('/next')
        })
      }
    })
    t.match(await browser.go('/'), { location: /^\/next$/, setCookies: { length: 0 } })
    t.match(problems(), [{ level: 40, msg: /no session/, err: { code: 'FST_DEFERRED_DROPPED' } }])
  })
}
