import { clock, runScript } from '../support/app.js'
import { Browser, tokenOf } from '../support/browser.js'

export default function (t, start) {
  t.test('a strict query schema neither rejects nor hides the token', async t => {
    const querystring = {
      type: 'object',
      properties: { page: { type: 'integer' } },
      additionalProperties: false
    }
    for (const removeAdditional of [true, false]) {
      const { browser } = await start(t, {
        server: { ajv: { customOptions: { removeAdditional } } },
        after: app => {
          app.get('/next', { schema: { querystring } }, runScript)
        }
      })
      const both = (request, reply) => ({ query: request.query, values: reply.allDeferred() })
      const label = `removeAdditional: ${removeAdditional}`
      const url = await browser.defer({ a: 1 })
      const withToken = await browser.json(`${url}&page=2`, both)
      t.strictSame(withToken, { query: { page: 2 }, values: { a: 1 } }, label)
      const withJunk = await browser.json('/next?dpdid=junk&dpdid=more', both)
      t.strictSame(withJunk, { query: {}, values: {} }, label)
    }
  })

  t.test("a POST brings the token in its URL's query", async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const page = await browser.json(url, undefined, { method: 'POST', payload: {} })
    t.strictSame(page, { a: 1 })
  })

  t.test('a bad token is no error, and spends nothing', async t => {
    const { browser, problems } = await start(t)
    const url = await browser.defer({ a: 1 })
    const token = tokenOf(url)
    const badTokens = {
      empty: '',
      unknown: 'x'.repeat(21),
      'very long': 'x'.repeat(5000),
      'a name of the prototype': '__proto__',
      'a lone percent sign': '%',
      'a null byte': '%00',
      'broken UTF-8': '%E0%A4',
      'followed by a line break': `${token}%0A`,
      'one character short': token.slice(1),
      'given twice': `${token}&dpdid=${token}`
    }
    for (const [label, bad] of Object.entries(badTokens)) {
      t.strictSame(await browser.json(`/next?dpdid=${bad}`), {}, label)
    }
    t.strictSame(await browser.json(url), { a: 1 })
    t.strictSame(problems(), [])
  })

  t.test('another session neither sees nor spends a batch', async t => {
    const { app, browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const other = new Browser(app)
    t.strictSame(await other.json(url), {}, 'a first-time visitor')
    await other.defer({ b: 2 })
    t.strictSame(await other.json(url), {}, 'a visitor with batches')
    t.strictSame(await browser.json(url), { a: 1 })
  })

  t.test('a token that the client chose, or a spent one, is not adopted', async t => {
    const { browser } = await start(t)
    const spent = await browser.defer({ a: 1 })
    await browser.json(spent)
    const urls = { 'chosen by the client': `/next?dpdid=${'x'.repeat(21)}`, 'already spent': spent }
    for (const [label, url] of Object.entries(urls)) {
      const next = await browser.defer({ b: 2 }, url)
      t.not(next, url, label)
      t.strictSame(await browser.json(url), {}, label)
      t.strictSame(await browser.json(next), { b: 2 }, label)
    }
  })

  t.test('a batch expires, and only a new value extends its life', async t => {
    const time = clock(t)
    const { browser } = await start(t)
    const hopped = await browser.defer({ a: 1, b: 2 })
    const extended = await browser.defer({ a: 1 })
    time.advance(590_000)
    t.equal(await browser.redirectAfter((request, reply) => reply.deferred('a'), hopped), hopped)
    await browser.defer({ b: 2 }, extended)
    time.advance(10_000)
    t.strictSame(await browser.json(hopped), {})
    t.strictSame(await browser.json(extended), { a: 1, b: 2 })
  })

  t.test('the parameter and the prefix can be renamed', async t => {
    const { browser } = await start(t, { options: { paramName: 'msg', sessionKeyPrefix: 'm:' } })
    const url = await browser.defer({ a: 1 })
    t.match(url, /^\/next\?msg=[\w-]{21}$/)
    t.strictSame(await browser.json(url), { a: 1 })
  })

  t.test('a first-time visitor gets the message under saveUninitialized: false', async t => {
    const { browser } = await start(t, { session: { saveUninitialized: false, rolling: false } })
    const url = await browser.defer({ a: 1 })
    t.strictSame(await browser.json(url), { a: 1 })
    t.strictSame(await browser.json(url), {})
  })

  t.test('a request with no live token and no value creates or changes no session', async t => {
    const { browser } = await start(t, { session: { saveUninitialized: false, rolling: false } })
    async function expectQuiet(deadUrl) {
      for (const url of ['/', deadUrl]) {
        const { setCookies, headers } = await browser.go(url, (request, reply) => {
          reply.deferred('a')
          reply.deferred('a', undefined).deferredParam()
          reply.allDeferred()
          return reply.redirect('/next')
        })
        t.strictSame(
          { setCookies, cacheControl: headers['cache-control'] },
          { setCookies: [], cacheControl: undefined },
          url
        )
      }
    }
    await expectQuiet(`/?dpdid=${'x'.repeat(21)}`)
    await browser.defer({ unread: true })
    const spent = await browser.defer({ a: 1 })
    await browser.json(spent)
    await expectQuiet(spent)
  })
}
