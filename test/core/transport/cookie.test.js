import fastifyCookie from '@fastify/cookie'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build, clock, render, runScript } from '../../support/app.js'
import { cookie, slowRecords, storeObject } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import {
  fromOutside,
  htmx,
  image,
  navigation,
  overPlainHttp,
  post,
  script,
  turbo,
  withoutReferer
} from '../../support/headers.js'
import { senders } from '../../support/senders.js'

const save = (request, reply) => reply.deferred('a', 1).send({})
const saveAndGo = url => (request, reply) => reply.deferred('a', 1).redirect(url, 303)
const tokenCookies = ({ setCookies }) => setCookies.filter(line => line.startsWith('dpdid.'))
const held = browser => Array.from(browser.cookies).filter(([name]) => name.startsWith('dpdid.'))

/** Whether a message set by one request is shown to another. */
async function reaches(t, setter, [url, request], handler = save, config) {
  const { browser } = await build(t, config)
  await browser.go('/save', handler, setter)
  return (await browser.json(url, undefined, request)).a === 1
}

t.test('who takes a message that a script on /books has left', async t => {
  const caller = post(script('/books'))
  const inertia = (from, more) => script(from, { 'x-inertia': 'true', ...more })
  for (const [expected, name, ...load] of [
    [
      true,
      'a reload whose address has a spent token',
      `/books?dpdid=${'x'.repeat(21)}`,
      navigation('/older', { 'cache-control': 'max-age=0' })
    ],
    [
      true,
      'a frame',
      '/next',
      navigation('/books', { 'sec-fetch-dest': 'iframe', 'sec-fetch-mode': 'nested-navigate' })
    ],
    [
      true,
      "a service worker's page load",
      '/next',
      navigation('/books', { 'sec-fetch-dest': 'empty' })
    ],
    [true, 'a link that sends no Referer', '/next', withoutReferer(navigation('/books'))],
    [true, 'a Turbo visit', '/next', turbo('/books', 'id')],
    [true, 'a boosted link', '/next', htmx('/books', { 'hx-boosted': 'true' })],
    [true, 'an Inertia visit', '/next', inertia('/books')],
    [false, 'a Turbo frame', '/next', turbo('/books', 'id', { 'turbo-frame': 'list' })],
    [true, "Turbo's prefetch", '/next', turbo('/books', 'id', { 'x-sec-purpose': 'prefetch' })],
    [false, 'an htmx poll', '/books', htmx('/books', { accept: 'text/html' })],
    [
      false,
      "Inertia's partial reload",
      '/books',
      inertia('/books', { 'x-inertia-partial-component': 'Books' })
    ],
    [
      false,
      'the reload of a tab that once came from /books',
      '/other',
      navigation('/books', { 'cache-control': 'max-age=0' })
    ],
    [
      false,
      "a link from another site's /books",
      '/other',
      navigation(undefined, {
        'sec-fetch-site': 'cross-site',
        referer: 'https://other.example/books'
      })
    ],
    [
      false,
      'a link from an app',
      '/other',
      navigation(undefined, { referer: 'android-app://mail/books' })
    ],
    [
      false,
      'the same path on another host',
      '/books',
      navigation(undefined, { host: 'tenant.example' })
    ],
    [false, 'a client that is no browser', '/books', {}]
  ]) {
    t.equal(await reaches(t, caller, load), expected, name)
  }
})

t.test('where the page is unknown, the next page load gets the values', async t => {
  t.ok(await reaches(t, withoutReferer(post(script('/books'))), ['/other', navigation()]))
  t.notOk(
    await reaches(t, withoutReferer(post(script('/books'))), ['/other', script('/books')]),
    'but no poll'
  )
})

t.test('on a site whose Referer is only its origin', async t => {
  t.ok(
    await reaches(t, post(script('/')), [
      '/books',
      navigation('/', { 'cache-control': 'max-age=0' })
    ])
  )
  t.ok(
    await reaches(t, post(htmx('/', { 'hx-current-url': 'http://localhost/books' })), [
      '/books',
      navigation()
    ])
  )
  t.notOk(
    await reaches(t, post(htmx('/', { 'hx-current-url': 'http://localhost/' })), [
      '/books',
      navigation()
    ]),
    'the true home page is known'
  )
})

