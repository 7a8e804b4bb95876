import fastifySession from '@fastify/session'
import { ConnectSessionKnexStore } from 'connect-session-knex'
import connectSessionSequelize from 'connect-session-sequelize'
import SqliteStore from 'fastify-session-better-sqlite3-store'
import knex from 'knex'
import memorystore from 'memorystore'
import sqlite from 'node-sqlite3-wasm'
import { Sequelize } from 'sequelize'
import sessionFileStore from 'session-file-store'
import t from 'tap'
import { build } from '../support/app.js'
import { deferInOverlappingTabs } from '../support/gate.js'
import { senders } from '../support/senders.js'
import { removeFolder, scratchFolder, startPostgres } from '../support/servers.js'

const postgres = await startPostgres()
t.teardown(() => postgres.stop())

// Some of these extend the session plugin's Store with a call, and some with `class`.
const stores = {
  async 'connect-session-sequelize'(t) {
    const db = new Sequelize(postgres.url, { logging: false })
    t.teardown(() => db.close())
    const store = new (connectSessionSequelize(fastifySession.Store))({
      db,
      checkExpirationInterval: 0
    })
    await store.sync()
    const columns = await db.getQueryInterface().describeTable('Sessions')
    t.equal(columns.sid.type, 'CHARACTER VARYING(36)')
    return store
  },
  async 'connect-session-knex'(t) {
    const db = knex({ client: 'pg', connection: postgres.url })
    t.teardown(() => db.destroy())
    const store = new ConnectSessionKnexStore({ knex: db, cleanupInterval: 0 })
    await store.ready
    return store
  },
  'session-file-store'(t) {
    const path = scratchFolder()
    t.teardown(() => removeFolder(path))
    return new (sessionFileStore(fastifySession))({ path, retries: 0, reapInterval: -1 })
  },
  memorystore: () => new (memorystore(fastifySession))({}),
  // better-sqlite3 downloads or compiles a binary. The real store therefore runs on SQLite for
  // WebAssembly, behind the calls that the store makes.
  'fastify-session-better-sqlite3-store'(t) {
    const db = new sqlite.Database()
    t.teardown(() => db.close())
    return new SqliteStore({
      exec: sql => db.exec(sql),
      prepare: sql => ({
        run: (...values) => db.run(sql, values),
        iterate: (...values) => db.all(sql, values)
      })
    })
  }
}

const all = Object.values(senders)
const readAll = (request, reply) => all.flatMap(({ read }) => read(request, reply))

for (const [name, makeStore] of Object.entries(stores)) {
  t.test(name, async t => {
    let guarded = 0
    const { browser, problems } = await build(t, {
      backend: { store: await makeStore(t) },
      session: { cookie: { secure: false, maxAge: 60_000 } },
      plugins: all.map(({ plugin }) => [plugin]),
      after(app) {
        const preHandler = async (request, reply) => {
          reply.deferred('Sign in', true).redirect('/login')
        }
        app.get('/private', { preHandler }, async () => ++guarded)
      }
    })

    const url = await browser.redirectAfter((request, reply) => {
      for (const { set } of all) set(reply, 'Saved “é😀”')
    })
    const otherTab = await browser.json('/', readAll)
    const target = await browser.json(url, readAll)
    const reload = await browser.json(url, readAll)
    t.strictSame(
      { otherTab, target, reload },
      { otherTab: [], target: all.map(() => 'Saved “é😀”'), reload: [] },
      'the main path'
    )

    const urls = await deferInOverlappingTabs(browser)
    for (const [tab, url] of urls.entries()) {
      const first = await browser.json(url)
      const second = await browser.json(url)
      t.strictSame({ first, second }, { first: { tab }, second: {} }, 'two tabs overlap')
    }

    const { location } = await browser.go('/private')
    const texts = await browser.json(location, readAll)
    t.strictSame(
      { texts, handlerRuns: guarded, problems: problems() },
      { texts: ['Sign in'], handlerRuns: 0, problems: [] },
      'a guard guards'
    )
  })
}
