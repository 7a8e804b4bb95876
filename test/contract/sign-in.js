import { endSession, sessionData } from '../support/app.js'
import { inCookies } from '../support/backends.js'
import { tokenOf } from '../support/browser.js'
import { slowRequest } from '../support/gate.js'

const changes = { regenerate: request => request.session.regenerate(), destroy: endSession }

export default function (t, start, makeBackend) {
  // A batch cookie belongs to the browser, so a copy of the old cookies still has it.
  const ofBrowser = inCookies(makeBackend())

  for (const [name, change] of Object.entries(changes)) {
    t.test(`messages set before and after ${name} go to the new session alone`, async t => {
      const { browser, problems } = await start(t, { session: { saveUninitialized: false } })
      const otherTab = await browser.defer({ other: true })
      const arrived = await browser.redirectAfter((request, reply) => {
        request.session.set('user', 'Ann')
        reply.deferred('arrived', 0)
      })
      const old = browser.copy()

      const url = await browser.redirectAfter(async (request, reply) => {
        reply.deferred('before', 1)
        await change(request)
        reply.deferred('after', 2)
      }, arrived)

      t.strictSame(
        await old.json(url),
        ofBrowser ? { arrived: 0 } : {},
        'the old cookie gets nothing new'
      )
      t.strictSame(await browser.json(otherTab), {}, "another tab's batch ends with the session")
      t.strictSame(await browser.json(url), { arrived: 0, before: 1, after: 2 })
      t.strictSame(await browser.json(url), {})
      const {
        cookie,
        'fastify-deferred': cookieOwner,
        ...rest
      } = await browser.json('/', sessionData)
      t.strictSame(rest, {}, 'the new session holds nothing else')
      t.strictSame(problems(), [])
    })

    t.test(`a link made before ${name} still works`, async t => {
      const { browser } = await start(t)
      const [url] = await browser.json('/', async (request, reply) => {
        const link = reply.deferred('a', 1).deferredUrl('/next')
        await change(request)
        return [link]
      })
      t.strictSame(await browser.json(url), { a: 1 })
    })
  }

  t.test('signing out without a message starts no session', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ unread: true })
    const { setCookies } = await browser.go(url, async request => {
      await endSession(request)
      return {}
    })
    t.strictSame(
      setCookies.filter(line => !/^\w+=;/.test(line)),
      []
    )
  })

  t.test(
    'a stale save of the old session neither gets the batch nor takes it from the new one',
    async t => {
      const { browser } = await start(t)
      const url = await browser.defer({ a: 1 })
      const old = browser.copy()
      const slow = await slowRequest(old)
      await browser.redirectAfter(request => request.session.regenerate(), url)
      await slow.finish()
      t.strictSame(await old.json(url), ofBrowser ? { a: 1 } : {})
      await old.defer({ b: 2 })
      t.strictSame(await browser.json(url), { a: 1 })
    }
  )

  t.test('a batch that regenerate copies is still spent by reading it', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    await browser.json(url, async (request, reply) => {
      await request.session.regenerate([`dpd_${tokenOf(url)}`])
      request.session.set('user', 'Ann')
      return reply.allDeferred()
    })
    await browser.defer({ b: 2 })
    t.strictSame(await browser.json(url), {})
  })
}
