// A tab keeps cookies and its current page as a browser does, and sends them by a browser's rules.
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { build, clock, thrown } from '../support/app.js'
import { startEchoApp } from '../support/echo-app.js'

t.test('a second tab shares the cookies, and has a page of its own', async t => {
  const { app, tab } = await startEchoApp(t)
  const second = openTab(app, tab)
  await tab.inject('/one')
  await second.inject('/two')
  await tab.inject({ method: 'POST', url: '/call', headers: { Accept: 'application/json' } })
  const otherPage = await second.inject('/three')
  const otherBrowser = await openTab(app).inject('/one')
  t.strictSame(
    { otherPage: otherPage.deferred, otherBrowser: otherBrowser.deferred },
    { otherPage: {}, otherBrowser: {} }
  )
  const samePage = await second.inject('/one')
  t.strictSame(samePage.deferred, { a: 1 })
  const error = thrown(() => openTab(app, {}))
  t.match(error, { code: 'FST_DEFERRED_INVALID_ARGUMENT' })
})

t.test('cookies keep to their domain, path, age and size', async t => {
  const time = clock(t)
  const { tab } = await startEchoApp(t)
  async function sent(url, headers) {
    const page = await tab.inject({ url, headers })
    return page.json().cookie
  }
  await tab.inject({
    method: 'POST',
    url: 'http://shop.test/set/cookies',
    payload: [
      'host=a%20b; Path=/',
      'wide=1; Domain=.shop.test; Path=/',
      'deep=1; Path=/echo/deep',
      'brief=1; Path=/; Max-Age=10',
      'implied=1',
      'past=1; Path=/; Expires=Thu, 01 Jan 1970 00:00:01 GMT',
      'foreign=1; Domain=other.test; Path=/',
      `huge=${'x'.repeat(4096)}; Path=/`
    ]
  })
  await tab.inject({ method: 'POST', url: 'http://other.test/set', payload: ['implied=2'] })
  t.equal(
    await sent('http://shop.test/echo/deep/er', { cookie: 'own=1' }),
    'own=1; deep=1; host=a%20b; wide=1; brief=1'
  )
  time.advance(10_000)
  const otherPath = await sent('/echo/deeper')
  const subdomain = await sent('http://a.shop.test/echo/')
  const otherSite = await sent('http://other.test/echo/')
  t.strictSame(
    { otherPath, subdomain, otherSite },
    { otherPath: 'host=a%20b; wide=1', subdomain: 'wide=1', otherSite: 'implied=2' }
  )
})

t.test("a tab obeys its page's Referrer-Policy", async t => {
  const { app } = await build(t, {
    after(app) {
      app.get('/page', ({ query }, reply) =>
        reply
          .headers(query.policy ? { 'referrer-policy': query.policy } : {})
          .type('text/html')
          .send(query.html ?? '')
      )
      app.get('/hop', (request, reply) =>
        reply.header('referrer-policy', 'no-referrer').redirect('/echo')
      )
      app.get('/echo', ({ headers }) => ({
        referer: headers.referer ?? 'none',
        currentUrl: headers['hx-current-url'] ?? 'none'
      }))
    }
  })
  const sent = async (query, request = '/echo') => {
    const tab = openTab(app)
    await tab.inject({ url: '/page', query })
    const response = await tab.inject(request)
    const { referer, currentUrl } = response.json()
    return { referer: referer.split('?')[0], currentUrl: currentUrl.split('?')[0] }
  }
  const page = 'http://localhost/page'
  const origin = 'http://localhost/'
  const elsewhere = 'http://other.test/echo'
  const cases = {
    'no-referrer': { query: { policy: 'no-referrer' }, expected: 'none' },
    origin: { query: { policy: 'origin' }, expected: origin },
    'the last known of several': {
      query: { policy: 'no-referrer, same-origin, unknown' },
      expected: page
    },
    'same-origin, to another site': {
      query: { policy: 'same-origin' },
      request: elsewhere,
      expected: 'none'
    },
    'the default, to another site': { query: {}, request: elsewhere, expected: origin },
    'unsafe-url, to another site': {
      query: { policy: 'unsafe-url' },
      request: elsewhere,
      expected: page
    },
    'a meta element over the header': {
      query: { policy: 'same-origin', html: '<meta content="strict-origin" name=referrer >' },
      expected: origin
    },
    'a comment and a meta element of another name': {
      query: {
        html: '<!-- <meta name="referrer" content="origin"> --><meta name="referrer-policy" content="origin">'
      },
      expected: page
    },
    "a redirect's policy": { query: {}, request: '/hop', expected: 'none' }
  }
  for (const [label, { query, request, expected }] of Object.entries(cases)) {
    const { referer } = await sent(query, request)
    t.equal(referer, expected, label)
  }
  const fromHtmx = await sent(
    { policy: 'no-referrer' },
    { url: '/echo', headers: { 'hx-request': 'true' } }
  )
  t.strictSame(fromHtmx, { referer: 'none', currentUrl: page })
})
