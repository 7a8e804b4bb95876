// A waiting message goes to the page that it is meant for, and to no other.
import { backUrl } from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import { readNothing, saveAndAnswer, saveAndGoTo } from '../../support/handlers.js'
import {
  fromOutside,
  htmx,
  image,
  navigation,
  overPlainHttp,
  post,
  script,
  underWorker,
  withoutReferer
} from '../../support/headers.js'
import { buildRouted, reaches } from '../../support/routed-app.js'
import { senders } from '../../support/senders.js'
import { routerOptions } from '../../support/versions.js'

t.test('a page that the process has served needs no guess', async t => {
  const rewriteUrl = ({ url }) => url.replace(/^\/en/, '')
  const cases = {
    'a path that ends like another': {
      config: { routes: ['/save', '/settings', '/:org/settings'] },
      page: '/acme/settings',
      other: '/settings'
    },
    rewriteUrl: {
      config: { server: { rewriteUrl } },
      page: '/en/books/1/edit',
      other: '/en/books/2/edit'
    }
  }
  for (const [label, { config, page, other }] of Object.entries(cases)) {
    const { browser, shows } = await buildRouted(t, config)
    await browser.json(page, undefined, navigation())
    await browser.go('/save', saveAndAnswer, post(script(page)))
    const otherPage = await shows(other, navigation(other))
    const ownPage = await shows(page, navigation())
    t.strictSame({ otherPage, ownPage }, { otherPage: false, ownPage: true }, label)
  }
})

t.test('a trailing slash, and a proxy that rewrites escapes', async t => {
  const { browser, shows } = await buildRouted(t, {
    server: routerOptions({ ignoreTrailingSlash: true })
  })
  const cases = {
    'a trailing slash': { page: '/books/', asked: '/books/' },
    'rewritten escapes': { page: '/books/ann%40%c3%a9/edit', asked: '/books/ann@%C3%A9/edit' }
  }
  for (const [label, { page, asked }] of Object.entries(cases)) {
    await browser.go('/save', saveAndAnswer, post(script(page)))
    const otherPage = await shows('/next', navigation())
    const ownPage = await shows(asked, navigation())
    t.strictSame({ otherPage, ownPage }, { otherPage: false, ownPage: true }, label)
  }
})

t.test("the app's own Referrer-Policy makes the home page unknown", async t => {
  const setPolicy = async (request, reply) => {
    reply.header('Referrer-Policy', 'no-referrer, Strict-Origin, unknown')
  }
  for (const hook of ['onRequest', 'onSend']) {
    const { browser, shows } = await buildRouted(t, { hook: { name: hook, run: setPolicy } })
    if (hook === 'onSend') await browser.json('/books', undefined, navigation())
    await browser.go('/save', saveAndAnswer, post(script('/')))
    t.ok(await shows('/books', navigation()), hook)
  }
  const { browser, shows } = await buildRouted(t)
  await browser.go('/save', saveAndAnswer, post(script('/')))
  const reload = navigation(undefined, { 'cache-control': 'max-age=0' })
  t.ok(await shows('/books', reload), 'a policy that only the proxy sets')
})

t.test('a way back that does not look like one', async t => {
  const typed = await buildRouted(t)
  await typed.browser.go('/save', saveAndGoTo('https://id.example/'), navigation())
  t.ok(await typed.shows('/books', navigation()), 'from the address bar, by redirects alone')

  const strict = await buildRouted(t, {
    session: { cookie: { secure: false, sameSite: 'strict' } }
  })
  await strict.browser.go('/save', saveAndGoTo('https://pay.example/'), post(navigation('/books')))
  t.ok(await strict.shows('/next', navigation('/')), 'the page after a return that had no cookies')
  t.notOk(await strict.shows('/next', fromOutside()))
})

