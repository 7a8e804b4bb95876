import fastifyCookie from '@fastify/cookie'
import Fastify from 'fastify'
import deferred from 'fastify-deferred'
import statusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, endSession, sessionData } from '../../support/app.js'
import { batchCookies, cookie, cookieWithStore, memory, noSession } from '../../support/backends.js'
import { urlEncoded } from '../../support/bodies.js'
import { Browser } from '../../support/browser.js'
import { htmx, navigation, post, script } from '../../support/headers.js'
import { buildUnderHelmet, measuring } from '../../support/heads.js'

const form = (length, { headers }) => {
  const body = urlEncoded({ title: 'Dune', review: 'r'.repeat(length) })
  return { ...body, method: 'POST', headers: { ...headers, ...body.headers } }
}

async function start(t, backend, options) {
  const { origin, problems } = await buildUnderHelmet(t, backend, options)
  const server = measuring(origin)
  return { server, problems, browser: new Browser(server) }
}

for (const makeBackend of [cookie, batchCookies, noSession]) {
  t.test(`a form of any length comes back within the bound, on ${makeBackend.name}`, async t => {
    const { server, browser } = await start(t, makeBackend())
    const faults = []
    for (const more of [{}, { 'x-own': 1500 }, { 'x-late': 1500 }]) {
      for (let length = 0; length < 3000; length += 100) {
        const held = new Set(browser.cookies.keys())
        const { location, setCookies } = await browser.go(
          '/form',
          undefined,
          form(length, htmx('/new', more))
        )
        const needless = setCookies.filter(
          line => /^[^=]+=;/.test(line) && !held.has(line.split('=')[0])
        )
        const bytes = server.headBytes
        if (
          bytes > 4096 ||
          needless.length > 0 ||
          (await browser.json(location)).form?.values.title !== 'Dune'
        ) {
          faults.push({ more, length, bytes, needless })
        }
      }
    }
    t.strictSame(faults, [])
  })

  t.test(
    `maxHeaderBytes makes more room, up to the limit of one cookie, on ${makeBackend.name}`,
    async t => {
      const { browser } = await start(t, makeBackend(), { maxHeaderBytes: 16_384 })
      const omitted = async length => {
        const { location, setCookies } = await browser.go(
          '/form',
          undefined,
          form(length, navigation('/new', { 'x-own': 3000 }))
        )
        t.ok(setCookies.every(line => line.split(';')[0].length <= 4096))
        return (await browser.json(location)).form.omitted
      }
      t.strictSame([await omitted(2300), await omitted(3500)], [undefined, ['review']])
    }
  )
}

for (const makeBackend of [memory, cookie, cookieWithStore, batchCookies]) {
  t.test(`a reply that fits without a message fits with one, on ${makeBackend.name}`, async t => {
    const { server, browser, problems } = await start(t, makeBackend(), { htmxEvent: 'deferred' })
    const faults = []
    for (const [request, answer] of [
      [navigation, reply => reply.redirect('/next')],
      [script, reply => reply.send({})],
      [htmx, reply => reply.send('')]
    ]) {
      for (let own = 2400; own < 3500; own += 20) {
        const sizes = []
        for (const text of [undefined, 'Saved'.padEnd(200)]) {
          await browser
            .copy()
            .go(
              '/',
              (_request, reply) => answer(text ? reply.deferMessage('info', text) : reply),
              post(request('/books', { 'x-own': own }))
            )
          sizes.push(server.headBytes)
        }
        if (sizes[0] <= 4096 && sizes[1] > 4096) faults.push([request.name, own, ...sizes])
      }
    }
    t.strictSame(faults, [])
    const others = problems().filter(({ msg }) => !/no room for Cache-Control/.test(msg))
    t.strictSame([...new Set(others.map(({ err }) => err.code))], ['FST_DEFERRED_DROPPED'])
  })
}

