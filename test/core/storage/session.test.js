import { EventEmitter } from 'node:events'
import fastifySession from '@fastify/session'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { build, clock, sessionData } from '../../support/app.js'
import { cookie, memory, slowRecords, slowSession } from '../../support/backends.js'
import { tokenOf } from '../../support/browser.js'

const keysOf = async browser =>
  Object.keys(await browser.json('/', sessionData)).filter(key => key.includes('dpd_'))
const keyFor = url => `dpd_${tokenOf(url)}`

for (const makeBackend of [memory, slowSession, cookie]) {
  const start = (t, options, backend = makeBackend()) => build(t, { backend, options })

  t.test(`on ${makeBackend.name}`, async t => {
    t.test('a batch lives under its prefixed token, and spending removes the key', async t => {
      const { browser } = await start(t)
      const url = await browser.defer({ a: 1 })
      t.strictSame(await keysOf(browser), [keyFor(url)])
      await browser.json(url)
      t.strictSame(await keysOf(browser), [])
    })

    t.test('past maxBatches the oldest goes', async t => {
      const { browser } = await start(t, { maxBatches: 2 })
      const urls = [
        await browser.defer({ n: 0 }),
        await browser.defer({ n: 1 }),
        await browser.defer({ n: 2 })
      ]
      await browser.defer({ more: true }, urls[2])
      t.strictSame(await keysOf(browser), urls.slice(1).map(keyFor))
      t.strictSame([await browser.json(urls[0]), await browser.json(urls[1])], [{}, { n: 1 }])
    })

    t.test('the next write clears out expired batches and marks', async t => {
      const time = clock(t)
      const backend = makeBackend()
      const { browser } = await start(t, {}, backend)
      const other = (await start(t, {}, backend)).app
      const unread = await browser.defer({ a: 1 })
      await browser.json(await browser.defer({ b: 2 }), undefined, { server: other })
      t.strictSame(await keysOf(browser), [keyFor(unread), 'spent:dpd_'])
      time.advance(600_000)
      const url = await browser.defer({ c: 3 })
      t.strictSame(await keysOf(browser), [keyFor(url)])
    })

    t.test('damaged data and unknown versions are ignored, and left alone', async t => {
      const { browser, problems } = await start(t)
      const damage = [
        () => 'junk',
        () => null,
        () => [],
        stored => ({ ...stored, v: 2 }),
        stored => ({ ...stored, expires: 'soon' }),
        stored => ({ ...stored, rev: 9, values: '{"a":' }),
        stored => ({ ...stored, rev: 9, values: '[1]' })
      ]
      for (const change of damage) {
        const url = await browser.defer({ a: 1 })
        await browser.go(
          '/',
          request =>
            request.session.set(keyFor(url), change(request.session.get(keyFor(url)))) ?? 'done'
        )
        t.strictSame(await browser.json(url), {})
      }
      t.equal((await keysOf(browser)).length, damage.length)
      t.strictSame(problems(), [])
    })

    t.test(
      'a request without a session drops the message with a warning, and keeps its cookie',
      async t => {
        const { browser, problems } = await build(t, {
          backend: makeBackend(),
          plugins: [[fastifyDeferred], [fastifyFlash]],
          // As if a hook ahead of the session plugin had failed.
          before(app) {
            app.addHook('onRequest', async request => {
              request.session = null
              throw new Error('early')
            })
            app.setErrorHandler(
              (_error, request, reply) =>
                request.flash('a', 'b') && reply.deferred('a', 1).redirect('/next')
            )
          }
        })
        t.match(await browser.go('/'), { location: /^\/next$/, setCookies: { length: 0 } })
        t.match(problems(), [
          { level: 40, msg: /no session/, err: { code: 'FST_DEFERRED_DROPPED' } }
        ])
      }
    )
  })
}

t.test("the process's memory lets go of expired batches", async t => {
  const timers = t.capture(globalThis, 'setInterval', setInterval)
  const time = clock(t)
  const { browser } = await build(t)
  const older = await browser.defer({ a: 1 })
  time.advance(1000)
  const newer = await browser.defer({ b: 2 })
  await browser.go('/', request => [older, newer].map(url => delete request.session[keyFor(url)]))

  time.advance(599_000)
  for (const {
    args: [callback]
  } of timers()) {
    callback()
  }
  // Back in time, only what is still in memory can show.
  time.advance(-599_000)
  t.strictSame([await browser.json(older), await browser.json(newer)], [{}, { b: 2 }])
})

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
  t.strictSame([await browser.defer({ a: 1 }), await browser.defer({ a: 1 })], ['/next', '/next'])
  t.match(problems(), { length: 1, 0: { level: 40, msg: /cookie\.secure to 'auto'/ } })

  const https = { headers: { 'x-forwarded-proto': 'https' } }
  t.strictSame(await browser.json(await browser.defer({ a: 1 }, '/', https), undefined, https), {
    a: 1
  })
})

t.test("'auto' keeps batches in the session for the built-in store alone", async t => {
  const { get, set, destroy } = fastifySession.MemoryStore.prototype
  class Derived extends fastifySession.MemoryStore {}
  class Store extends EventEmitter {
    #inner = new fastifySession.MemoryStore()
    get = get.bind(this.#inner)
    set = set.bind(this.#inner)
    destroy = destroy.bind(this.#inner)
  }
  const cases = [
    ['the default', { store: undefined }, 1],
    ['a subclass of it', { store: new Derived() }, 0],
    ['a store of the same name', { store: new Store() }, 0],
    [
      'a store without a prototype',
      { store: Object.assign(Object.create(null), { store: new Map(), get, set, destroy }) },
      0
    ],
    ['an external store', slowRecords(), 0],
    ["'session-store' on the default", { storage: 'session-store' }, 0]
  ]
  for (const [name, backend, inSession] of cases) {
    const { browser } = await build(t, { backend })
    const url = await browser.defer({ a: 1 })
    t.strictSame(
      [(await keysOf(browser)).length, await browser.json(url)],
      [inSession, { a: 1 }],
      name
    )
  }
})