t.test('flash messages that the target of HX-Location leaves unread go on from there', async t => {
  const { browser } = await build(t, { plugins: [[fastifyFlash]] })
  const { headers } = await browser.go(
    '/save',
    (request, reply) => request.flash('info', 'a') && reply.header('HX-Location', '/list').send(),
    post(htmx('/form'))
  )
  await browser.json(headers['hx-location'], () => ({}), htmx('/form'))
  t.strictSame(await browser.json('/next', senders.flash.read, navigation('/list')), ['a'])
})

t.test('over plain HTTP, which has no Sec-Fetch headers', async t => {
  const caller = overPlainHttp(post(script('/books')))
  t.ok(await reaches(t, caller, ['/next', overPlainHttp(navigation('/books'))]))
  t.ok(await reaches(t, withoutReferer(caller), ['/next', overPlainHttp(navigation())]))
  t.notOk(await reaches(t, caller, ['/next', overPlainHttp(navigation('/other'))]))
  t.notOk(
    await reaches(t, caller, [
      '/books',
      overPlainHttp(script('/books', { accept: 'text/html', 'x-requested-with': 'XMLHttpRequest' }))
    ])
  )
  t.notOk(await reaches(t, overPlainHttp(image('/books')), ['/books', navigation()]))

  const leave = [overPlainHttp(post(navigation('/cart'))), saveAndGo('https://pay.example/')]
  for (const [expected, request] of [
    [true, fromOutside()],
    [true, navigation('/cart')],
    [false, navigation('/other')]
  ]) {
    t.equal(await reaches(t, leave[0], ['/thanks', overPlainHttp(request)], leave[1]), expected)
  }

  const { browser } = await build(t, { plugins: [[fastifyFlash]] })
  const bare = overPlainHttp(navigation())
  await browser.json(
    await browser.redirectAfter(request => request.flash('info', 'a'), '/save', bare),
    () => ({}),
    bare
  )
  t.strictSame(await browser.json('/anywhere', senders.flash.read, bare), ['a'])
})

t.test('replies that set no cookie', async t => {
  const { browser } = await build(t)
  const caller = post(script('/books'))
  for (const [name, handler, request] of [
    ['to a client that is no browser', save, { headers: { 'sec-fetch-mode': 'cors' } }],
    ['to a prefetch', save, script('/books', { purpose: 'prefetch' })],
    ['to an image', saveAndGo('https://other.example/'), image('/books')],
    ['a page', save, navigation('/books')],
    ['a redirect that a browser follows', saveAndGo('/next'), post(navigation('/books'))],
    ['a redirect that htmx follows', saveAndGo('/next'), post(htmx('/books'))],
    ["a Turbo form's redirect to another page", saveAndGo('/next'), post(turbo('/books', 'id'))],
    [
      'a redirect that leaves the web',
      saveAndGo('mailto:a@shop.example'),
      post(navigation('/books'))
    ],
    ['values that were taken', (request, reply) => reply.deferred('a', 1).allDeferred(), caller],
    [
      'values that were peeked at',
      (request, reply) => reply.deferred('a', 1).peekDeferred(),
      caller
    ],
    [
      'values that a fragment shows',
      (request, reply) => reply.deferred('a', 1).view({ raw: '<%= deferred.a %>' }),
      caller
    ],
    [
      'values that were given to a link',
      (request, reply) => reply.deferred('a', 1).deferredParam(),
      caller
    ]
  ]) {
    t.strictSame(tokenCookies(await browser.go('/save', handler, request)), [], name)
  }
})

