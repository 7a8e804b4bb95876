import { endSession, sessionData } from '../support/app.js'
import { inCookies } from '../support/backends.js'
import { tokenOf } from '../support/browser.js'
import { slowRequest } from '../support/gate.js'
import { needsRegenerate } from '../support/versions.js'

const changes = { regenerate: request => request.session.regenerate(), destroy: endSession }

export default function (t, start, makeBackend) {
  // A batch cookie belongs to the browser, so a copy of the old cookies still has it.
  const ofBrowser = inCookies(makeBackend())
  const ifRegenerates = needsRegenerate(makeBackend())

  for (const [name, change] of Object.entries(changes)) {
    const ifPossible = name === 'regenerate' ? ifRegenerates : {}
    t.test(`messages around ${name} go to the new session alone`, ifPossible, async t => {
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

      const forOldCookie = ofBrowser ? { arrived: 0 } : {}
      t.strictSame(await old.json(url), forOldCookie, 'the old cookie gets nothing new')
      t.strictSame(await browser.json(otherTab), {}, "another tab's batch ends with the session")
      t.strictSame(await browser.json(url), { arrived: 0, before: 1, after: 2 })
      t.strictSame(await browser.json(url), {})
      const session = await browser.json('/', sessionData)
      const { cookie, 'fastify-deferred': cookieOwner, ...rest } = session
      t.strictSame(rest, {}, 'the new session holds nothing else')
      t.strictSame(problems(), [])
    })

    t.test(`a link made before ${name} still works`, ifPossible, async t => {
      const { browser } = await start(t)
      const { url } = await browser.json('/', async (request, reply) => {
        const link = reply.deferred('a', 1).deferredUrl('/next')
        await change(request)
        return { url: link }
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
    const withValues = setCookies.filter(line => !/^\w+=;/.test(line))
    t.strictSame(withValues, [])
  })

  t.test(
    'a stale save of the old session leaves the batch to the new one',
    ifRegenerates,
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

  t.test('a batch that regenerate copies is spent by reading it', ifRegenerates, async t => {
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
