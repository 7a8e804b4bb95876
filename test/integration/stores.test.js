import t from 'tap'
import { contract } from '../contract/index.js'
import { build } from '../support/app.js'
import { Browser } from '../support/browser.js'
import { expectFormat, recordKey } from '../support/format.js'
import { connect } from '../support/real-stores.js'
import { launchNode } from '../support/run.js'
import { startPostgres, startRedis } from '../support/servers.js'
import { ALL_RIGHT, EIGHT_TABS, runTabs } from '../support/tabs.js'

for (const [name, startServer] of Object.entries({
  Redis: startRedis,
  PostgreSQL: startPostgres
})) {
  t.test(name, async t => {
    const server = await startServer()
    t.teardown(() => server.stop())
    const { store, lifetime, close } = await connect(server.url)
    t.teardown(close)

    t.test('the contract, with default options', async t => contract(t, () => ({ store })))
    t.test("the contract, with storage 'session'", async t =>
      contract(t, () => ({ store, storage: 'session' }))
    )
    t.test('the contract, as the store of a cookie session', async t =>
      contract(t, () => ({ cookie: true, storage: store }))
    )
    for (const format of [1, 2]) {
      t.test(`stored format ${format} opens`, t =>
        expectFormat(t, format, 'session-store', { store })
      )
    }

    t.test('the store itself expires a record, and a spent one is deleted', async t => {
      const { browser } = await build(t, { backend: { store }, options: { ttl: 90_000 } })
      const { id } = await browser.json('/', request => ({ id: request.session.sessionId }))
      const url = await browser.defer({ a: 1 })
      const key = recordKey(id, url)
      const seconds = await lifetime(key)
      t.ok(seconds > 60 && seconds <= 91, `${seconds} seconds left`)
      await browser.json(url)
      t.equal(await lifetime(key), undefined)
    })

    t.test('three processes', async t => {
      const instances = await Promise.all(
        [1, 2, 3].map(() => launchNode(['test/support/instance.js'], { STORE_URL: server.url }))
      )
      t.teardown(() => Promise.all(instances.map(instance => instance.stop())))
      const browser = new Browser(...instances.map(({ origin }) => origin))
      t.strictSame(
        await runTabs(browser, EIGHT_TABS),
        ALL_RIGHT,
        'eight tabs and a poller get 1,600 messages right'
      )

      const [killed, second, third] = instances
      const { location } = await browser.go('/save/last', undefined, {
        method: 'POST',
        server: killed.origin
      })
      await killed.stop('SIGKILL')
      const survivors = browser.copy(second.origin, third.origin)
      const page = await survivors.json(location)
      const reload = await survivors.json(location)
      t.strictSame(
        { page, reload },
        { page: ['last'], reload: [] },
        'a killed process loses nothing'
      )
      t.strictSame(
        instances.map(instance => instance.output().trim()),
        instances.map(({ origin }) => origin),
        'nothing is logged'
      )
    })
  })
}

for (const BACKEND of ['batchCookies', 'noSession']) {
  t.test(`three processes with no store at all: ${BACKEND}`, async t => {
    const instances = await Promise.all(
      [1, 2, 3].map(() => launchNode(['test/support/instance.js'], { BACKEND }))
    )
    t.teardown(() => Promise.all(instances.map(instance => instance.stop())))
    const browser = new Browser(...instances.map(({ origin }) => origin))
    t.strictSame(await runTabs(browser, EIGHT_TABS), ALL_RIGHT)
    t.strictSame(
      instances.map(instance => instance.output().trim()),
      instances.map(({ origin }) => origin),
      'nothing is logged'
    )
  })
}
