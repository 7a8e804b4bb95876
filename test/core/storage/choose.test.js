// The storage follows from the session plugin and the options, or the start says what is missing.
import { EventEmitter } from 'node:events'
import fastifyCookie from '@fastify/cookie'
import fastifySession from '@fastify/session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, sessionData, startError } from '../../support/app.js'
import { cookie, memory, slowRecords } from '../../support/backends.js'
import { heldBatchCookies } from '../../support/cookies.js'

t.test("a secret does not change what 'auto' means beside a session", async t => {
  for (const makeBackend of [memory, cookie]) {
    const { browser } = await build(t, { backend: { ...makeBackend(), secret: 'k'.repeat(32) } })
    const url = await browser.defer({ a: 1 })
    const cookies = heldBatchCookies(browser)
    const page = await browser.json(url)
    t.strictSame({ cookies, page }, { cookies: [], page: { a: 1 } }, makeBackend.name)
  }
})

t.test('what is missing is named at start', async t => {
  const secret = 'k'.repeat(32)
  const withCookies = (plugin, options) =>
    Fastify().register(fastifyCookie).register(plugin, options).ready()
  const noSessionError = message => ({ code: 'FST_DEFERRED_NO_SESSION', message })
  const withoutSession = { main: fastifyDeferred, 'status-message': fastifyStatusMessage }
  for (const [label, plugin] of Object.entries(withoutSession)) {
    await t.rejects(
      withCookies(plugin),
      noSessionError(/To do without a session, register @fastify\/cookie and pass a secret/),
      label
    )
    await t.rejects(
      withCookies(plugin, { secret, storage: 'session' }),
      noSessionError(/request\.session/),
      label
    )
    await t.rejects(
      Fastify().register(plugin, { secret }).ready(),
      noSessionError(/needs @fastify\/cookie/),
      label
    )
    t.match(
      await startError(t, plugin, { storage: 'cookie' }),
      { code: 'FST_DEFERRED_INVALID_OPTION', message: /pass a secret/ },
      label
    )
  }
  const withSession = { flash: fastifyFlash, 'flash-note': fastifyFlashNote }
  for (const [label, plugin] of Object.entries(withSession)) {
    await t.rejects(
      withCookies(plugin, { secret, storage: 'cookie' }),
      noSessionError(/or a parent$/),
      label
    )
  }
})

async function keysOf(browser) {
  const session = await browser.json('/', sessionData)
  return Object.keys(session).filter(key => key.includes('dpd_'))
}

t.test("'auto' keeps batches in the session for the built-in store alone", async t => {
  const { get, set, destroy } = fastifySession.MemoryStore.prototype
  class Derived extends fastifySession.MemoryStore {}
  class Store extends EventEmitter {
    #inner = new fastifySession.MemoryStore()
    get = get.bind(this.#inner)
    set = set.bind(this.#inner)
    destroy = destroy.bind(this.#inner)
  }
  const bare = Object.assign(Object.create(null), { store: new Map(), get, set, destroy })
  const cases = {
    'the default': { backend: { store: undefined }, inSession: 1 },
    'a subclass of it': { backend: { store: new Derived() }, inSession: 0 },
    'a store of the same name': { backend: { store: new Store() }, inSession: 0 },
    'a store without a prototype': { backend: { store: bare }, inSession: 0 },
    'an external store': { backend: slowRecords(), inSession: 0 },
    "'session-store' on the default": { backend: { storage: 'session-store' }, inSession: 0 }
  }
  for (const [label, { backend, inSession }] of Object.entries(cases)) {
    const { browser } = await build(t, { backend })
    const url = await browser.defer({ a: 1 })
    const keys = await keysOf(browser)
    const page = await browser.json(url)
    t.strictSame({ inSession: keys.length, page }, { inSession, page: { a: 1 } }, label)
  }
})
