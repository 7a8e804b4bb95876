// A batch in the session takes one key, which goes when the batch is spent or too old.
import fastifyFlashNote from 'fastify-deferred/flash-note'
import t from 'tap'
import { build, clock, sessionData } from '../../support/app.js'
import { cookie, memory, slowSession } from '../../support/backends.js'
import { tokenOf } from '../../support/browser.js'
import { senders } from '../../support/senders.js'

async function keysOf(browser) {
  const session = await browser.json('/', sessionData)
  return Object.keys(session).filter(key => key.includes('dpd_'))
}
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
      const urls = []
      for (const n of [0, 1, 2]) urls.push(await browser.defer({ n }))
      await browser.defer({ more: true }, urls[2])
      t.strictSame(await keysOf(browser), urls.slice(1).map(keyFor))
      const oldest = await browser.json(urls[0])
      const second = await browser.json(urls[1])
      t.strictSame({ oldest, second }, { oldest: {}, second: { n: 1 } })
    })

    t.test('the next write clears out expired batches and marks', async t => {
      const time = clock(t)
      const backend = makeBackend()
      const { browser } = await start(t, {}, backend)
      const { app: other } = await start(t, {}, backend)
      const unread = await browser.defer({ a: 1 })
      const spent = await browser.defer({ b: 2 })
      await browser.json(spent, undefined, { server: other })
      t.strictSame(await keysOf(browser), [keyFor(unread), 'spent:dpd_'])
      time.advance(600_000)
      const url = await browser.defer({ c: 3 })
      t.strictSame(await keysOf(browser), [keyFor(url)])
    })

    t.test('damaged data and unknown versions are ignored, and left alone', async t => {
      const { browser, problems } = await start(t)
      const damage = {
        'a string': () => 'junk',
        null: () => null,
        'an array': () => [],
        'an unknown version': stored => ({ ...stored, v: 2 }),
        'an expiry that is no number': stored => ({ ...stored, expires: 'soon' }),
        'values that are cut off': stored => ({ ...stored, rev: 9, values: '{"a":' }),
        'values that are an array': stored => ({ ...stored, rev: 9, values: '[1]' })
      }
      for (const [label, change] of Object.entries(damage)) {
        const url = await browser.defer({ a: 1 })
        await browser.go('/', ({ session }) => {
          session.set(keyFor(url), change(session.get(keyFor(url))))
          return 'done'
        })
        t.strictSame(await browser.json(url), {}, label)
      }
      const keys = await keysOf(browser)
      t.equal(keys.length, Object.keys(damage).length)
      t.strictSame(problems(), [])
    })
  })
}

t.test("the process's memory lets go of expired batches", async t => {
  const timers = t.capture(globalThis, 'setInterval', setInterval)
  const time = clock(t)
  const { browser } = await build(t)
  const older = await browser.defer({ a: 1 })
  time.advance(1000)
  const newer = await browser.defer({ b: 2 })
  await browser.go('/', ({ session }) => {
    delete session[keyFor(older)]
    delete session[keyFor(newer)]
    return 'done'
  })

  time.advance(599_000)
  for (const timer of timers()) {
    const [sweep] = timer.args
    sweep()
  }
  // Back in time, only what is still in memory can show.
  time.advance(-599_000)
  const ofOlder = await browser.json(older)
  const ofNewer = await browser.json(newer)
  t.strictSame({ ofOlder, ofNewer }, { ofOlder: {}, ofNewer: { b: 2 } })
})

t.test("a session key may have the name of one of a cookie session's own members", async t => {
  const { browser } = await build(t, {
    backend: cookie(),
    plugins: [[fastifyFlashNote, { sessionHashKey: 'deleted' }]]
  })
  await browser.json('/', (request, reply) => [reply.flashNote('a')])
  t.strictSame(await browser.json('/', senders['flash-note'].read), ['a'])
})