t.test('under a service worker, Firefox calls a link from another site same-origin', async t => {
  const { browser, shows } = await buildRouted(t)
  const from = referer => ({
    headers: { ...underWorker('/').headers, referer, origin: 'https://shop.example' }
  })
  await browser.go('/save', saveAndGoTo('https://pay.example/'), post(underWorker('/books')))
  const ownLink = await shows('/next', underWorker('/next'))
  const onReturn = await shows('/next', from('https://pay.example/'))
  t.strictSame({ ownLink, onReturn }, { ownLink: false, onReturn: true })
  const { location } = await browser.go(
    '/save',
    saveAndGoTo('https://pay.example/'),
    post(from('https://pay.example/'))
  )
  t.equal(location, 'https://pay.example/')
  const goBack = request => ({ back: backUrl(request, '/') })
  const fromOwnPage = await browser.json('/save', goBack, post(from('https://shop.example/books')))
  t.strictSame(fromOwnPage, { back: '/books' })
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
    server: routerOptions({ constraints: { tenant } }),
    after: app => {
      app.get('/books', { constraints: { tenant: 'a' } }, runScript)
    }
  })
  await browser.go('/save', saveAndAnswer, post(script('/books')))
  const page = await browser.json('/next', undefined, navigation('/books'))
  t.strictSame({ page, problems: problems() }, { page: { a: 1 }, problems: [] })
})

const fromBooks = post(script('/books'))
const RELOAD = { 'cache-control': 'max-age=0' }

t.test('where the page is unknown, the next page load gets the values', async t => {
  const setter = withoutReferer(fromBooks)
  t.ok(await reaches(t, { setter, url: '/other', request: navigation() }))
  t.notOk(await reaches(t, { setter, url: '/other', request: script('/books') }), 'but no poll')
})

t.test('on a site whose Referer is only its origin', async t => {
  const htmxOn = path => post(htmx('/', { 'hx-current-url': `http://localhost${path}` }))
  const cases = {
    'a reload': { setter: post(script('/')), request: navigation('/', RELOAD), expected: true },
    'htmx names the page': { setter: htmxOn('/books'), request: navigation(), expected: true },
    'htmx names the home page': { setter: htmxOn('/'), request: navigation(), expected: false }
  }
  for (const [label, { setter, request, expected }] of Object.entries(cases)) {
    t.equal(await reaches(t, { setter, url: '/books', request }), expected, label)
  }
})

t.test('flash messages that the target of HX-Location leaves unread go on from there', async t => {
  const { browser } = await build(t, { plugins: [[fastifyFlash]] })
  const flashAndMove = (request, reply) => {
    request.flash('info', 'a')
    return reply.header('HX-Location', '/list').send()
  }
  const { headers } = await browser.go('/save', flashAndMove, post(htmx('/form')))
  await browser.json(headers['hx-location'], readNothing, htmx('/form'))
  t.strictSame(await browser.json('/next', senders.flash.read, navigation('/list')), ['a'])
})

t.test('over plain HTTP, which has no Sec-Fetch headers', async t => {
  const poll = script('/books', { accept: 'text/html', 'x-requested-with': 'XMLHttpRequest' })
  const payment = {
    setter: post(navigation('/cart')),
    handler: saveAndGoTo('https://pay.example/'),
    url: '/thanks'
  }
  const cases = {
    'a link from the page': { url: '/next', request: navigation('/books'), expected: true },
    'a site without a Referer': {
      setter: withoutReferer(fromBooks),
      url: '/next',
      request: navigation(),
      expected: true
    },
    'a link from another page': { url: '/next', request: navigation('/other'), expected: false },
    'a poll for HTML': { url: '/books', request: poll, expected: false },
    "an image's message": {
      setter: image('/books'),
      url: '/books',
      request: navigation(),
      expected: false
    },
    'a return from another site': { ...payment, request: fromOutside(), expected: true },
    'a return by redirects alone': { ...payment, request: navigation('/cart'), expected: true },
    'another tab during a payment': { ...payment, request: navigation('/other'), expected: false }
  }
  for (const [label, row] of Object.entries(cases)) {
    const { setter = fromBooks, handler, url, request, expected } = row
    const plain = { setter: overPlainHttp(setter), handler, url, request: overPlainHttp(request) }
    t.equal(await reaches(t, plain), expected, label)
  }

  const { browser } = await build(t, { plugins: [[fastifyFlash]] })
  const bare = overPlainHttp(navigation())
  const url = await browser.redirectAfter(request => request.flash('info', 'a'), '/save', bare)
  await browser.json(url, () => ({}), bare)
  t.strictSame(await browser.json('/anywhere', senders.flash.read, bare), ['a'])
})
