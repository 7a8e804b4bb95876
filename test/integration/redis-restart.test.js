import { once } from 'node:events'
import t from 'tap'
import { build } from '../support/app.js'
import { memory } from '../support/backends.js'
import { tokenOf } from '../support/browser.js'
import { connect } from '../support/real-stores.js'
import { startRedis } from '../support/servers.js'
import { addTabRoutes, runTabs } from '../support/tabs.js'

async function setUp(t, options) {
  const redis = await startRedis()
  t.teardown(() => redis.stop())
  const { client, store, close } = await connect(redis.url, options)
  t.teardown(close)
  async function restart(whileDown) {
    const lost = once(client, 'error')
    let ready
    await redis.restart(async () => {
      await lost
      await whileDown?.()
      // Not events.once, which gives up at the first failed attempt.
      ready = new Promise(resolve => client.once('ready', resolve))
    })
    await ready
  }
  return { store, restart }
}

for (const [behaviour, disableOfflineQueue] of Object.entries({ fails: true, queues: false })) {
  t.test(`while Redis is down and its client ${behaviour} calls, pages still work`, async t => {
    const { store, restart } = await setUp(t, { disableOfflineQueue })
    const { browser, problems } = await build(t, { backend: { ...memory(), storage: store } })
    const url = await browser.defer({ notice: 'Private' })

    await restart(async () => {
      t.strictSame(await browser.json(url), {})
      t.equal(await browser.defer({ notice: 'Private' }), '/next')
    })

    const page = await browser.json(url)
    const reload = await browser.json(url)
    t.strictSame(
      { page, reload },
      { page: { notice: 'Private' }, reload: {} },
      'the batch outlives the restart'
    )
    t.match(problems(), {
      length: 2,
      0: { msg: /failed on get: .+/ },
      1: { msg: /failed on set: .+/ }
    })
    t.notMatch(JSON.stringify(problems()), new RegExp(`Private|${tokenOf(url)}`))
  })
}

t.test("delivery is exact again after the session's Redis restarts under eight tabs", async t => {
  const { store, restart } = await setUp(t)
  const { browser, problems } = await build(t, { backend: { store }, after: addTabRoutes })
  await browser.json('/poll')

  const run = { busy: true, messages: 0, misplaced: [] }
  async function tab(number) {
    while (run.busy) {
      const text = `private-${number}-${run.messages++}`
      // A call that the session plugin had under way fails its request, with or without messages.
      const saved = await browser.copy().go(`/save/${text}`, undefined, { method: 'POST' })
      if (saved.status !== 303) continue
      const page = await browser.copy().go(saved.location)
      const isOwnOrEmpty = page.body === `["${text}"]` || page.body === '[]'
      if (page.status === 200 && !isOwnOrEmpty) run.misplaced.push(page.body)
    }
  }
  const tabs = Promise.all(Array.from({ length: 8 }, (_, number) => tab(number)))
  while (run.messages < 100) await browser.json('/poll')
  await restart()
  run.busy = false
  await tabs

  t.strictSame(run.misplaced, [])
  const ownLines = problems().filter(line => line.err?.code?.startsWith('FST_DEFERRED'))
  t.notMatch(JSON.stringify(ownLines), /private-|dpd_[\w-]/)
  const afterwards = await runTabs(browser, { tabs: 8, messages: 400, poller: true })
  t.strictSame(afterwards, { right: 400, lost: 0, shownAgain: 0, polled: true })
})