t.test('a fragment spends only the values that it shows', async t => {
  const { browser } = await build(t)
  const fragment = source => (request, reply) =>
    render(source)(
      request,
      reply.deferred('shown', 1).deferred('left', 2).deferMessage('info', 'Saved')
    )
  await browser.go(
    '/save',
    fragment('<%= deferred.shown %><%= deferred.messages[0].text %>'),
    post(htmx('/books'))
  )
  t.strictSame(await browser.json('/books', undefined, navigation()), { left: 2 })
})

t.test(
  "a script's message waits for 30 seconds, in a small HttpOnly cookie that goes when it is taken",
  async t => {
    const time = clock(t)
    const { browser } = await build(t)
    const response = await browser.go('/save', save, post(script(`/books?${'q'.repeat(3000)}`)))
    t.match(tokenCookies(response), {
      length: 1,
      0: /^dpdid\.[\da-f]=[\w.-]{35,45}; Max-Age=30; Path=\/; HttpOnly; SameSite=Lax$/
    })
    t.equal(response.headers['cache-control'], 'no-store')

    await browser.go('/save', save, post(script('/books')))
    time.advance(29_000)
    await browser.json('/books', () => ({}), navigation())
    t.equal(
      (
        await browser.go(
          '/books',
          (request, reply) => reply.allDeferred() && reply.code(500).send(),
          navigation()
        )
      ).status,
      500
    )
    t.strictSame(
      [await browser.json('/books', undefined, navigation()), held(browser).length],
      [{ a: 1 }, 1],
      'a page that reads nothing and an error both leave it'
    )
    await browser.go('/save', save, post(script('/books')))
    time.advance(30_001)
    t.strictSame(await browser.json('/books', undefined, navigation()), {})
  }
)

t.test('an error after the headers were written leaves the cookie too', async t => {
  const failOnce = async (request, reply) => {
    if (reply.statusCode < 500) throw new Error('late')
  }
  const { browser } = await build(t, {
    after: app => {
      app.get('/late', { onSend: failOnce }, runScript)
    }
  })
  for (const key of 'ab') {
    await browser.go(
      '/save',
      (request, reply) => reply.deferred(key, 1).send({}),
      post(script('/books'))
    )
  }
  t.equal((await browser.go('/late', undefined, navigation('/books'))).status, 500)
  t.strictSame(await browser.json('/books', undefined, navigation()), { a: 1, b: 1 })
})

t.test('a script that follows the redirect and shows the page leaves no cookie behind', async t => {
  const { browser } = await build(t)
  const { location } = await browser.go('/save', saveAndGo('/next'), post(script('/books')))
  t.strictSame(
    [
      held(browser).length,
      await browser.json(location, undefined, script('/books')),
      held(browser)
    ],
    [1, { a: 1 }, []]
  )
})

t.test('a request that the cookie is not meant for makes no store call', async t => {
  const backend = storeObject()
  const { browser } = await build(t, { backend })
  await browser.go('/save', save, post(script('/books')))
  backend.storage.calls.length = 0
  for (const load of [
    ['/books', script('/books')],
    ['/other', navigation('/other')],
    ['/other', fromOutside()]
  ]) {
    await browser.json(load[0], undefined, load[1])
  }
  t.strictSame(backend.storage.calls, [])
})

t.test('32 calls in a row all show, and a burst of 200 stays small', async t => {
  const { browser } = await build(t, { backend: slowRecords() })
  const call = (client, n) =>
    client.go(
      '/save',
      (request, reply) => reply.deferMessage('info', String(n)).send({}),
      post(script('/books'))
    )
  const shown = async () =>
    (await browser.json('/books', (request, reply) => reply.deferredMessages(), navigation())).map(
      ({ text }) => Number(text)
    )
  const { now } = Date
  const frozen = now()
  Date.now = () => frozen
  t.teardown(() => {
    Date.now = now
  })

  for (let n = 0; n < 32; n++) await call(browser, n)
  t.strictSame(
    await shown(),
    Array.from({ length: 32 }, (_, n) => n),
    'in order, even within one millisecond'
  )
  Date.now = now
  for (let n = 0; n < 40; n++) await call(browser, n)
  t.ok(held(browser).flat().join('; ').length < 1536)
  t.match(await shown(), { length: 32, 31: 39 })

  await Promise.all(Array.from({ length: 200 }, (_, n) => call(browser, n)))
  t.strictSame([held(browser).length, (await shown()).length, held(browser)], [16, 16, []])
})