t.test(
  'unread messages in a cookie session never pass the bound, and the user stays signed in',
  async t => {
    const { server, browser } = await start(t, cookie())
    await browser.go('/', request => request.session.set('user', 'Ann') ?? 'done')
    let [url, largest] = ['', 0]
    for (let n = 0; n < 40; n++) {
      url = await browser.defer({ n })
      largest = Math.max(largest, server.headBytes)
    }
    t.strictSame(
      [largest <= 4096, await browser.json(url), (await browser.json('/', sessionData)).user],
      [true, { n: 39 }, 'Ann']
    )
  }
)

t.test(
  "a session that the app changes is written even where there is no room for the plugin's part",
  async t => {
    const { browser } = await start(t, cookie())
    const { location } = await browser.go(
      '/',
      (request, reply) =>
        request.session.set('cart', 'c'.repeat(2080)) ??
        reply.deferred('a', 'a'.repeat(300)).redirect('/next')
    )
    t.strictSame([location, Object.keys(await browser.json('/', sessionData))], ['/next', ['cart']])
  }
)

t.test(
  "an app whose own head is larger is behind no such proxy, and keeps its messages; a Response's headers count",
  async t => {
    const { server, browser } = await start(t, batchCookies())
    t.strictSame(
      await browser.json(await browser.defer({ a: 1 }, '/', { headers: { 'x-own': 5000 } })),
      { a: 1 }
    )
    await browser.go(
      '/',
      (request, reply) =>
        reply.deferMessage('info', 'x'.repeat(2000)) &&
        new Response(null, {
          status: 303,
          headers: { location: '/next', 'x-own': 'x'.repeat(2000) }
        })
    )
    t.ok(server.headBytes <= 4096)
  }
)

t.test('an htmx event takes what room is left, and the rest waits', async t => {
  const { server, browser } = await start(t, memory(), { htmxEvent: 'deferred' })
  const call = (handler, more) =>
    browser.go('/', (request, reply) => handler(reply).send(''), post(htmx('/books', more)))
  const { headers } = await call(reply => reply.deferMessage('info', 'x'.repeat(3000)), {
    'x-late': 2000
  })
  t.match(
    [server.headBytes <= 4096, JSON.parse(headers['hx-trigger']).deferred.messages[0].text],
    [true, /^x{500,1500}…$/]
  )
  t.equal(
    (await call(reply => reply.deferred('long', 'x'.repeat(1500)), { 'x-own': 2000 })).headers[
      'hx-trigger'
    ],
    undefined
  )
  t.match(await browser.json('/books', undefined, navigation()), { long: /^x/ })
})

t.test('with no room to delete its cookie, a batch is still spent', async t => {
  const { browser } = await start(t, noSession())
  const url = await browser.defer({ a: 1 })
  t.strictSame(
    [
      await browser.json(url, undefined, { headers: { 'x-own': 3200 } }),
      browser.cookies.size,
      await browser.json(url)
    ],
    [{ a: 1 }, 1, {}]
  )
})

t.test('a page that has no room for no-store says so in the log', async t => {
  const { server, browser, problems } = await start(t, memory())
  const seen = new Set()
  for (let own = 2800; own < 3500; own += 20) {
    const url = await browser.defer({ a: 1 })
    const before = problems().length
    const { headers } = await browser.go(url, (_request, reply) => reply.allDeferred(), {
      headers: { 'x-own': own }
    })
    const warned = problems()
      .slice(before)
      .some(({ msg }) => /no room for Cache-Control. Raise maxHeaderBytes/.test(msg))
    if (server.headBytes <= 4096) {
      seen.add(`${headers['cache-control']}, ${warned ? 'warned' : 'quiet'}`)
    }
  }
  t.strictSame([...seen], ['no-store, quiet', 'undefined, warned'])
})

