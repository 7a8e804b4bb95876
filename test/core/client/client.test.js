import fastifyDeferred, { backUrl } from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import Fastify from 'fastify'
import { addSessions, build, runScript } from '../../support/app.js'
import { Browser } from '../../support/browser.js'
import {
  fromOutside,
  htmx,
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
const ROUTES = ['/', '/save', '/books', '/books/:id/edit', '/next']

/** An app with only these routes. `shows` answers whether a request gets the value. */
async function start(
  t,
  { routes = ROUTES, options, session, server, plugin = fastifyDeferred, hook } = {}
) {
  const logs = []
  const app = Fastify({
    logger: { level: 'debug', stream: { write: line => logs.push(JSON.parse(line).msg) } },
    ...server
  })
  t.teardown(() => app.close())
  await addSessions(app, undefined, session)
  await app.register(plugin, options)
  if (hook) app.addHook(...hook)
  for (const route of routes) app.all(route, runScript)
  const browser = new Browser(app)
  return {
    browser,
    logs,
    shows: async (url, request) => (await browser.json(url, undefined, request)).a === 1
  }
}

const underWorker = from =>
  navigation(from, {
    'sec-fetch-dest': 'empty',
    'sec-fetch-mode': 'same-origin',
    'upgrade-insecure-requests': '1'
  })
const unpoly = (from, more) => script(from, { 'x-up-version': '3.14.3', ...more })

t.test("who takes, and who only sees, a script's message from /books", async t => {
  for (const [expected, name, url, request] of [
    ['takes', 'Firefox under a service worker', '/books', underWorker('/books')],
    [
      'nothing',
      'a poll for HTML under one',
      '/books',
      script('/books', { 'sec-fetch-mode': 'same-origin', accept: 'text/html' })
    ],
    [
      'takes',
      'up.follow',
      '/next',
      unpoly('/books', { 'x-up-target': '.list', 'x-up-fail-target': 'main' })
    ],
    ['takes', 'up.render', '/next', unpoly('/books')],
    ['takes', 'the same without a Referer', '/next', withoutReferer(unpoly('/books'))],
    ['nothing', "Unpoly's poll", '/next', unpoly('/books', { 'x-up-target': '.count' })],
    [
      'nothing',
      "Unpoly's poll of the whole page",
      '/books',
      unpoly('/books', { 'x-up-target': 'main' })
    ],
    ['sees', "Turbo's prefetch", '/next', turbo('/books', 'id', { 'x-sec-purpose': 'prefetch' })],
    [
      'nothing',
      "Turbo's prefetch for a frame",
      '/next',
      turbo('/books', 'id', { 'x-sec-purpose': 'prefetch', 'turbo-frame': 'list' })
    ],
    [
      'sees',
      'a speculation rule',
      '/next',
      navigation('/books', { 'sec-purpose': 'prefetch;prerender', 'sec-fetch-site': 'none' })
    ],
    [
      'sees',
      'the same without a Referer',
      '/next',
      navigation(undefined, { 'sec-purpose': 'prefetch' })
    ],
    ['sees', "htmx's preload", '/next', script('/books', { 'hx-preloaded': 'true' })],
    [
      'nothing',
      'a prefetch from another page',
      '/next',
      turbo('/books/1/edit', 'id', { 'x-sec-purpose': 'prefetch' })
    ],
    ['nothing', 'a link from a page that has no route', '/next', navigation('/nowhere')],
    ['nothing', 'a HEAD', '/books', { ...navigation('/books'), method: 'HEAD' }]
  ]) {
    const { browser, shows } = await start(t)
    await browser.go(
      '/save',
      (request, reply) => reply.deferred('b', 2).send({}),
      post(script('/books'))
    )
    await browser.go('/save', save, post(script('/books')))
    const saw = (await browser.go(url, undefined, request)).body === '{"b":2,"a":1}'
    const isLeft = await shows('/books', navigation())
    t.strictSame(
      [saw, isLeft],
      { takes: [true, false], sees: [true, true], nothing: [false, true] }[expected],
      name
    )
  }
})

t.test('a debug line says why a message was passed over, and when its page is unknown', async t => {
  const { browser, logs, shows } = await start(t)
  await browser.go('/save', save, post(script('/books/1/edit')))
  t.notOk(await shows('/books/2/edit', navigation('/books/2/edit')))
  t.notOk(await shows('/books/1/edit', script('/books/1/edit')))
  await browser.go('/save', save, post(script('/shop/books')))
  t.match(
    logs.filter(text => /message/.test(text)),
    [
      /passed over: it is for another page.*basePath/,
      /passed over: this request is no page load/,
      /no page load/,
      /unknown.*basePath/
    ]
  )
})

t.test('behind a prefix that nobody has named', async t => {
  for (const routes of [ROUTES, [...ROUTES, '/*'], [...ROUTES, '/:lang/:page']]) {
    const { browser, shows } = await start(t, { routes })
    for (const [url, from] of [
      ['/books', '/shop/older'],
      ['/next', '/shop/books']
    ]) {
      await browser.go('/save', save, post(script('/shop/books')))
      t.strictSame(
        [
          await shows(url, script(from)),
          await shows(url, navigation(from)),
          await shows(url, navigation(from))
        ],
        [false, true, false],
        `${routes.at(-1)}, then ${url}`
      )
    }

    const byCookie = await start(t, { routes, options: { tokenIn: 'cookie' } })
    for (const sender of [navigation('/shop/books'), htmx('/shop/books')]) {
      await byCookie.browser.go('/save', saveAndGo('/shop/next'), post(sender))
      t.strictSame(
        [await byCookie.shows('/next', sender), await byCookie.shows('/next', sender)],
        [true, false]
      )
    }

    const flash = await start(t, { routes, plugin: fastifyFlash })
    const url = await flash.browser.redirectAfter(
      request => request.flash('info', 'a'),
      '/save',
      post(navigation('/shop/books'))
    )
    await flash.browser.json(url, () => ({}), navigation('/shop/books'))
    t.strictSame(await flash.browser.json('/books', senders.flash.read, navigation('/shop/next')), [
      'a'
    ])
  }
})

t.test('a page that the process has served needs no guess', async t => {
  const rewriteUrl = ({ url }) => url.replace(/^\/en/, '')
  for (const [config, page, other] of [
    [{ routes: ['/save', '/settings', '/:org/settings'] }, '/acme/settings', '/settings'],
    [{ server: { rewriteUrl } }, '/en/books/1/edit', '/en/books/2/edit']
  ]) {
    const { browser, shows } = await start(t, config)
    await browser.json(page, undefined, navigation())
    await browser.go('/save', save, post(script(page)))
    t.strictSame(
      [await shows(other, navigation(other)), await shows(page, navigation())],
      [false, true]
    )
  }
})

t.test('a trailing slash, and a proxy that rewrites escapes', async t => {
  const { browser, shows } = await start(t, {
    server: { routerOptions: { ignoreTrailingSlash: true } }
  })
  for (const [page, asked] of [
    ['/books/', '/books/'],
    ['/books/ann%40%c3%a9/edit', '/books/ann@%C3%A9/edit']
  ]) {
    await browser.go('/save', save, post(script(page)))
    t.strictSame(
      [await shows('/next', navigation()), await shows(asked, navigation())],
      [false, true]
    )
  }
})

t.test('behind an unnamed prefix, the pages of a catch-all route are told apart', async t => {
  const { browser } = await build(t)
  const page = (url, from) => browser.json(url, undefined, navigation(from))
  await page('/books/1/edit')
  await browser.go(
    '/save',
    (_request, reply) => reply.deferred('a', 1).send({}),
    post(script('/shop/books/1/edit'))
  )
  t.strictSame(
    [await page('/books/2/edit', '/shop/books/2/edit'), await page('/books/1/edit')],
    [{}, { a: 1 }]
  )
})

t.test('with basePath, pages under the prefix are told apart', async t => {
  for (const basePath of ['/shop', '/shop/', () => '/shop']) {
    const { browser, shows } = await start(t, { options: { basePath, tokenIn: 'cookie' } })
    await browser.go('/save', save, post(script('/shop/books/1/edit')))
    t.strictSame(
      [
        await shows('/books/2/edit', navigation('/shop/books/2/edit')),
        await shows('/next', navigation('/shop/books/1/edit'))
      ],
      [false, true]
    )
    for (const [target, url] of [
      ['/shop/books', '/books'],
      ['books', '/books'],
      ['/shop', '/']
    ]) {
      t.equal(
        (await browser.go('/save', saveAndGo(target), post(navigation('/shop/next')))).location,
        target
      )
      t.strictSame(
        [
          await shows('/next', navigation('/shop/next')),
          await shows(url, navigation('/shop/next'))
        ],
        [false, true]
      )
    }
    t.strictSame(
      await browser.json(
        '/save',
        request => [backUrl(request, 'outside')],
        post(navigation('/blog'))
      ),
      ['outside']
    )
  }
  for (const basePath of ['shop', '//other.example', '/a?b', 1]) {
    await t.rejects(build(t, { options: { basePath } }), {
      code: 'FST_DEFERRED_INVALID_OPTION',
      message: /basePath/
    })
  }
})

t.test(
  'a prefix from a header never leads off the site, and holds for every entry point',
  async t => {
    const basePath = request =>
      request.headers['x-prefix'] === 'throw' ? JSON.parse('no') : request.headers['x-prefix']
    const { browser, problems } = await build(t, {
      plugins: [[fastifyFlash, { basePath }], [fastifyDeferred]],
      after: app => {
        app.post(
          '/books',
          { schema: { body: { type: 'object' } }, config: { deferForm: '/new' } },
          () => 'saved'
        )
      }
    })
    for (const [prefix, expected] of [
      ['/shop', '/shop/new'],
      ['/a b/../é', '/%C3%A9/new'],
      ...[
        '//other.example',
        '/\\other.example',
        '/.//other.example',
        '/\t/other.example',
        'https://other.example',
        '@other.example',
        '/x#',
        'throw'
      ].map(text => [text, '/new'])
    ]) {
      t.equal(
        (
          await browser.go('/books', undefined, post(navigation(undefined, { 'x-prefix': prefix })))
        ).location.split('?')[0],
        expected,
        prefix
      )
    }
    t.match(problems(), { length: 1, 0: { msg: /basePath function threw/ } })
  }
)

t.test(
  "behind a bare proxy_pass, a redirect to the site's public URL keeps its message",
  async t => {
    const sender = post(
      navigation(undefined, {
        host: '127.0.0.1:3000',
        'sec-fetch-site': 'same-origin',
        referer: 'https://shop.example/books'
      })
    )
    for (const [request, hasToken] of [
      [sender, true],
      [withoutReferer(sender), false],
      [overPlainHttp(sender), false]
    ]) {
      for (const tokenIn of ['auto', 'cookie']) {
        const { browser, shows } = await start(t, { options: { tokenIn } })
        const { location } = await browser.go(
          '/save',
          saveAndGo('https://shop.example/next'),
          request
        )
        t.strictSame(
          [
            location.includes('dpdid'),
            await shows(location.replace('https://shop.example', ''), { headers: request.headers })
          ],
          [hasToken && tokenIn === 'auto', true]
        )
        t.equal(
          (await browser.go('/save', saveAndGo('https://pay.example/'), request)).location,
          'https://pay.example/'
        )
      }
    }
  }
)

t.test("the app's own Referrer-Policy makes the home page unknown", async t => {
  for (const hook of ['onRequest', 'onSend']) {
    const { browser, shows } = await start(t, {
      hook: [
        hook,
        async (request, reply) => {
          reply.header('Referrer-Policy', 'no-referrer, Strict-Origin, unknown')
        }
      ]
    })
    if (hook === 'onSend') await browser.json('/books', undefined, navigation())
    await browser.go('/save', save, post(script('/')))
    t.ok(await shows('/books', navigation()), hook)
  }
  const { browser, shows } = await start(t)
  await browser.go('/save', save, post(script('/')))
  t.ok(
    await shows('/books', navigation(undefined, { 'cache-control': 'max-age=0' })),
    'a policy that only the proxy sets'
  )
})

t.test('a way back that does not look like one', async t => {
  const typed = await start(t)
  await typed.browser.go('/save', saveAndGo('https://id.example/'), navigation())
  t.ok(await typed.shows('/books', navigation()), 'from the address bar, by redirects alone')

  const strict = await start(t, { session: { cookie: { secure: false, sameSite: 'strict' } } })
  await strict.browser.go('/save', saveAndGo('https://pay.example/'), post(navigation('/books')))
  t.ok(await strict.shows('/next', navigation('/')), 'the page after a return that had no cookies')
  t.notOk(await strict.shows('/next', fromOutside()))
})

t.test("what a page leaves unread goes to the tab's next real page", async t => {
  const frame = (from, dest = 'iframe') => navigation(from, { 'sec-fetch-dest': dest })
  const read = (request, reply) => reply.flash('info')
  const answerWith = change => (request, reply) =>
    read(request, reply) && change(reply).send('data')
  for (const [name, handler, request] of [
    ['a frame', read, frame('/next')],
    ['an object', read, frame('/next', 'object')],
    ['a frame that cannot be told from a page', () => [], underWorker('/next')],
    [
      'a download',
      answerWith(reply => reply.header('content-disposition', 'attachment')),
      navigation('/next')
    ],
    ['a file', answerWith(reply => reply.type('text/csv')), navigation('/next')],
    ['no content', answerWith(reply => reply.code(204)), navigation('/next')]
  ]) {
    const { browser } = await start(t, { plugin: fastifyFlash })
    await browser.json(
      await browser.redirectAfter(
        request => request.flash('info', 'a'),
        '/save',
        post(navigation('/books'))
      ),
      () => ({}),
      navigation('/books')
    )
    await browser.go('/books/1/edit', handler, request)
    t.strictSame(
      [
        await browser.json('/books', read, navigation('/next')),
        await browser.json('/books', read, navigation('/next'))
      ],
      [['a'], []],
      name
    )
  }

  const { browser } = await start(t, { plugin: fastifyFlash })
  await browser.json(
    await browser.redirectAfter(
      request => request.flash('info', 'a'),
      '/save',
      post(frame('/books'))
    ),
    () => ({}),
    frame('/books')
  )
  t.strictSame(
    await browser.json('/books', read, frame('/next')),
    ['a'],
    'an app that lives in a frame'
  )
})

t.test(
  'backUrl gives only a path of this site, and none that makes a GET redirect to itself',
  async t => {
    const { browser } = await start(t)
    for (const [referer, expected, method = 'GET'] of [
      ['httpx:https://other.example/', 'fallback'],
      ['blob:http://localhost/books', 'fallback'],
      ['http://localhost/books?q=a+b', 'fallback'],
      ['http://localhost//books?q=a%20b', 'fallback'],
      ['http://localhost/books?q=c', '/books?q=c'],
      ['http://localhost/books?q=a+b', '/books?q=a+b', 'POST']
    ]) {
      t.strictSame(
        await browser.json('/books?q=a%20b', request => [backUrl(request, 'fallback')], {
          ...navigation('/', { referer }),
          method
        }),
        [expected],
        referer
      )
    }

    const bare = Fastify().get('/', request => backUrl(request, '/'))
    t.equal(
      (await bare.inject({ url: '/', headers: { referer: 'http://localhost/books' } })).body,
      '/books',
      'outside the scope of the plugin'
    )
  }
)

t.test('under a service worker, Firefox calls a link from another site same-origin', async t => {
  const { browser, shows } = await start(t)
  const from = referer => ({
    headers: { ...underWorker('/').headers, referer, origin: 'https://shop.example' }
  })
  await browser.go('/save', saveAndGo('https://pay.example/'), post(underWorker('/books')))
  t.strictSame(
    [
      await shows('/next', underWorker('/next')),
      await shows('/next', from('https://pay.example/'))
    ],
    [false, true]
  )
  t.equal(
    (
      await browser.go(
        '/save',
        saveAndGo('https://pay.example/'),
        post(from('https://pay.example/'))
      )
    ).location,
    'https://pay.example/'
  )
  t.strictSame(
    await browser.json(
      '/save',
      request => [backUrl(request, '/')],
      post(from('https://shop.example/books'))
    ),
    ['/books']
  )
})

t.test("a page behind a constraint of the app's own still gets its message", async t => {
  const handlers = new Map()
  const tenant = {
    name: 'tenant',
    validate() {},
    deriveConstraint: () => 'a',
    storage: () => ({
      get: name => handlers.get(name.trim()),
      set: (name, value) => handlers.set(name, value)
    })
  }
  const { browser, problems } = await build(t, {
    server: { routerOptions: { constraints: { tenant } } },
    after: app => {
      app.get('/books', { constraints: { tenant: 'a' } }, runScript)
    }
  })
  await browser.go('/save', save, post(script('/books')))
  t.strictSame(
    [await browser.json('/next', undefined, navigation('/books')), problems()],
    [{ a: 1 }, []]
  )
})
