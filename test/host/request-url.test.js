// The app finds the token neither in `request.url` nor in `request.query`, whatever parses or
// rewrites them.
import fastifyExpress from '@fastify/express'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, listen, runScript } from '../support/app.js'
import { tokenOf } from '../support/browser.js'
import { gate } from '../support/gate.js'
import { senders } from '../support/senders.js'
import { routerOptions } from '../support/versions.js'

const urls = request => ({
  url: request.url,
  rawUrl: request.raw.url,
  originalUrl: request.originalUrl
})

t.test('the token leaves request.url, live or spent, and the rest stays byte for byte', async t => {
  const { browser } = await build(t)
  const location = await browser.defer({ a: 1 })
  const token = tokenOf(location)
  const cases = {
    'only the token': { sent: `/a?dpdid=${token}`, seen: '/a' },
    'among look-alikes and escapes': {
      sent: `/a%2f?q=a+b%20&dpdid=${token}&&z&xdpdid=1&y=dpdid`,
      seen: '/a%2f?q=a+b%20&&z&xdpdid=1&y=dpdid'
    },
    'under an escaped name': { sent: `/a?%64pdid=${token}&b=%E0`, seen: '/a?b=%E0' },
    'junk, twice': { sent: '/a?dpdid=junk&dpdid&b', seen: '/a?b' },
    'in the path': { sent: '/dpdid?q=%20', seen: '/dpdid?q=%20' }
  }
  for (const [label, { sent, seen }] of Object.entries(cases)) {
    t.strictSame(
      await browser.json(sent, urls),
      { url: seen, rawUrl: seen, originalUrl: sent },
      label
    )
  }
  t.strictSame(await browser.json(`/a?%64pdid=${token}`), { a: 1 })
  const whenSpent = await browser.json(`/a?dpdid=${token}`, urls)
  t.equal(whenSpent.url, '/a')
})

t.test("a redirect to the canonical address ends, with each entry point's message", async t => {
  const all = Object.values(senders)
  const { browser } = await build(t, { plugins: all.map(({ plugin }) => [plugin]) })
  function book(request, reply) {
    if (request.url !== '/books/7-dune') return reply.redirect('/books/7-dune', 301)
    return all.map(({ read }) => read(request, reply))
  }
  const url = await browser.redirectAfter((request, reply) => {
    for (const { set } of all) set(reply, 'Saved')
  })
  const { location } = await browser.go(url, book)
  const expected = all.map(() => ['Saved'])
  t.strictSame(await browser.json(location, book), expected)
})

const toObject = text => Object.fromEntries(new URLSearchParams(text))
const readOnly = {
  deleteProperty() {
    throw new Error('read-only')
  }
}
// `show` turns the query into something that JSON can hold.
const parsers = {
  'a frozen object': {
    parse: text => Object.freeze(toObject(text)),
    show: query => ({ query, isFrozen: Object.isFrozen(query) }),
    expected: { query: { page: '2' }, isFrozen: true }
  },
  'a read-only Proxy': {
    parse: text => new Proxy(toObject(text), readOnly),
    expected: { page: '2' }
  },
  URLSearchParams: { parse: text => new URLSearchParams(text), show: String, expected: 'page=2' },
  'a Map': {
    parse: text => new Map(new URLSearchParams(text)),
    show: Array.from,
    expected: [['page', '2']]
  },
  pairs: { parse: text => [...new URLSearchParams(text), null], expected: [['page', '2'], null] },
  'only what it knows': { parse: () => ({ page: '2' }), expected: { page: '2' } },
  'the text': { parse: text => text, expected: 'page=2' },
  null: { parse: () => null, expected: null },
  nothing: { parse: () => undefined, show: query => typeof query, expected: 'undefined' }
}
for (const [name, { parse, show = query => query, expected }] of Object.entries(parsers)) {
  t.test(`a query parser may give ${name}`, async t => {
    const { browser } = await build(t, { server: routerOptions({ querystringParser: parse }) })
    const url = await browser.defer({ a: 1 })
    const page = await browser.json(`${url}&page=2`, (request, reply) => ({
      query: show(request.query),
      url: request.url,
      values: reply.allDeferred()
    }))
    t.strictSame(page, { query: expected, url: '/next?page=2', values: { a: 1 } })
  })
}

