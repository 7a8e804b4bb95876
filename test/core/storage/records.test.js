import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import { cookieWithStore, slowRecords, storeObject } from '../../support/backends.js'
import { tokenOf } from '../../support/browser.js'
import { recordKey } from '../../support/format.js'

const TEXT = 'a private message'

t.test(
  'a record is keyed by its prefix and a hash of session id and token, expires with ttl, and goes when spent',
  async t => {
    const backend = slowRecords()
    const { browser } = await build(t, { backend, options: { ttl: 5000 } })
    const [id] = await browser.json('/', request => [request.session.sessionId])
    const before = Date.now()
    const url = await browser.defer({ a: 1 })

    const { cookie, ...batch } = JSON.parse(backend.store.records.get(recordKey(id, url)))
    t.ok(batch.expires >= before + 5000 && batch.expires <= Date.now() + 5000)
    t.strictSame(batch, { v: 2, expires: Date.parse(cookie.expires), values: '{"a":1}' })
    t.ok(cookie.maxAge > 0 && cookie.maxAge <= 5000 && cookie.originalMaxAge === cookie.maxAge)
    t.strictSame(
      Object.keys(JSON.parse(backend.store.records.get(id))),
      ['cookie'],
      'the session holds nothing'
    )

    await browser.json(url)
    t.strictSame([...backend.store.records.keys()], [id])
  }
)

t.test(
  'with the default prefixes a key has at most 36 characters, whatever the session id',
  async t => {
    const backend = storeObject()
    const plugins = [[fastifyDeferred], [fastifyStatusMessage], [fastifyFlash], [fastifyFlashNote]]
    const { browser } = await build(t, {
      backend,
      plugins,
      session: { idGenerator: () => `../é ${'x'.repeat(200)}` }
    })
    await browser.redirectAfter((request, reply) => [
      reply.deferred('a', 1).setStatusMsg('b'),
      reply.flashNote('c'),
      request.flash('d', 'e')
    ])
    const keys = Array.from(backend.storage.records.keys())
    t.strictSame(keys.map(key => key.replace(/[\w-]{26}$/, '')).sort(), [
      '_flash',
      'dpd_',
      'flash_',
      'status_msg'
    ])
    t.equal(Math.max(...keys.map(key => key.length)), 36)
  }
)

