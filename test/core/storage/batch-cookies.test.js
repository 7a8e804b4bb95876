// A batch in a cookie is encrypted, and opens only for its own token, site and lifetime.
import fastifySecureSession from '@fastify/secure-session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, clock, runScript, sessionData } from '../../support/app.js'
import { batchCookies, noSession } from '../../support/backends.js'
import { Browser, tokenOf } from '../../support/browser.js'
import { heldBatchCookies } from '../../support/cookies.js'
import { deferInOverlappingTabs } from '../../support/gate.js'
import { streamInTwoParts } from '../../support/handlers.js'

for (const makeBackend of [batchCookies, noSession]) {
  const start = (t, config) => build(t, { backend: makeBackend(), ...config })

  t.test(`on ${makeBackend.name}`, async t => {
    t.test('a batch is one encrypted cookie for ttl, and no session is written', async t => {
      const { browser } = await start(t, {
        options: { ttl: 90_000, cookie: { domain: 'shop.test' } }
      })
      const saved = await browser.go('/', (request, reply) =>
        reply.deferred('notice', 'Private').redirect('/next')
      )
      t.match(saved.setCookies, {
        length: 1,
        0: /^deferred~[\w-]{21}=[\w.-]+; Max-Age=90; Domain=shop\.test; Path=\/; HttpOnly; SameSite=Lax$/
      })
      const [{ value }] = heldBatchCookies(browser)
      const sealed = Buffer.from(value.split('.')[3], 'base64url')
      t.notMatch(sealed.toString('latin1'), /Private|notice/)
      const page = await browser.go(saved.location)
      t.match(
        { body: page.body, setCookies: page.setCookies },
        {
          body: '{"notice":"Private"}',
          setCookies: {
            length: 1,
            0: /^deferred~[\w-]{21}=; Max-Age=0; Domain=shop\.test; Path=\//
          }
        }
      )
    })

    t.test('a changed, foreign or expired cookie is no message', async t => {
      const time = clock(t)
      const { browser, problems } = await start(t, {
        plugins: [[fastifyDeferred], [fastifyStatusMessage]]
      })
      const url = await browser.defer({ status: 1 })
      const [{ name, value }] = heldBatchCookies(browser)
      async function show(text, at = url, read) {
        const holder = browser.copy()
        holder.cookies = new Map([[name, text]])
        const { body } = await holder.go(at, read)
        return body
      }

      const changes = {
        padded: `${value}=`,
        longer: `${value}A`,
        shorter: value.slice(0, -1),
        'without its last part': value.replace(/[^.]+$/, ''),
        'of another version': value.replace(/^2/, '3'),
        'a lone percent sign': '%',
        empty: ''
      }
      for (let n = 0; n < value.length; n++) {
        const wrong = value[n] === 'a' ? 'b' : 'a'
        changes[`with character ${n} changed`] = value.slice(0, n) + wrong + value.slice(n + 1)
      }
      const opened = []
      for (const [label, text] of Object.entries(changes)) {
        const body = await show(text)
        if (body !== '{}') opened.push({ label, body })
      }
      t.strictSame(opened, [])

      const other = 'x'.repeat(21)
      const moved = value.replace(tokenOf(url), other)
      t.equal(await show(moved, `/?dpdid=${other}`), '{}', 'under another token')

      const readStatus = (request, reply) => reply.loadStatusMsgs().status_msg
      const asStatus = await show(value, url.replace('dpdid', 'mid'), readStatus)
      t.equal(asStatus, '', 'at another entry point')

      const foreign = await build(t, {
        backend: { ...makeBackend(), secret: 'o'.repeat(32) },
        session: { key: Buffer.alloc(32, 2) }
      })
      t.strictSame(await browser.copy(foreign.app).json(url), {}, 'under another key')

      t.equal(await show(value), '{"status":1}')
      time.advance(600_001)
      const expired = await show(value)
      t.strictSame({ expired, problems: problems() }, { expired: '{}', problems: [] })
    })

    t.test('two overlapping first messages both arrive', async t => {
      const { browser } = await start(t)
      const urls = await deferInOverlappingTabs(browser)
      for (const [tab, url] of urls.entries()) {
        t.strictSame(await browser.json(url), { tab }, `tab ${tab}`)
      }
    })

    t.test('a read after the headers have left is spent there, value by value', async t => {
      const { browser } = await start(t)
      const url = await browser.defer({ a: 1, b: 2, c: 3 })
      function late(key) {
        return (request, reply) => streamInTwoParts(reply, ' ', () => String(reply.deferred(key)))
      }
      const takeTwo = (request, reply) => ({
        a: reply.deferred('a') ?? null,
        b: reply.deferred('b')
      })

      const lateA = await browser.json(url, late('a'))
      const afterA = await browser.json(url, takeTwo)
      t.strictSame({ lateA, afterA }, { lateA: 1, afterA: { a: null, b: 2 } })

      const lateC = await browser.json(url, late('c'))
      const afterC = await browser.json(url)
      t.strictSame({ lateC, afterC }, { lateC: 3, afterC: {} })
    })
  })
}

t.test('an array of secrets rotates', async t => {
  async function start(secret) {
    const { app } = await build(t, { backend: { noSession: true, secret } })
    return app
  }
  const old = 'o'.repeat(32)
  const fresh = Buffer.alloc(32, 7)
  const before = await start(old)
  const during = await start([fresh, old])
  const after = await start([fresh])

  const browser = new Browser(before)
  const cases = {
    'from before to during': { from: before, to: during, expected: { a: 1 } },
    'from during to after': { from: during, to: after, expected: { a: 1 } },
    'from before to after': { from: before, to: after, expected: {} }
  }
  for (const [label, { from, to, expected }] of Object.entries(cases)) {
    const url = await browser.defer({ a: 1 }, '/', { server: from })
    t.strictSame(await browser.json(url, undefined, { server: to }), expected, label)
  }
})

t.test('a session and a batch cannot be passed off as each other', async t => {
  const { app, browser } = await build(t, { backend: batchCookies() })
  const url = await browser.defer({ user: 'Ann' })
  const [{ name, value }] = heldBatchCookies(browser)
  const bytes = Buffer.from(value.split('.')[3], 'base64url')
  const asSession = `${bytes.toString('base64', 24)};${bytes.toString('base64', 0, 24)}`
  t.ok(app.decodeSecureSession(asSession), 'the key is the same')
  browser.cookies.set('session', encodeURIComponent(asSession))
  t.strictSame(await browser.json('/', sessionData), {})

  const session = app.encodeSecureSession(app.createSecureSession({ user: 'Ann' }))
  const [encrypted, nonce] = session.split(';')
  const asBatch = Buffer.from(nonce + encrypted, 'base64').toString('base64url')
  browser.cookies.set(name, value.replace(/[^.]+$/, asBatch))
  t.strictSame(await browser.json(url), {})
})

t.test("the session's expiry does not cut a batch short, and its name does not matter", async t => {
  const time = clock(t)
  const app = Fastify()
  t.teardown(() => app.close())
  await app.register(fastifySecureSession, {
    sessionName: 'other',
    key: Buffer.alloc(32),
    expiry: 10
  })
  await app.register(fastifyDeferred, { storage: 'cookie' })
  const browser = new Browser(app.all('/*', runScript))
  const url = await browser.defer({ a: 1 })
  time.advance(500_000)
  t.strictSame(await browser.json(url), { a: 1 })
})
