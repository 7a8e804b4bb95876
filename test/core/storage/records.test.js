// A batch in a store is one record that expires, in whichever style the store is called.
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import { cookieWithStore, slowRecords, storeObject } from '../../support/backends.js'
import { recordKey } from '../../support/format.js'
import { navigation, post, script } from '../../support/headers.js'

t.test('a record has a hashed key, expires with ttl, and goes when spent', async t => {
  const backend = slowRecords()
  const { browser } = await build(t, { backend, options: { ttl: 5000 } })
  const { id } = await browser.json('/', request => ({ id: request.session.sessionId }))
  const before = Date.now()
  const url = await browser.defer({ a: 1 })

  const { cookie, ...batch } = JSON.parse(backend.store.records.get(recordKey(id, url)))
  t.ok(batch.expires >= before + 5000 && batch.expires <= Date.now() + 5000)
  t.strictSame(batch, { v: 2, expires: Date.parse(cookie.expires), values: '{"a":1}' })
  const isWithinTtl = cookie.maxAge > 0 && cookie.maxAge <= 5000
  t.ok(isWithinTtl && cookie.originalMaxAge === cookie.maxAge)
  const sessionKeys = Object.keys(JSON.parse(backend.store.records.get(id)))
  t.strictSame(sessionKeys, ['cookie'], 'the session holds nothing')

  await browser.json(url)
  t.strictSame([...backend.store.records.keys()], [id])
})

t.test('with the default prefixes a key has at most 36 characters, for any session id', async t => {
  const backend = storeObject()
  const plugins = [[fastifyDeferred], [fastifyStatusMessage], [fastifyFlash], [fastifyFlashNote]]
  const { browser } = await build(t, {
    backend,
    plugins,
    session: { idGenerator: () => `../é ${'x'.repeat(200)}` }
  })
  await browser.redirectAfter((request, reply) => {
    reply.deferred('a', 1).setStatusMsg('b')
    reply.flashNote('c')
    request.flash('d', 'e')
  })
  const keys = Array.from(backend.storage.records.keys())
  const prefixes = keys.map(key => key.replace(/[\w-]{26}$/, '')).sort()
  t.strictSame(prefixes, ['_flash', 'dpd_', 'flash_', 'status_msg'])
  t.equal(Math.max(...keys.map(key => key.length)), 36)
})

t.test('a store may answer an earlier call while it takes the next', async t => {
  const backend = storeObject()
  const { browser } = await build(t, { backend })
  for (const key of ['a', 'b']) {
    await browser.go(
      '/save',
      (_request, reply) => reply.deferred(key, 1).send({}),
      post(script('/books'))
    )
  }

  // The store collects reads, and runs them together once it has two.
  const reads = []
  function collect({ key, callback }) {
    reads.push(() => callback(null, JSON.parse(backend.storage.records.get(key))))
    if (reads.length === 2) for (const read of reads) read()
  }
  backend.storage.intercept('get', collect)
  backend.storage.intercept('get', collect)
  t.strictSame(await browser.json('/books', undefined, navigation('/books')), { a: 1, b: 1 })
})

t.test("a new visitor's message arrives where the app decodes cookies into objects", async t => {
  const { browser, problems } = await build(t, {
    backend: slowRecords(),
    session: { saveUninitialized: false },
    before: app => {
      app.addHook('onRequest', async request => {
        request.cookies.preferences = { theme: 'dark' }
      })
    }
  })
  const url = await browser.defer({ a: 1 })
  t.strictSame(
    { page: await browser.json(url), problems: problems() },
    { page: { a: 1 }, problems: [] }
  )
})

function promised(work) {
  return async (...args) => {
    await new Promise(setImmediate)
    return work(...args)
  }
}

const storeShapes = {
  'async methods without callbacks': map => ({
    async get(key) {
      return map.get(key)
    },
    async set(key, record) {
      map.set(key, record)
    },
    async destroy(key) {
      map.delete(key)
    }
  }),
  'promises from wrapped methods': map => ({
    get: promised(key => map.get(key)),
    set: promised((key, record) => map.set(key, record)),
    destroy: promised(key => map.delete(key))
  }),
  'thenables, and a parameter of its own': map => ({
    get: key => ({ then: resolve => resolve(map.get(key)) }),
    set: (key, record, _lifetime) => ({ then: resolve => resolve(map.set(key, record)) }),
    destroy: key => ({ then: resolve => resolve(map.delete(key)) })
  }),
  'callbacks, and query builders that must not be awaited': map => {
    function query(work, callback) {
      setImmediate(() => callback(null, work()))
      return { then: (_resolve, reject) => reject(new Error('the query ran twice')) }
    }
    return {
      get: (key, callback) => query(() => map.get(key), callback),
      set: (key, record, callback) => query(() => map.set(key, record), callback),
      destroy: (key, callback) => query(() => map.delete(key), callback)
    }
  },
  'async methods that call back after they return': map => ({
    async get(key, callback) {
      setImmediate(() => callback(null, map.get(key)))
    },
    async set(key, record, callback) {
      setImmediate(() => {
        map.set(key, record)
        return callback()
      })
    },
    async destroy(key, callback) {
      setImmediate(() => {
        map.delete(key)
        return callback()
      })
    }
  })
}
for (const [name, makeStore] of Object.entries(storeShapes)) {
  t.test(`a store with ${name} works`, async t => {
    const { browser, problems } = await build(t, { options: { storage: makeStore(new Map()) } })
    const url = await browser.defer({ a: 1 })
    const page = await browser.json(url)
    const reload = await browser.json(url)
    t.strictSame(
      { page, reload, problems: problems() },
      { page: { a: 1 }, reload: {}, problems: [] }
    )
  })
}

t.test('a store whose promise methods take options is found out by its first call', async t => {
  const map = new Map()
  const storage = {
    async get(key, _options) {
      return map.get(key)
    },
    async set(key, record, _options) {
      map.set(key, record)
    },
    async destroy(key, _options) {
      map.delete(key)
    }
  }
  const { browser, problems } = await build(t, {
    options: { storage },
    after: app => {
      app.get('/save', { handlerTimeout: 20 }, runScript)
    }
  })
  const url = await browser.defer({ a: 1 })
  const page = await browser.json(url)
  const reload = await browser.json(url)
  t.strictSame({ page, reload, problems: problems() }, { page: { a: 1 }, reload: {}, problems: [] })
})

t.test('setting costs one call, showing two, and a request without a token none', async t => {
  const backend = cookieWithStore()
  const { browser } = await build(t, { backend })
  const calls = () => backend.storage.calls.splice(0).map(call => call.split(' ')[0])

  await browser.json(`/?dpdid=${'x'.repeat(21)}`)
  t.strictSame(calls(), [], 'a visitor who never had a batch')
  const url = await browser.defer({ a: 1, b: 2 })
  t.strictSame(calls(), ['set'])
  await browser.json('/')
  await browser.json('/?dpdid=malformed')
  t.strictSame(calls(), [])
  await browser.defer({}, url)
  t.strictSame(calls(), ['get'], 'a hop that changes nothing')
  await browser.json(url)
  t.strictSame(calls(), ['get', 'destroy'])
})