t.test(
  "a later entry point inherits the site's options, and may set them back to their defaults",
  async t => {
    for (const [options, expected] of [
      [{}, [false, '/shop/new']],
      [{ maxHeaderBytes: 4096, basePath: '' }, [true, '/new']]
    ]) {
      const app = Fastify()
      t.teardown(() => app.close())
      const secret = 's'.repeat(32)
      await app.register(fastifyCookie)
      await app.register(statusMessage, { secret, maxHeaderBytes: 16_384, basePath: '/shop' })
      await app.register(deferred, { secret, ...options })
      app.post(
        '/',
        {
          schema: { body: { type: 'object', required: ['isbn'] } },
          config: { deferForm: '/new' },
          preHandler: async (_request, reply) => {
            reply.header('x-own', 'x'.repeat(2000))
          }
        },
        () => 'saved'
      )
      app.get('/new', (_request, reply) => reply.deferredForm().field('review'))

      const { headers, cookies } = await app.inject({
        method: 'POST',
        url: '/',
        headers: { accept: 'text/html' },
        payload: { review: 'r'.repeat(2000) }
      })
      const [path, query] = headers.location.split('?')
      const page = await app.inject({
        url: `/new?${query}`,
        cookies: { [cookies[0].name]: cookies[0].value }
      })
      t.strictSame([page.json().withheld, path], expected)
    }
  }
)

t.test('long forms of several tabs at once leave two cookies', async t => {
  const { browser } = await start(t, noSession())
  await Promise.all(
    [0, 1, 2, 3, 4].map(() => browser.go('/form', undefined, form(1900, navigation('/new'))))
  )
  t.strictSame([...browser.cookies.keys()].sort(), ['deferred~long1', 'deferred~long2'])
})

t.test(
  "the plugin's cookies follow those of a cookie session, from the first request on",
  async t => {
    const shared = { path: '/', sameSite: 'None', secure: true, partitioned: true, maxAge: 3600 }
    const framed = post(script('/books', { 'sec-fetch-storage-access': 'none' }))
    const save = (request, reply) => reply.deferred('a', 1).send({})
    for (const [makeBackend, options] of [
      [cookie],
      [batchCookies],
      [batchCookies, { cookie: shared }]
    ]) {
      const { browser, problems } = await build(t, {
        backend: makeBackend(),
        session: { cookie: shared },
        options
      })
      const { setCookies } = await browser.go('/', save, framed)
      t.strictSame(
        [
          setCookies.length,
          setCookies.filter(line => !line.endsWith('Secure; Partitioned; SameSite=None')),
          problems()
        ],
        [2, [], []]
      )
    }

    const { browser } = await build(t, { backend: batchCookies() })
    const { setCookies } = await browser.go(
      '/',
      (request, reply) => request.session.options({ sameSite: 'none' }) ?? save(request, reply),
      framed
    )
    t.match(setCookies, { length: 2, 0: /SameSite=None$/ }, "also a request's own options")
    t.match(
      (await browser.go('/', async request => (await endSession(request)) ?? {})).setCookies,
      { length: 2 }
    )
  }
)

t.test('where they cannot, a frame gets one warning that names the option', async t => {
  for (const [options, expected] of [
    [{}, 1],
    [{ cookie: { sameSite: 'lax' } }, 0]
  ]) {
    const { browser, problems } = await build(t, { backend: noSession(), options })
    await browser.defer({ a: 1 }, '/', navigation('/books'))
    t.equal(problems().length, 0)
    for (let n = 0; n < 2; n++) {
      await browser.defer({ a: 1 }, '/', navigation('/books', { 'sec-fetch-dest': 'iframe' }))
    }
    t.equal(
      problems().filter(({ msg }) => /cookie: \{ sameSite: 'none'/.test(msg)).length,
      expected
    )
  }
  await t.rejects(build(t, { options: { cookie: { httpOnly: true, samesite: 'none' } } }), {
    code: 'FST_DEFERRED_INVALID_OPTION',
    message: /unknown key "samesite"/
  })
})