const promised =
  work =>
  (...args) =>
    new Promise(setImmediate).then(() => work(...args))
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
  'async methods that call back after they return': map => ({
    async get(key, callback) {
      setImmediate(() => callback(null, map.get(key)))
    },
    async set(key, record, callback) {
      setImmediate(() => map.set(key, record) && callback())
    },
    async destroy(key, callback) {
      setImmediate(() => map.delete(key) && callback())
    }
  })
}
for (const [name, makeStore] of Object.entries(storeShapes)) {
  t.test(`a store with ${name} works`, async t => {
    const { browser, problems } = await build(t, { options: { storage: makeStore(new Map()) } })
    const url = await browser.defer({ a: 1 })
    t.strictSame([await browser.json(url), await browser.json(url), problems()], [{ a: 1 }, {}, []])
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
  t.strictSame([await browser.json(url), await browser.json(url), problems()], [{ a: 1 }, {}, []])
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

const leaky = key => new Error(`ECONNRESET at ${key} with {"notice":"${TEXT}"}`)
const faults = {
  fails: [({ key, callback }) => callback(leaky(key)), /ECONNRESET at dpd_<key>/],
  'fails later': [({ key, callback }) => setImmediate(callback, leaky(key)), /ECONNRESET/],
  'fails twice': [
    ({ key, callback }) => {
      callback(leaky(key))
      callback(leaky(key))
    },
    /ECONNRESET/
  ],
  throws: [
    ({ key }) => {
      throw leaky(key)
    },
    /ECONNRESET/
  ],
  rejects: [
    async ({ key }) => {
      throw leaky(key)
    },
    /ECONNRESET/
  ],
  'fails with a string': [({ callback: answer }) => answer('READONLY'), /READONLY/],
  'fails with junk': [({ callback: answer }) => answer(42), /without a message/],
  'cannot parse': [() => JSON.parse(`${TEXT} and more`), /not valid JSON/]
}

async function setUp(t) {
  const backend = storeObject()
  const { browser, logs, problems } = await build(t, { backend })
  function expectOneLine(method, cause, url) {
    t.match(problems(), {
      length: 1,
      0: {
        level: 50,
        err: { code: 'FST_DEFERRED_STORE_FAILED' },
        msg: new RegExp(`on ${method}: .*${cause.source}`)
      }
    })
    // Fastify's own request line holds the URL.
    const ours = JSON.stringify(logs.filter(line => line.req === undefined))
    t.notMatch(ours, new RegExp(`${TEXT.slice(0, 9)}|${tokenOf(url) ?? 'dpd_[\\w-]{21}'}`))
  }
  return { browser, problems, store: backend.storage, expectOneLine }
}

for (const [name, [fault, cause]] of Object.entries(faults)) {
  t.test(`when get ${name}, the page renders without messages and the batch stays`, async t => {
    const { browser, store, expectOneLine } = await setUp(t)
    const url = await browser.defer({ notice: TEXT })
    store.intercept('get', fault)
    t.strictSame(await browser.json(url), {})
    t.strictSame(await browser.json(url), { notice: TEXT })
    expectOneLine('get', cause, url)
  })

  t.test(`when set ${name}, the redirect leaves without a token`, async t => {
    const { browser, store, expectOneLine } = await setUp(t)
    store.intercept('set', fault)
    const url = await browser.defer({ notice: TEXT })
    t.equal(url, '/next')
    expectOneLine('set', cause, url)
  })

  t.test(`when destroy ${name}, the page still shows the message`, async t => {
    const { browser, store, expectOneLine } = await setUp(t)
    const url = await browser.defer({ notice: TEXT })
    store.intercept('destroy', fault)
    t.strictSame(await browser.json(url), { notice: TEXT })
    expectOneLine('destroy', cause, url)
  })
}

t.test('junk from get is logged, and deletes nothing', async t => {
  const expires = Date.now() + 60_000
  for (const junk of [
    TEXT,
    0,
    [],
    {},
    { v: 2 },
    { v: 2, expires, values: {} },
    { v: 2, expires, values: `{"${TEXT}` }
  ]) {
    const { browser, store, expectOneLine } = await setUp(t)
    const url = await browser.defer({ notice: TEXT })
    store.intercept('get', ({ callback }) => callback(null, junk))
    t.strictSame([await browser.json(url), await browser.json(url)], [{}, { notice: TEXT }])
    expectOneLine('get', /damaged/, url)
  }
})

t.test('junk beside a success, a missing file and an unknown version are no errors', async t => {
  const { browser, store, problems } = await setUp(t)
  for (const method of ['set', 'destroy']) {
    store.intercept(method, ({ callback, proceed }) => {
      proceed()
      callback(null, 'junk')
    })
  }
  const url = await browser.defer({ a: 1 })
  await new Promise(setImmediate)

  // A miss is followed by a look under the key of format 1.
  for (let n = 0; n < 2; n++) {
    store.intercept('get', ({ callback }) =>
      callback(Object.assign(new Error('no file'), { code: 'ENOENT' }))
    )
  }
  store.intercept('get', ({ callback }) =>
    callback(null, { v: 3, expires: Date.now() + 60_000, values: '{"a":1}' })
  )
  t.strictSame(
    [await browser.json(url), await browser.json(url), await browser.json(url)],
    [{}, {}, { a: 1 }]
  )
  t.strictSame(problems(), [])
})

t.test('a missing folder on set is an error', async t => {
  const { browser, store, expectOneLine } = await setUp(t)
  store.intercept('set', ({ callback }) =>
    callback(Object.assign(new Error('no folder'), { code: 'ENOENT' }))
  )
  expectOneLine('set', /ENOENT: no folder/, await browser.defer({ notice: TEXT }))
})

t.test('a store that never answers is given up on', async t => {
  const { browser, store, expectOneLine } = await setUp(t)
  const timers = t.capture(globalThis, 'setTimeout', setTimeout)
  const held = store.hold('set')
  const url = browser.defer({ notice: TEXT })
  await held.reached
  timers()
    .find(({ args }) => args[1] === 5000)
    .args[0]()
  t.equal(await url, '/next')
  expectOneLine('set', /no answer within 5000 ms/, await url)
})

t.test("the session plugin's own failure stays its own", async t => {
  const backend = slowRecords()
  const { browser } = await build(t, { backend })
  const url = await browser.defer({ a: 1 })
  for (const method of ['get', 'set']) {
    backend.store.intercept(
      method,
      ({ callback }) => callback(new Error('session store down')),
      /^(?!dpd_)/
    )
    t.match(await browser.go(url), { status: 500, body: /session store down/ }, method)
  }
  t.strictSame(await browser.json(url), { a: 1 })
})