const toTop = (request, reply) => reply.deferred('a', 1).redirect('#top')

t.test('beside rewriteUrl', async t => {
  const rewrites = {
    '/adds': url => `${url}&internal=1`,
    '/drops': () => '/plain',
    '/moves': url => `/plain?dpdid=${url.slice('/moves?t='.length)}`
  }
  const { browser } = await build(t, {
    server: { rewriteUrl: ({ url }) => rewrites[url.split('?')[0]]?.(url) ?? url }
  })
  const page = (request, reply) => ({
    url: request.url,
    query: request.query,
    originalUrl: request.originalUrl,
    values: reply.allDeferred()
  })

  const { location } = await browser.go('/adds?q=1', toTop)
  t.equal(location, `?q=1&dpdid=${tokenOf(location)}#top`, 'the internal query stays inside')
  const sent = `/adds?q=1&dpdid=${tokenOf(location)}`
  t.strictSame(await browser.json(sent, page), {
    url: '/adds?q=1&internal=1',
    query: { q: '1', internal: '1' },
    originalUrl: sent,
    values: { a: 1 }
  })
  const toDrop = await browser.defer({ a: 1 })
  t.strictSame(await browser.json(toDrop.replace('/next', '/drops')), { a: 1 })
  const toMove = await browser.defer({ a: 1 })
  t.strictSame(await browser.json(`/moves?t=${tokenOf(toMove)}`), { a: 1 })
})

for (const order of ['before', 'after']) {
  t.test(`with @fastify/express ${order} the plugin`, async t => {
    const { app, browser, problems } = await build(t, {
      async [order](app) {
        await app.register(fastifyExpress)
        app.use((request, response, next) => next())
        app.get('/page', runScript)
      }
    })
    const wired = browser.copy(await listen(app))
    const { location } = await wired.go('/page?q=%E2%82%AC', toTop)
    t.equal(location, `?q=%E2%82%AC&dpdid=${tokenOf(location)}#top`)
    const url = `/page${location.replace('#top', '')}`
    const seen = await wired.json(url, request => ({
      url: request.url,
      query: request.query,
      originalUrl: request.originalUrl
    }))
    t.strictSame(seen, { url: '/page?q=€', query: { q: '€' }, originalUrl: url })

    const closed = gate()
    const hijacked = await wired.json(url, (request, reply) => {
      reply.hijack().raw.on('close', closed.pass).end(JSON.stringify(reply.allDeferred()))
    })
    t.strictSame(hijacked, { a: 1 })
    await closed.reached
    const reload = await wired.json(url)
    t.strictSame(
      { reload, problems: problems() },
      { reload: {}, problems: [] },
      'a hijacked read spends'
    )
  })
}

t.test("an app's own value under a token's name stays", async t => {
  const valuesIn = text => new URLSearchParams(text).getAll('mid')
  const cases = {
    "Fastify's own parser": { expected: { mid: '42' } },
    'a frozen object': {
      parse: text => Object.freeze({ mid: [...valuesIn(text), '43'] }),
      expected: { mid: ['42', '43'] }
    },
    'a Map': {
      parse: text => new Map([['mid', valuesIn(text)]]),
      show: Array.from,
      expected: [['mid', '42']]
    },
    URLSearchParams: { parse: text => new URLSearchParams(text), show: String, expected: 'mid=42' },
    pairs: { parse: text => [...new URLSearchParams(text)], expected: [['mid', '42']] }
  }
  for (const [label, { parse, show = query => query, expected }] of Object.entries(cases)) {
    const { browser } = await build(t, {
      plugins: [[fastifyStatusMessage]],
      server: routerOptions(parse ? { querystringParser: parse } : {})
    })
    const withoutToken = await browser.json('/?mid=42', request => ({ url: request.url }))
    t.strictSame(withoutToken, { url: '/?mid=42' }, label)

    const { location } = await browser.go('/', (request, reply) => {
      reply.setStatusMsg('Saved')
      return reply.redirect('/next?mid=42')
    })
    const page = await browser.json(location, (request, reply) => ({
      url: request.url,
      query: show(request.query),
      message: reply.loadStatusMsgs().status_msg
    }))
    t.strictSame(page, { url: '/next?mid=42', query: expected, message: 'Saved' }, label)
  }
})
