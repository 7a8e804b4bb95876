// A tab follows redirects as a browser does, and reports the values that arrived.
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { build } from '../support/app.js'
import { backends } from '../support/backends.js'
import { startEchoApp } from '../support/echo-app.js'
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
          app.post('/books', (request, reply) => {
            for (const { set } of used) set(reply, 'Saved')
            return reply.deferMessage('info', 'Hi').redirect('/books?page=2#new', 303)
          })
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
        {
          status: page.statusCode,
          url: page.url,
          deferred: page.deferred,
          textsRead: page.json().length
        },
        { status: 200, url: '/books?page=2#new', deferred: expected, textsRead: used.length + 1 },
        tokenIn
      )
      const reload = await tab.inject(page.url)
      t.strictSame(reload.deferred, {}, tokenIn)
    }
  })
}

t.test('redirects are followed as a browser does', async t => {
  const { tab } = await startEchoApp(t)
  const cases = {
    '301 turns POST into GET': { code: 301, method: 'POST', arrives: 'GET' },
    '302 keeps PUT': { code: 302, method: 'PUT', arrives: 'PUT', body: { a: 1 } },
    '303 turns PUT into GET': { code: 303, method: 'PUT', arrives: 'GET' },
    '307 keeps POST': { code: 307, method: 'POST', arrives: 'POST', body: { a: 1 } },
    '308 keeps a method in lower case': {
      code: 308,
      method: 'post',
      arrives: 'POST',
      body: { a: 1 }
    }
  }
  for (const [label, { code, method, arrives, body }] of Object.entries(cases)) {
    const page = await tab.inject({
      method,
      url: `/go/${code}#top`,
      query: { to: '../echo/' },
      payload: { a: 1 }
    })
    const echo = page.json()
    t.strictSame(
      { url: page.url, method: echo.method, body: echo.body },
      { url: '/echo/#top', method: arrives, body },
      label
    )
  }
  const head = await tab.inject({ method: 'HEAD', url: '/go/303?to=/echo/' })
  t.match(head, { statusCode: 200, body: /^$/ })
  const toOtherSite = await tab.inject('/go/302?to=https://pay.example/')
  t.match(toOtherSite, { statusCode: 302, headers: { location: 'https://pay.example/' } })
  await t.rejects(tab.inject('/go/302'), { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /loop/ })
})

t.test("it takes inject's ways to name a URL", async t => {
  const { tab } = await startEchoApp(t)
  const byPath = await tab.inject({ path: '/echo/', query: 'a=1' })
  t.match(byPath.json(), { url: '/echo/?a=1', host: 'localhost', site: 'none', referer: undefined })
  const byObject = await tab.inject({ url: { pathname: '/echo/b', query: { a: ['1', '2'] } } })
  t.match(byObject.json(), {
    url: '/echo/b?a=1&a=2',
    site: 'same-origin',
    referer: 'http://localhost/echo/?a=1'
  })
  const byFullObject = await tab.inject({
    url: { pathname: '/echo/', protocol: 'https', hostname: 'a.test', port: 8443 }
  })
  t.match(byFullObject.json(), { host: 'a.test:8443', site: 'cross-site' })
  const byAuthority = await tab.inject({ url: '/echo/', authority: 'b.test' })
  t.match(byAuthority.json(), { host: 'b.test' })
  const withoutUrl = await tab.inject({})
  t.equal(withoutUrl.url, '/')
  const response = { statusCode: 200, headers: {}, cookies: [], raw: { res: {} } }
  const appWithoutPlugin = { inject: async () => response, server: {} }
  t.match(await openTab(appWithoutPlugin).inject('/'), { deferred: {} })
})
