import { Readable } from 'node:stream'
import fastifyCookie from '@fastify/cookie'
import fastifySecureSession from '@fastify/secure-session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, clock, runScript, sessionData, startError } from '../../support/app.js'
import { batchCookies, cookie, memory, noSession } from '../../support/backends.js'
import { Browser, tokenOf } from '../../support/browser.js'
import { gate } from '../../support/gate.js'
import { navigation, overPlainHttp, post, script } from '../../support/headers.js'

const held = browser => Array.from(browser.cookies).filter(([name]) => name.startsWith('deferred~'))
const heldBytes = browser =>
  held(browser)
    .map(pair => pair.join('='))
    .join('; ').length

for (const makeBackend of [batchCookies, noSession]) {
  const start = (t, config) => build(t, { backend: makeBackend(), ...config })

  t.test(`on ${makeBackend.name}`, async t => {
    t.test(
      'a batch is one encrypted cookie that lives for ttl and goes when spent, and no session is written',
      async t => {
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
        t.notMatch(
          Buffer.from(held(browser)[0][1].split('.')[3], 'base64url').toString('latin1'),
          /Private|notice/
        )
        const page = await browser.go(saved.location)
        t.match(
          [page.body, page.setCookies],
          [
            '{"notice":"Private"}',
            { length: 1, 0: /^deferred~[\w-]{21}=; Max-Age=0; Domain=shop\.test; Path=\// }
          ]
        )
      }
    )

    t.test('a changed, foreign or expired cookie is no message', async t => {
      const time = clock(t)
      const { browser, problems } = await start(t, {
        plugins: [[fastifyDeferred], [fastifyStatusMessage]]
      })
      const url = await browser.defer({ status: 1 })
      const [[name, value]] = held(browser)
      const show = async (text, at = url, read) =>
        (await Object.assign(browser.copy(), { cookies: new Map([[name, text]]) }).go(at, read))
          .body

      const changed = Array.from(
        value,
        (char, n) => value.slice(0, n) + (char === 'a' ? 'b' : 'a') + value.slice(n + 1)
      )
      const bodies = new Set()
      for (const text of [
        ...changed,
        `${value}=`,
        `${value}A`,
        value.slice(0, -1),
        value.replace(/[^.]+$/, ''),
        value.replace(/^2/, '3'),
        '%',
        ''
      ]) {
        bodies.add(await show(text))
      }
      t.strictSame([...bodies], ['{}'])

      const other = 'x'.repeat(21)
      t.equal(
        await show(value.replace(tokenOf(url), other), `/?dpdid=${other}`),
        '{}',
        'under another token'
      )
      t.equal(
        await show(
          value,
          url.replace('dpdid', 'mid'),
          (request, reply) => reply.loadStatusMsgs().status_msg
        ),
        '',
        'at another entry point'
      )
      const foreign = await build(t, {
        backend: { ...makeBackend(), secret: 'o'.repeat(32) },
        session: { key: Buffer.alloc(32, 2) }
      })
      t.strictSame(await browser.copy(foreign.app).json(url), {}, 'under another key')

      t.equal(await show(value), '{"status":1}')
      time.advance(600_001)
      t.strictSame([await show(value), problems()], ['{}', []])
    })

    t.test('two overlapping first messages both arrive', async t => {
      const { browser } = await start(t)
      const gates = [gate(), gate()]
      const tabs = gates.map((held, tab) =>
        browser.redirectAfter((request, reply) =>
          held.pass().then(() => {
            reply.deferred('tab', tab)
          })
        )
      )
      await Promise.all(gates.map(held => held.reached))
      for (const held of gates) held.open()
      for (const [tab, url] of (await Promise.all(tabs)).entries()) {
        t.strictSame(await browser.json(url), { tab })
      }
    })

    t.test(
      'a read after the headers have left is spent in that process, value by value',
      async t => {
        const { browser } = await start(t)
        const url = await browser.defer({ a: 1, b: 2, c: 3 })
        const late = key => (request, reply) =>
          Readable.from(
            (async function* () {
              yield ' '
              while (!reply.raw.headersSent) await new Promise(setImmediate)
              yield String(reply.deferred(key))
            })()
          )
        t.strictSame(
          [
            await browser.json(url, late('a')),
            await browser.json(url, (request, reply) => [reply.deferred('a'), reply.deferred('b')])
          ],
          [1, [null, 2]]
        )
        t.strictSame([await browser.json(url, late('c')), await browser.json(url)], [3, {}])
      }
    )

    t.test(
      'all batch cookies stay within 3 kB: older ones go, then forms and messages are cut',
      async t => {
        const { browser, problems } = await start(t, {
          plugins: [[fastifyDeferred], [fastifyStatusMessage]]
        })
        browser.cookies.set('deferred~no good', 'x').set('deferred~junk', 'x'.repeat(1000))
        const urls = []
        for (let n = 0; n < 40; n++) urls.push(await browser.defer({ n }))
        browser.cookies.delete('deferred~no good')
        t.ok(heldBytes(browser) <= 3072)
        t.strictSame(
          [await browser.json(urls[0]), await browser.json(urls[32]), await browser.json(urls[39])],
          [{}, { n: 32 }, { n: 39 }]
        )

        const url = await browser.redirectAfter((request, reply) => {
          request.body = { title: 'Dune', review: 'r'.repeat(5000) }
          reply
            .deferForm()
            .deferMessage('error', 'e'.repeat(5000))
            .setStatusMsg('Beside'.padEnd(500))
        })
        t.ok(heldBytes(browser) <= 3072)
        t.match(
          await browser.json(url, (request, reply) => [
            reply.allDeferred(),
            reply.loadStatusMsgs().status_msg.trim()
          ]),
          [
            {
              form: { values: { title: 'Dune' }, omitted: ['review'] },
              messages: [{ text: /^e{300,}…$/ }]
            },
            'Beside'
          ]
        )
        t.strictSame(problems(), [])
      }
    )

    t.test('a batch that cannot fit is dropped and logged, and takes no other with it', async t => {
      const { browser, problems } = await start(t)
      const small = await browser.defer({ a: 1 })
      t.strictSame(
        [await browser.defer({ text: 'x'.repeat(5000) }), await browser.json(small)],
        ['/next', { a: 1 }]
      )
      t.match(problems(), {
        length: 1,
        0: { err: { code: 'FST_DEFERRED_DROPPED' }, msg: /batch cookies/ }
      })
    })

    t.test('no burst of scripts passes the budget, whatever their sizes', async t => {
      for (const request of [
        script('/books'),
        overPlainHttp(script('/books', { accept: 'text/html' })),
        { headers: { 'sec-fetch-mode': 'cors' } }
      ]) {
        for (const lengths of [[5], [700], [9000], [5, 700, 5, 9000, 5, 5, 700]]) {
          const { browser } = await start(t)
          await Promise.all(
            Array.from({ length: 60 }, (_, n) =>
              browser.redirectAfter(
                (request, reply) => {
                  reply.deferMessage('info', 'x'.repeat(lengths[n % lengths.length]))
                },
                '/save',
                post(request)
              )
            )
          )
          t.ok(
            held(browser).length > 0 && heldBytes(browser) <= 3072,
            `${heldBytes(browser)} bytes`
          )
        }
      }
    })

    t.test('eight small calls at once all show, and of many in a row the latest', async t => {
      const { browser } = await start(t)
      const call = n =>
        browser.go(
          '/save',
          (request, reply) => reply.deferred(`k${n}`, n).send({}),
          post(script('/books'))
        )
      const shown = async () =>
        Object.values(await browser.json('/books', undefined, navigation())).sort((a, b) => a - b)
      await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(call))
      t.strictSame([await shown(), held(browser)], [[0, 1, 2, 3, 4, 5, 6, 7], []])
      for (let n = 0; n < 20; n++) await call(n)
      t.match((await shown()).slice(-12), { length: 12, 0: 8, 11: 19 })

      for (let n = 0; n < 5; n++) {
        await browser.go(
          '/save',
          (request, reply) => reply.deferred(`k${n}`, 'x'.repeat(200)).send({}),
          post(script('/books'))
        )
      }
      t.equal((await shown()).length, 5, 'longer ones too')
    })
  })
}

