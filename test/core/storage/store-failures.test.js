// A store that fails costs only the message, and one log line that quotes no text or token.
import t from 'tap'
import { build } from '../../support/app.js'
import { cookieWithStore, slowRecords, storeObject } from '../../support/backends.js'
import { tokenOf } from '../../support/browser.js'

const TEXT = 'a private message'

const leaky = key => new Error(`ECONNRESET at ${key} with {"notice":"${TEXT}"}`)
const faults = {
  fails: { fault: ({ key, callback }) => callback(leaky(key)), cause: /ECONNRESET at dpd_<key>/ },
  'fails later': { fault: ({ key, callback }) => setImmediate(callback, leaky(key)) },
  'fails twice': {
    fault({ key, callback }) {
      callback(leaky(key))
      callback(leaky(key))
    }
  },
  throws: {
    fault({ key }) {
      throw leaky(key)
    }
  },
  rejects: {
    async fault({ key }) {
      throw leaky(key)
    }
  },
  'fails with a string': { fault: ({ callback: answer }) => answer('READONLY'), cause: /READONLY/ },
  'fails with junk': { fault: ({ callback: answer }) => answer(42), cause: /without a message/ },
  'cannot parse': { fault: () => JSON.parse(`${TEXT} and more`), cause: /not valid JSON/ }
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

for (const [name, { fault, cause = /ECONNRESET/ }] of Object.entries(faults)) {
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
  const answers = {
    'a string': TEXT,
    'a number': 0,
    'an array': [],
    'an empty object': {},
    'only a version': { v: 2 },
    'values that are no text': { v: 2, expires, values: {} },
    'values that are cut off': { v: 2, expires, values: `{"${TEXT}` }
  }
  for (const [label, junk] of Object.entries(answers)) {
    t.test(label, async t => {
      const { browser, store, expectOneLine } = await setUp(t)
      const url = await browser.defer({ notice: TEXT })
      store.intercept('get', ({ callback }) => callback(null, junk))
      const onJunk = await browser.json(url)
      const reload = await browser.json(url)
      t.strictSame({ onJunk, reload }, { onJunk: {}, reload: { notice: TEXT } })
      expectOneLine('get', /damaged/, url)
    })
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
  const onMissingFile = await browser.json(url)
  const onUnknownVersion = await browser.json(url)
  const reload = await browser.json(url)
  t.strictSame(
    { onMissingFile, onUnknownVersion, reload },
    { onMissingFile: {}, onUnknownVersion: {}, reload: { a: 1 } }
  )
  t.strictSame(problems(), [])
})

t.test('a missing folder on set is an error', async t => {
  const { browser, store, expectOneLine } = await setUp(t)
  store.intercept('set', ({ callback }) =>
    callback(Object.assign(new Error('no folder'), { code: 'ENOENT' }))
  )
  const url = await browser.defer({ notice: TEXT })
  expectOneLine('set', /ENOENT: no folder/, url)
})

t.test('a store that never answers is given up on', async t => {
  const { browser, store, expectOneLine } = await setUp(t)
  const timers = t.capture(globalThis, 'setTimeout', setTimeout)
  const held = store.hold('set')
  const saving = browser.defer({ notice: TEXT })
  await held.reached
  const timer = timers().find(({ args }) => args[1] === 5000)
  const [giveUp] = timer.args
  giveUp()
  const url = await saving
  t.equal(url, '/next')
  expectOneLine('set', /no answer within 5000 ms/, url)
})

t.test("the session plugin's own failure stays its own", async t => {
  const backend = slowRecords()
  const { browser } = await build(t, { backend })
  const url = await browser.defer({ a: 1 })
  for (const method of ['get', 'set']) {
    const sessionKey = /^(?!dpd_)/
    const fail = ({ callback }) => callback(new Error('session store down'))
    backend.store.intercept(method, fail, sessionKey)
    t.match(await browser.go(url), { status: 500, body: /session store down/ }, method)
  }
  t.strictSame(await browser.json(url), { a: 1 })
})

t.test('a failure after a wait is logged too, and the page is served', async t => {
  const backend = cookieWithStore()
  const { browser, problems } = await build(t, { backend })
  const url = await browser.defer({ a: 1 })
  backend.storage.intercept('get', ({ callback }) => {
    setImmediate(callback, null, {
      get v() {
        throw new Error('lazy record')
      }
    })
  })
  t.strictSame(await browser.json(url), {})
  t.match(problems(), {
    length: 1,
    0: { err: { code: 'FST_DEFERRED_DROPPED', message: /lazy record/ } }
  })
})
