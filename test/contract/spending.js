import { Readable } from 'node:stream'
import { listen, runScript } from '../support/app.js'
import { gate } from '../support/gate.js'
import { failOnce, peek, readNothing, streamInTwoParts } from '../support/handlers.js'

export default function (t, start) {
  t.test('HEAD and prefetches spend nothing', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const { status } = await browser.go(url, undefined, { method: 'HEAD' })
    t.equal(status, 200)
    for (const headers of [
      { 'sec-purpose': 'prefetch' },
      { 'sec-purpose': 'prefetch;prerender' },
      { purpose: 'prefetch' },
      { 'x-sec-purpose': 'prefetch' },
      { 'x-moz': 'prefetch' }
    ]) {
      t.strictSame(
        await browser.json(url, undefined, { headers }),
        { a: 1 },
        JSON.stringify(headers)
      )
    }
    const afterHead = await browser.redirectAfter((request, reply) => reply.allDeferred(), url, {
      method: 'HEAD'
    })
    t.equal(afterHead, url)
    t.strictSame(await browser.json(url, undefined, { headers: { purpose: 'other' } }), { a: 1 })
    t.strictSame(await browser.json(url), {})
  })

  t.test('a server error spends nothing, however late it comes', async t => {
    const { browser } = await start(t, {
      after: app => {
        app.get('/late', { onSend: failOnce }, runScript)
      }
    })
    const url = await browser.defer({ a: 1 })
    const failures = {
      'a status': reply => reply.code(503).send({}),
      'a thrown error': () => {
        throw new Error('boom')
      },
      // eslint-disable-next-line prefer-promise-reject-errors
      'a rejection with something else': () => Promise.reject({ message: 'boom' }),
      'a Response': () => new Response('down', { status: 502 }),
      'a payload that cannot be serialised': () => ({ big: 1n }),
      'a stream that fails at once': () =>
        new Readable({
          read() {
            this.destroy(new Error('boom'))
          }
        })
    }
    for (const [name, fail] of Object.entries(failures)) {
      const { status } = await browser.go(url, (request, reply) => {
        reply.allDeferred()
        return fail(reply)
      })
      t.ok(status >= 500, name)
      t.strictSame(await browser.json(url, peek), { a: 1 }, name)
    }
    const late = await browser.go(url.replace('/next', '/late'))
    t.equal(late.status, 500)
    t.strictSame(await browser.json(url), { a: 1 })
  })

  t.test('a value that was read stays spent when a new one under its key goes nowhere', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ taken: 1, rendered: 2, unread: 3 })
    await browser.json(url, (request, reply) => {
      reply.deferred('taken')
      reply.deferred('taken', 4).deferred('taken', 5).deferred('unread', 6)
      return {}
    })
    t.strictSame(await browser.json(url, peek), { rendered: 2, unread: 3 })
    await browser.go(url, async (request, reply) => {
      await reply.viewAsync({ raw: 'page' })
      reply.deferred('rendered', 7)
      return 'page'
    })
    t.strictSame(await browser.json(url), {})
  })

  t.test('a client error spends what it read', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const { status } = await browser.go(url, (request, reply) => {
      reply.allDeferred()
      throw Object.assign(new Error('no'), { statusCode: 403 })
    })
    t.equal(status, 403)
    t.strictSame(await browser.json(url), {})
  })

  t.test('a read in a hook that follows send spends', async t => {
    const { browser } = await start(t, {
      after(app) {
        const preSerialization = async (request, reply) => reply.allDeferred()
        const onSend = async (request, reply) => JSON.stringify(reply.allDeferred())
        app.get('/early', { preSerialization }, readNothing)
        app.get('/late', { onSend }, readNothing)
      }
    })
    for (const path of ['/early', '/late']) {
      const url = await browser.defer({ a: 1 })
      const page = await browser.go(url.replace('/next', path))
      t.match(page, { body: '{"a":1}', headers: { 'cache-control': 'no-store' } }, path)
      await waitUntilSpent(browser, url)
    }
  })

  t.test('a read while the page streams spends', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const { body, headers } = await browser.go(url, (request, reply) =>
      streamInTwoParts(reply, 'head ', () => JSON.stringify(reply.allDeferred()))
    )
    t.equal(body, 'head {"a":1}')
    t.equal(headers['cache-control'], 'no-store')
    await waitUntilSpent(browser, url)
  })

  t.test('a hijacked reply spends, and a request that the browser gave up on does not', async t => {
    const { app, browser } = await start(t)
    const wired = browser.copy(await listen(app))
    const url = await wired.defer({ a: 1 })

    const closed = gate()
    await t.rejects(
      wired.go(url, (request, reply) => {
        reply.allDeferred()
        reply.hijack().raw.on('close', closed.pass).destroy()
      })
    )
    await closed.reached

    const page = await wired.json(url, (request, reply) => {
      reply.hijack().raw.end(JSON.stringify(reply.allDeferred()))
    })
    t.strictSame(page, { a: 1 })
    await waitUntilSpent(wired, url)
  })

  t.test('a value that its own request reads, or that nothing carries, is not stored', async t => {
    const { browser, logs } = await start(t, { session: { saveUninitialized: false } })
    const hints = () =>
      logs.filter(line => line.level === 20 && /no redirect or link/.test(line.msg))

    const read = await browser.go('/', (request, reply) => {
      reply.deferred('a', 1).allDeferred()
      return reply.redirect('/next')
    })
    t.strictSame(
      { location: read.location, setCookies: read.setCookies, hints: hints() },
      { location: '/next', setCookies: [], hints: [] }
    )

    const stranded = await browser.go('/', (request, reply) => reply.deferred('a', 1).deferredToken)
    t.strictSame(stranded.setCookies, [])
    t.strictSame(await browser.json(`/?dpdid=${stranded.body}`), {})
    t.equal(hints().length, 1)
  })
}

/** A late read spends in the background, after the page has gone. */
async function waitUntilSpent(browser, url) {
  for (let attempt = 0; attempt < 200; attempt++) {
    const { body } = await browser.go(url, peek)
    if (body === '{}') return
  }
  throw new Error('The batch was never spent')
}