t.test(
  "a call takes a free name, wherever other visitors have left the process's turn",
  async t => {
    const { app, browser } = await build(t)
    await browser.go('/save', save, post(script('/books')))
    for (let n = 0; n < 15; n++) await new Browser(app).go('/save', save, post(script('/books')))
    await browser.go('/save', save, post(script('/books')))
    t.equal(held(browser).length, 2)
  }
)

t.test('junk in the cookie is no error, and no way into another session', async t => {
  const { app, browser, problems } = await build(t)
  await browser.go('/save', save, post(script('/books')))
  const [[name, value]] = held(browser)
  const stranger = new Browser(app)
  for (const junk of [
    value,
    '',
    '%',
    '~~~',
    'n...',
    `${value}~`.repeat(50),
    value.replace(/\w+$/, 'z'.repeat(10)),
    value.replace(/\w+$/, 'z'.repeat(99))
  ]) {
    stranger.cookies.set(name, junk)
    t.equal((await stranger.go('/save', save, post(script('/other')))).status, 200)
    t.strictSame(await stranger.json('/books', undefined, navigation()), {})
  }
  t.strictSame([await browser.json('/books', undefined, navigation()), problems()], [{ a: 1 }, []])
})

t.test("the attributes follow the session's cookie, unless the option gives them", async t => {
  const attributes = async (config, more) => {
    const { browser } = await build(t, { server: { trustProxy: true }, ...config })
    return tokenCookies(await browser.go('/app/save', save, post(script('/app', more))))[0].replace(
      /^.*?Max-Age=30; /,
      ''
    )
  }
  const https = { 'x-forwarded-proto': 'https' }
  const session = {
    cookie: {
      domain: 'shop.test',
      path: '/app',
      sameSite: 'strict',
      secure: true,
      partitioned: true
    }
  }
  t.equal(
    await attributes({ session }, https),
    'Domain=shop.test; Path=/app; HttpOnly; Secure; Partitioned; SameSite=Strict'
  )
  const given = {
    domain: 'a.shop.test',
    path: '/',
    sameSite: 'lax',
    secure: false,
    partitioned: false
  }
  t.equal(
    await attributes({ session, options: { cookie: given } }, https),
    'Domain=a.shop.test; Path=/; HttpOnly; SameSite=Lax'
  )
  t.equal(await attributes({ backend: cookie() }, https), 'Path=/; HttpOnly; Secure; SameSite=Lax')
  t.equal(
    await attributes({
      backend: cookie(),
      options: { cookie: { sameSite: 'none', domain: undefined } }
    }),
    'Path=/; HttpOnly; Secure; SameSite=None'
  )
})

t.test("the app's settings of @fastify/cookie and its own Set-Cookie change nothing", async t => {
  const app = Fastify()
  t.teardown(() => app.close())
  await app.register(fastifyCookie, {
    secret: 's'.repeat(32),
    hook: false,
    parseOptions: { signed: true, path: '/elsewhere' }
  })
  await app.register(fastifyDeferred, { secret: 's'.repeat(32) })
  app.all('/*', runScript)
  const browser = new Browser(app)
  await browser.go(
    '/save',
    (request, reply) => {
      reply.raw.setHeader('set-cookie', 'own=1')
      return save(request, reply)
    },
    post(script('/books'))
  )
  t.strictSame(
    [await browser.json('/books', undefined, navigation()), [...browser.cookies]],
    [{ a: 1 }, [['own', '1']]]
  )
  t.strictSame(await new Browser(app).json(`/?dpdid=${'x'.repeat(21)}`), {})
})

