import fastifyDeferred from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { build, clock, thrown } from '../support/app.js'
import { backends } from '../support/backends.js'
import { senders } from '../support/senders.js'

const all = Object.values(senders)

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(`a tab follows the redirect and has what arrived, on ${name}`, async t => {
    for (const tokenIn of ['auto', 'cookie']) {
      const backend = makeBackend()
      const used = backend.noSession ? all.slice(0, 2) : all
      const { app } = await build(t, {
        backend,
        plugins: used.map(({ plugin }) => [plugin, { tokenIn }]),
        after(app) {
          app.post(
            '/books',
            (request, reply) =>
              used.forEach(({ set }) => set(reply, 'Saved')) ??
              reply.deferMessage('info', 'Hi').redirect('/books?page=2#new', 303)
          )
          app.get('/books', (request, reply) => used.flatMap(({ read }) => read(request, reply)))
        }
      })
      const tab = openTab(app)
      const page = await tab.inject({ method: 'POST', url: '/books', payload: { title: 'Dune' } })
      const expected = {
        Saved: true,
        messages: [{ level: 'info', text: 'Hi' }],
        status_msg: 'Saved',
        ...(!backend.noSession && { info: ['Saved'], flash: ['Saved'] })
      }
      t.strictSame(
        [page.statusCode, page.url, page.deferred, page.json().length],
        [200, '/books?page=2#new', expected, used.length + 1]
      )
      t.strictSame((await tab.inject(page.url)).deferred, {})
    }
  })
}

async function start(t) {
  const { app } = await build(t, {
    plugins: [[fastifyDeferred, { paramName: 'm' }]],
    session: { saveUninitialized: false },
    after(app) {
      app.all(
        '/echo/*',
        ({ method, url, body, headers: { cookie, referer, host, 'sec-fetch-site': site } }) => ({
          method,
          url,
          body,
          cookie,
          referer,
          host,
          site
        })
      )
      app.all('/go/:code', (request, reply) =>
        reply.redirect(request.query.to ?? request.url, Number(request.params.code))
      )
      app.post('/set*', (request, reply) =>
        reply.header('set-cookie', request.body).code(204).send()
      )
      app.post('/call', (request, reply) => reply.deferred('a', 1).send({}))
    }
  })
  return { app, tab: openTab(app) }
}

t.test('a second tab shares the cookies, and has a page of its own', async t => {
  const { app, tab } = await start(t)
  const second = openTab(app, tab)
  await tab.inject('/one')
  await second.inject('/two')
  await tab.inject({ method: 'POST', url: '/call', headers: { Accept: 'application/json' } })
  t.strictSame(
    [(await second.inject('/three')).deferred, (await openTab(app).inject('/one')).deferred],
    [{}, {}]
  )
  t.strictSame((await second.inject('/one')).deferred, { a: 1 })
  t.match(
    thrown(() => openTab(app, {})),
    { code: 'FST_DEFERRED_INVALID_ARGUMENT' }
  )
})

t.test('redirects are followed as a browser does', async t => {
  const { tab } = await start(t)
  for (const [code, method, arrives, body] of [
    [301, 'POST', 'GET'],
    [302, 'PUT', 'PUT', { a: 1 }],
    [303, 'PUT', 'GET'],
    [307, 'POST', 'POST', { a: 1 }],
    [308, 'post', 'POST', { a: 1 }]
  ]) {
    const page = await tab.inject({
      method,
      url: `/go/${code}#top`,
      query: { to: '../echo/' },
      payload: { a: 1 }
    })
    t.strictSame(
      [page.url, page.json().method, page.json().body],
      ['/echo/#top', arrives, body],
      String(code)
    )
  }
  t.match(await tab.inject({ method: 'HEAD', url: '/go/303?to=/echo/' }), {
    statusCode: 200,
    body: /^$/
  })
  t.match(await tab.inject('/go/302?to=https://pay.example/'), {
    statusCode: 302,
    headers: { location: 'https://pay.example/' }
  })
  await t.rejects(tab.inject('/go/302'), { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /loop/ })
})

t.test("it takes inject's ways to name a URL", async t => {
  const { tab } = await start(t)
  t.match((await tab.inject({ path: '/echo/', query: 'a=1' })).json(), {
    url: '/echo/?a=1',
    host: 'localhost',
    site: 'none',
    referer: undefined
  })
  t.match((await tab.inject({ url: { pathname: '/echo/b', query: { a: ['1', '2'] } } })).json(), {
    url: '/echo/b?a=1&a=2',
    site: 'same-origin',
    referer: 'http://localhost/echo/?a=1'
  })
  t.match(
    (
      await tab.inject({
        url: { pathname: '/echo/', protocol: 'https', hostname: 'a.test', port: 8443 }
      })
    ).json(),
    { host: 'a.test:8443', site: 'cross-site' }
  )
  t.match((await tab.inject({ url: '/echo/', authority: 'b.test' })).json(), { host: 'b.test' })
  t.equal((await tab.inject({})).url, '/')
  t.match(
    await openTab({
      inject: async () => ({ statusCode: 200, headers: {}, cookies: [], raw: { res: {} } }),
      server: {}
    }).inject('/'),
    { deferred: {} }
  )
})

t.test('cookies keep to their domain, path, age and size', async t => {
  const time = clock(t)
  const { tab } = await start(t)
  const sent = async (url, headers) => (await tab.inject({ url, headers })).json().cookie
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
  t.strictSame(
    [
      await sent('/echo/deeper'),
      await sent('http://a.shop.test/echo/'),
      await sent('http://other.test/echo/')
    ],
    ['host=a%20b; wide=1', 'wide=1', 'implied=2']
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
      app.get('/echo', ({ headers }) => [
        headers.referer ?? 'none',
        headers['hx-current-url'] ?? 'none'
      ])
    }
  })
  const sent = async (query, request = '/echo') => {
    const tab = openTab(app)
    await tab.inject({ url: '/page', query })
    return (await tab.inject(request)).json().map(url => url.split('?')[0])
  }
  const [page, origin, elsewhere] = [
    'http://localhost/page',
    'http://localhost/',
    'http://other.test/echo'
  ]
  for (const [query, request, expected] of [
    [{ policy: 'no-referrer' }, undefined, 'none'],
    [{ policy: 'origin' }, undefined, origin],
    [{ policy: 'no-referrer, same-origin, unknown' }, undefined, page],
    [{ policy: 'same-origin' }, elsewhere, 'none'],
    [{}, elsewhere, origin],
    [{ policy: 'unsafe-url' }, elsewhere, page],
    [
      { policy: 'same-origin', html: '<meta content="strict-origin" name=referrer >' },
      undefined,
      origin
    ],
    [
      {
        html: '<!-- <meta name="referrer" content="origin"> --><meta name="referrer-policy" content="origin">'
      },
      undefined,
      page
    ],
    [{}, '/hop', 'none']
  ]) {
    t.equal((await sent(query, request))[0], expected, JSON.stringify(query))
  }
  t.strictSame(
    await sent({ policy: 'no-referrer' }, { url: '/echo', headers: { 'hx-request': 'true' } }),
    ['none', page]
  )
})