t.test('an array of secrets rotates', async t => {
  const [old, fresh] = ['o'.repeat(32), Buffer.alloc(32, 7)]
  const start = async secret => (await build(t, { backend: { noSession: true, secret } })).app
  const [before, during, after] = [
    await start(old),
    await start([fresh, old]),
    await start([fresh])
  ]
  const browser = new Browser(before)
  t.strictSame(await browser.json(await browser.defer({ a: 1 }), undefined, { server: during }), {
    a: 1
  })
  t.strictSame(
    await browser.json(await browser.defer({ a: 1 }, '/', { server: during }), undefined, {
      server: after
    }),
    { a: 1 }
  )
  t.strictSame(await browser.json(await browser.defer({ a: 1 }), undefined, { server: after }), {})
})

t.test('a session and a batch cannot be passed off as each other', async t => {
  const { app, browser } = await build(t, { backend: batchCookies() })
  const url = await browser.defer({ user: 'Ann' })
  const [[name, value]] = held(browser)
  const bytes = Buffer.from(value.split('.')[3], 'base64url')
  const asSession = `${bytes.toString('base64', 24)};${bytes.toString('base64', 0, 24)}`
  t.ok(app.decodeSecureSession(asSession), 'the key is the same')
  browser.cookies.set('session', encodeURIComponent(asSession))
  t.strictSame(await browser.json('/', sessionData), {})

  const [encrypted, nonce] = app
    .encodeSecureSession(app.createSecureSession({ user: 'Ann' }))
    .split(';')
  browser.cookies.set(
    name,
    value.replace(/[^.]+$/, Buffer.from(nonce + encrypted, 'base64').toString('base64url'))
  )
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

t.test("a secret does not change what 'auto' means beside a session", async t => {
  for (const makeBackend of [memory, cookie]) {
    const { browser } = await build(t, { backend: { ...makeBackend(), secret: 'k'.repeat(32) } })
    const url = await browser.defer({ a: 1 })
    t.strictSame([held(browser), await browser.json(url)], [[], { a: 1 }])
  }
})

t.test('what is missing is named at start', async t => {
  const secret = 'k'.repeat(32)
  const withCookies = (plugin, options) =>
    Fastify().register(fastifyCookie).register(plugin, options).ready()
  const noSessionError = message => ({ code: 'FST_DEFERRED_NO_SESSION', message })
  for (const plugin of [fastifyDeferred, fastifyStatusMessage]) {
    await t.rejects(
      withCookies(plugin),
      noSessionError(/To do without a session, register @fastify\/cookie and pass a secret/)
    )
    await t.rejects(
      withCookies(plugin, { secret, storage: 'session' }),
      noSessionError(/request\.session/)
    )
    await t.rejects(
      Fastify().register(plugin, { secret }).ready(),
      noSessionError(/needs @fastify\/cookie/)
    )
    t.match(await startError(t, plugin, { storage: 'cookie' }), {
      code: 'FST_DEFERRED_INVALID_OPTION',
      message: /pass a secret/
    })
  }
  for (const plugin of [fastifyFlash, fastifyFlashNote]) {
    await t.rejects(
      withCookies(plugin, { secret, storage: 'cookie' }),
      noSessionError(/or a parent$/)
    )
  }
})
