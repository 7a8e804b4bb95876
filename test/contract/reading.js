import { tokenOf } from '../support/browser.js'
import { peek } from '../support/handlers.js'

export default function (t, start) {
  t.test('a message crosses a redirect and shows once', async t => {
    const { browser, problems } = await start(t)
    const url = await browser.defer({ notice: 'Saved' })
    t.match(url, /^\/next\?dpdid=[\w-]{21}$/)
    t.strictSame(await browser.json('/next'), {}, 'not without the token')
    t.strictSame(await browser.json(url), { notice: 'Saved' })
    t.strictSame(await browser.json(url), {})
    t.strictSame(problems(), [])
  })

  t.test('each tab gets its own message, in any order', async t => {
    const { browser } = await start(t)
    const first = await browser.defer({ notice: 'one' })
    const second = await browser.defer({ notice: 'two' })
    t.strictSame(await browser.json(second), { notice: 'two' })
    t.strictSame(await browser.json(first), { notice: 'one' })
  })

  t.test('taking one value leaves the others', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1, b: 2 })
    await browser.json(url, (request, reply) => {
      const first = reply.deferred('a')
      const again = reply.deferred('a')
      const absent = reply.deferred('c')
      t.strictSame({ first, again, absent }, { first: 1, again: undefined, absent: undefined })
      return {}
    })
    t.strictSame(await browser.json(url), { b: 2 })
  })

  t.test('peeking takes nothing, and a second allDeferred finds nothing', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    t.strictSame(await browser.json(url, peek), { a: 1 })
    const reads = (request, reply) => ({
      peeked: reply.peekDeferred(),
      taken: reply.allDeferred(),
      takenAgain: reply.allDeferred(),
      peekedAfter: reply.peekDeferred()
    })
    t.strictSame(await browser.json(url, reads), {
      peeked: { a: 1 },
      taken: { a: 1 },
      takenAgain: {},
      peekedAfter: {}
    })
  })

  t.test('undefined deletes a key', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1, b: 2 })
    const afterDeleting = await browser.defer({ a: undefined }, url)
    t.strictSame(await browser.json(afterDeleting), { b: 2 })
    const location = await browser.redirectAfter((request, reply) => {
      reply.deferred('a', 1).deferred('a', undefined)
    })
    t.equal(location, '/next')
    t.equal(await browser.defer({ a: undefined }), '/next')
  })

  t.test('keepDeferred undoes earlier reads and covers later ones', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1, b: 2 })
    const page = await browser.json(url, (request, reply) => ({
      taken: reply.deferred('a'),
      afterKeeping: reply.keepDeferred().allDeferred()
    }))
    t.strictSame(page, { taken: 1, afterKeeping: { a: 1, b: 2 } })
    t.strictSame(await browser.json(url), { a: 1, b: 2 })
    t.strictSame(await browser.json(url), {}, 'keeping lasts for one request')
  })

  t.test('a link carries new and arrived values', async t => {
    const { browser } = await start(t)
    const param = await browser.json('/', (request, reply) =>
      reply.deferred('a', 1).deferredParam()
    )
    t.strictSame(Object.keys(param), ['dpdid'])
    const { url } = await browser.json(`/?dpdid=${param.dpdid}`, (request, reply) => {
      reply.allDeferred()
      return { url: reply.deferredUrl('/b?x=1#top') }
    })
    t.equal(url, `/b?x=1&dpdid=${param.dpdid}#top`)
    t.strictSame(await browser.json(url), { a: 1 })
  })

  t.test('a link gets no token when there is nothing to carry, or when it is foreign', async t => {
    const { browser } = await start(t)
    const withoutValues = await browser.json('/', (request, reply) => ({
      param: reply.deferredParam(),
      url: reply.deferredUrl('/b')
    }))
    t.strictSame(withoutValues, { param: {}, url: '/b' })
    const foreign = await browser.json('/', (request, reply) => ({
      url: reply.deferred('a', 1).deferredUrl('//other.example/')
    }))
    t.strictSame(foreign, { url: '//other.example/' })
  })

  t.test('deferredToken names the batch and keeps nothing', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const read = (request, reply) => ({
      token: reply.deferredToken ?? 'none',
      values: reply.allDeferred()
    })
    t.strictSame(await browser.json(url, read), { token: tokenOf(url), values: { a: 1 } })
    t.strictSame(await browser.json(url, read), { token: 'none', values: {} })
    await browser.json('/', (request, reply) => {
      t.throws(() => {
        reply.deferredToken = 'mine'
      }, TypeError)
      return {}
    })
  })

  t.test('deferredToken makes a working link together with keepDeferred', async t => {
    const { browser } = await start(t)
    const { token } = await browser.json('/', (request, reply) => {
      reply.deferred('a', 1).keepDeferred()
      return { token: reply.deferredToken }
    })
    t.strictSame(await browser.json(`/?dpdid=${token}`), { a: 1 })
  })

  t.test('guards, error handlers and not-found handlers can set and read', async t => {
    const { browser } = await start(t, {
      after(app) {
        app.addHook('onRequest', async (request, reply) => {
          if (request.url.startsWith('/private')) {
            return reply.deferred('guard', reply.deferred('a')).redirect('/next')
          }
        })
        app.setErrorHandler((error, request, reply) =>
          reply.deferred('error', error.message).redirect('/next', 303)
        )
        app.setNotFoundHandler((request, reply) =>
          reply.deferred('missing', reply.allDeferred()).redirect('/next')
        )
      }
    })
    const url = await browser.defer({ a: 1 })
    const guarded = await browser.go(`/private?dpdid=${tokenOf(url)}`)
    const failed = await browser.go(guarded.location, () => {
      throw new Error('No')
    })
    const missing = await browser.go(failed.location, (request, reply) => reply.callNotFound())
    t.strictSame(await browser.json(missing.location), { missing: { guard: 1, error: 'No' } })
  })
}
