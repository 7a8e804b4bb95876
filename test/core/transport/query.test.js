import fastifyExpress from '@fastify/express'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import { tokenOf } from '../../support/browser.js'
import { gate } from '../../support/gate.js'
import { senders } from '../../support/senders.js'

const urls = request => [request.url, request.raw.url, request.originalUrl]

t.test('the token leaves request.url, live or spent, and the rest stays byte for byte', async t => {
  const { browser } = await build(t)
  const token = tokenOf(await browser.defer({ a: 1 }))
  for (const [sent, seen] of [
    [`/a?dpdid=${token}`, '/a'],
    [`/a%2f?q=a+b%20&dpdid=${token}&&z&xdpdid=1&y=dpdid`, '/a%2f?q=a+b%20&&z&xdpdid=1&y=dpdid'],
    [`/a?%64pdid=${token}&b=%E0`, '/a?b=%E0'],
    ['/a?dpdid=junk&dpdid&b', '/a?b'],
    ['/dpdid?q=%20', '/dpdid?q=%20']
  ]) {
    t.strictSame(await browser.json(sent, urls), [seen, seen, sent], sent)
  }
  t.strictSame(await browser.json(`/a?%64pdid=${token}`), { a: 1 })
  t.equal((await browser.json(`/a?dpdid=${token}`, urls))[0], '/a')
})

t.test(
  'a redirect to the canonical address ends, with the messages of every entry point',
  async t => {
    const all = Object.values(senders)
    const { browser } = await build(t, { plugins: all.map(({ plugin }) => [plugin]) })
    const book = (request, reply) =>
      request.url === '/books/7-dune'
        ? all.map(({ read }) => read(request, reply))
        : reply.redirect('/books/7-dune', 301)
    const url = await browser.redirectAfter((request, reply) =>
      all.forEach(({ set }) => set(reply, 'Saved'))
    )
    t.strictSame(
      await browser.json((await browser.go(url, book)).location, book),
      all.map(() => ['Saved'])
    )
  }
)

const toObject = text => Object.fromEntries(new URLSearchParams(text))
const parsers = {
  'a frozen object': [
    text => Object.freeze(toObject(text)),
    query => [query, Object.isFrozen(query)],
    [{ page: '2' }, true]
  ],
  'a read-only Proxy': [
    text =>
      new Proxy(toObject(text), {
        deleteProperty() {
          throw new Error('read-only')
        }
      }),
    query => query,
    { page: '2' }
  ],
  URLSearchParams: [text => new URLSearchParams(text), String, 'page=2'],
  'a Map': [text => new Map(new URLSearchParams(text)), Array.from, [['page', '2']]],
  pairs: [text => [...new URLSearchParams(text), null], query => query, [['page', '2'], null]],
  'only what it knows': [() => ({ page: '2' }), query => query, { page: '2' }],
  'the text': [text => text, query => query, 'page=2'],
  null: [() => null, query => query, null],
  nothing: [() => undefined, query => typeof query, 'undefined']
}
for (const [name, [querystringParser, show, expected]] of Object.entries(parsers)) {
  t.test(`a query parser may give ${name}`, async t => {
    const { browser } = await build(t, { server: { routerOptions: { querystringParser } } })
    const page = (request, reply) => [show(request.query), request.url, reply.allDeferred()]
    t.strictSame(await browser.json(`${await browser.defer({ a: 1 })}&page=2`, page), [
      expected,
      '/next?page=2',
      { a: 1 }
    ])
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
  const page = (request, reply) => [
    request.url,
    request.query,
    request.originalUrl,
    reply.allDeferred()
  ]

  const { location } = await browser.go('/adds?q=1', toTop)
  t.equal(location, `?q=1&dpdid=${tokenOf(location)}#top`, 'the internal query stays inside')
  const sent = `/adds?q=1&dpdid=${tokenOf(location)}`
  t.strictSame(await browser.json(sent, page), [
    '/adds?q=1&internal=1',
    { q: '1', internal: '1' },
    sent,
    { a: 1 }
  ])
  t.strictSame(await browser.json((await browser.defer({ a: 1 })).replace('/next', '/drops')), {
    a: 1
  })
  t.strictSame(await browser.json(`/moves?t=${tokenOf(await browser.defer({ a: 1 }))}`), { a: 1 })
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
    const wired = browser.copy(await app.listen({ host: '127.0.0.1', port: 0 }))
    const { location } = await wired.go('/page?q=%E2%82%AC', toTop)
    t.equal(location, `?q=%E2%82%AC&dpdid=${tokenOf(location)}#top`)
    const url = `/page${location.replace('#top', '')}`
    t.strictSame(
      await wired.json(url, request => [request.url, request.query, request.originalUrl]),
      ['/page?q=€', { q: '€' }, url]
    )

    const closed = gate()
    t.strictSame(
      await wired.json(url, (request, reply) => {
        reply.hijack().raw.on('close', closed.pass).end(JSON.stringify(reply.allDeferred()))
      }),
      { a: 1 }
    )
    await closed.reached
    t.strictSame([await wired.json(url), problems()], [{}, []], 'a hijacked read spends')
  })
}