t.test('what a Turbo visit does not read is there when the page is loaded again', async t => {
  const { browser } = await build(t)
  await browser.go('/save', saveAndGo('/books'), post(turbo('/books', 'id')))
  await browser.json('/books', () => ({}), turbo('/books', 'id'))
  t.strictSame(
    [await browser.json('/books', undefined, navigation()), held(browser)],
    [{ a: 1 }, []]
  )
})

t.test('a Turbo form on a site that sends no Referer keeps its URL too', async t => {
  t.ok(
    await reaches(
      t,
      withoutReferer(post(turbo('/books', 'id'))),
      ['/books', turbo('/books', 'id')],
      saveAndGo('/books')
    )
  )
})

t.test("tokenIn: 'query' never sets the cookie", async t => {
  const { browser } = await build(t, { options: { tokenIn: 'query' } })
  for (const [handler, request] of [
    [save, script('/books')],
    [saveAndGo('https://pay.example/'), navigation('/books')]
  ]) {
    t.strictSame(tokenCookies(await browser.go('/save', handler, request)), [])
  }
  const response = await browser.go('/save', saveAndGo('/books'), post(turbo('/books', 'id')))
  t.strictSame([tokenCookies(response), await browser.json(response.location)], [[], { a: 1 }])
})

t.test(
  "tokenIn: 'cookie' leaves every URL as it is, and addresses the cookie to the target",
  async t => {
    for (const { plugin, set, read } of Object.values(senders)) {
      const { browser } = await build(t, { plugins: [[plugin, { tokenIn: 'cookie' }]] })
      for (const [header, setter, follower] of [
        ['location', {}, {}],
        ['location', post(navigation('/form')), navigation('/form')],
        ['location', post(htmx('/form')), htmx('/form')],
        ['hx-location', post(htmx('/form')), htmx('/form')],
        ['hx-redirect', post(htmx('/form')), navigation('/form')]
      ]) {
        const { headers } = await browser.go(
          '/books/save',
          (request, reply) =>
            set(reply, 'Saved') ?? reply.code(303).header(header, 'é?q=1#top').send(),
          setter
        )
        t.equal(headers[header], 'é?q=1#top')
        const pages = []
        for (const url of ['/books', '/books/%C3%A9?q=1', '/books/%C3%A9?q=1']) {
          pages.push(await browser.json(url, read, follower))
        }
        t.strictSame(pages, [[], ['Saved'], []], header)
      }
    }

    const config = { options: { tokenIn: 'cookie' } }
    t.notOk(
      await reaches(
        t,
        post(navigation('/form')),
        ['/books', script('/books')],
        saveAndGo('/books'),
        config
      ),
      'a poll of the target takes nothing'
    )
    const { browser } = await build(t, config)
    const prefetch = await browser.go(
      '/save',
      saveAndGo('/books'),
      navigation('/form', { 'sec-purpose': 'prefetch' })
    )
    t.strictSame([prefetch.location, tokenCookies(prefetch)], ['/books', []])
    const [link] = await browser.json('/', (request, reply) => [
      reply.deferred('a', 1).deferredUrl('/books')
    ])
    t.strictSame(await browser.json(link), { a: 1 }, 'a link still has the token')
  }
)

t.test('a request line that is no path is no error', async t => {
  for (const url of ['*', 'http://localhost/books']) {
    const { browser, problems } = await build(t, {
      before: app =>
        app.addHook('onRequest', async request => {
          request.raw.originalUrl = url
        })
    })
    await browser.go('/save', save, post(script('/books')))
    t.strictSame(
      [await browser.json('/books', undefined, navigation()), problems()],
      [url === '*' ? {} : { a: 1 }, []]
    )
  }
})

t.test(
  'with several redirect headers the cookie is for Location, which the browser follows, whichever was set first',
  async t => {
    const { browser } = await build(t, { options: { tokenIn: 'cookie' } })
    const headers = { accept: 'text/html' }
    await browser.redirectAfter(
      (request, reply) => {
        reply.deferred('a', 1).header('HX-Redirect', '/elsewhere')
      },
      '/save',
      { headers }
    )
    t.strictSame(await browser.json('/next', undefined, { headers }), { a: 1 })
  }
)
