import fastifyFormbody from '@fastify/formbody'
import fastifyHelmet from '@fastify/helmet'
import Fastify from 'fastify'
import fastifyDeferred, { backUrl } from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { addSessions } from '../../../support/app.js'
import { navigation, script } from '../../../support/headers.js'

const schema = { body: { type: 'object', required: ['title'] } }

/** `posts` maps a POST route to its `deferForm`. */
async function start(t, posts, { pages = [], options, server, setUp } = {}) {
  const problems = []
  const app = Fastify({
    logger: { level: 'warn', stream: { write: line => problems.push(JSON.parse(line).msg) } },
    ...server
  })
  t.teardown(() => app.close())
  await addSessions(app)
  await app.register(fastifyFormbody).register(fastifyDeferred, options)
  await setUp?.(app)
  for (const page of pages) app.get(page, () => 'page')
  for (const [url, deferForm] of Object.entries(posts)) {
    app.post(url, { schema, config: { deferForm } }, () => 'saved')
  }

  async function back(url, from) {
    const { statusCode, headers } = await app.inject({
      method: 'POST',
      url,
      payload: {},
      ...navigation(from)
    })
    return headers.location?.replace(/[?&]dpdid=[\w-]{21}/, '') ?? statusCode
  }
  return { app, back, problems }
}

t.test("back has the route's parameters, and no value leads elsewhere", async t => {
  for (const deferForm of [
    '/books/:id/edit?from=:id&at=12:30#form',
    { back: '/books/:id/edit?from=:id&at=12:30#form' }
  ]) {
    const { back } = await start(t, { '/books/:id': deferForm })
    for (const id of [
      '007',
      '%2F%2Fother.example',
      '..%2F..',
      '%5C',
      'a%3Fb%23c',
      '%C3%A9%0D%0A',
      '%252e'
    ]) {
      t.equal(await back(`/books/${id}`), `/books/${id}/edit?from=${id}&at=12:30#form`)
    }
  }

  const { back } = await start(t, { '/in/:name?': '/:name/edit', '/files/*': '/édit/*' })
  t.strictSame(
    [await back('/in/', '/from'), await back('/in', '/from'), await back('/files/a//b', '/from')],
    ['/from', '/from', '/from'],
    'a value that cannot stand there'
  )
  t.strictSame(
    [await back('/files/a%20b/c'), await back('/files/a/'), await back('/files/')],
    ['/%C3%A9dit/a%20b/c', '/%C3%A9dit/a/', '/%C3%A9dit/']
  )
  const named = await start(t, { '/:größe/:$id': { back: '/edit/:$id/:größe/*' } })
  t.equal(await named.back('/3/7'), '/edit/7/3/*')
  const inside = await start(t, { '/files/*': '/*/edit', '/pages/*': '/*?edit' })
  t.strictSame(
    [await inside.back('/files/'), await inside.back('/pages/'), await inside.back('/pages//')],
    [400, '/?edit', 400],
    'an empty segment never comes first'
  )
})

t.test('back may be a function', async t => {
  const { back, problems } = await start(t, {
    '/a/:id': { back: request => `/books/${request.params.id}\ud800` },
    '/b': { back: () => undefined },
    '/c': { back: () => 7 }
  })
  t.strictSame(
    [await back('/a/%E6%97%A5%0A'), await back('/b', '/from'), await back('/c', '/from')],
    ['/books/%E6%97%A5%0A%EF%BF%BD', '/from', '/from']
  )
  t.match(problems, { length: 1, 0: /POST \/c.*back must return a URL/ })
})

t.test(
  'where the page is unknown, the form goes to its own address if that has a page, and is otherwise refused',
  async t => {
    const { back, problems } = await start(
      t,
      { '/books/:id': true, '/signup': {}, '/step-2': true, '/step-3': true },
      { pages: ['/signup', '/new'] }
    )
    t.strictSame(
      [await back('/books/7'), await back('/signup?a=1'), await back('/step-3', '/step-2')],
      [400, '/signup?a=1', 400]
    )
    t.match(problems, { length: 3, 0: /POST \/books\/:id.*config\.deferForm\.back/ })
    t.strictSame(
      [
        await back('/books/7', '/new'),
        await back('/books/7', '/shop/new'),
        await back('/books/7', '/'),
        problems.length
      ],
      ['/new', '/shop/new', '/', 3]
    )

    t.equal(await back('/step-3', '/shop/step-2'), 400, 'also under a prefix')

    const generic = await start(t, { '/:table/:id': true }, { pages: ['/new'] })
    t.equal(
      await generic.back('/books/7', '/shop/new'),
      '/shop/new',
      'a prefix that a POST route happens to match'
    )
    const rewritten = await start(
      t,
      { '/signup': true },
      { pages: ['/signup'], server: { rewriteUrl: ({ url }) => url.replace('/en', '') } }
    )
    t.equal(await rewritten.back('/en/signup'), '/en/signup')
  }
)

t.test('a test fails under helmet where a browser would', async t => {
  for (const helmet of [{}, { referrerPolicy: { policy: 'strict-origin' } }]) {
    const { app } = await start(
      t,
      { '/books/:id': true, '/named/:id': '/books/:id/edit' },
      { pages: ['/', '/books/:id/edit'], setUp: app => app.register(fastifyHelmet, helmet) }
    )
    const submit = async url => {
      const tab = openTab(app)
      await tab.inject('/books/7/edit')
      return tab.inject({ method: 'POST', url, payload: new URLSearchParams({ year: '1965' }) })
    }
    t.equal((await submit('/books/7')).statusCode, 400)
    t.match(await submit('/named/7'), {
      url: '/books/7/edit',
      deferred: { form: { values: { year: '1965' } } }
    })
  }
})

t.test('a page that was served is one, whatever routes its address seems to have', async t => {
  const server = { rewriteUrl: ({ url }) => url.replace('/de/save', '/new') }
  const { app, back } = await start(t, { '/save': true }, { pages: ['/new'], server })
  await app.inject({ url: '/de/save', ...navigation() })
  t.equal(await back('/save', '/de/save'), '/de/save')
})

t.test(
  "one page's Referrer-Policy makes the home page unknown only to those who saw it",
  async t => {
    const setUp = app =>
      app.get('/reset', (_request, reply) =>
        reply.header('referrer-policy', 'strict-origin').send('page')
      ) && undefined
    const { app } = await start(t, { '/subscribe': true }, { pages: ['/'], setUp })
    async function submitAfter(browser, ...pages) {
      const sender = from => navigation(from, { 'user-agent': `Mozilla/5.0 ${browser}` })
      for (const url of pages) await app.inject({ url, ...sender() })
      return (await app.inject({ method: 'POST', url: '/subscribe', payload: {}, ...sender('/') }))
        .statusCode
    }
    t.strictSame(
      [
        await submitAfter('A', '/', '/reset'),
        await submitAfter('B', '/'),
        await submitAfter('C', '/reset', '/'),
        await submitAfter('D')
      ],
      [400, 303, 400, 400]
    )
  }
)

t.test("with basePath, each of the plugin's own redirects has the prefix once", async t => {
  const posts = {
    '/a': '/new',
    '/b': { back: request => backUrl(request, '/new') },
    '/c': 'new',
    '/d/:slug': '/:slug/edit',
    '/e': '/shop/cart',
    '/own': true
  }
  const { back } = await start(t, posts, {
    pages: ['/own', '/new', '/shop/cart'],
    options: { basePath: '/shop' }
  })
  t.strictSame(
    [
      await back('/a'),
      await back('/b'),
      await back('/b', '/shop/own'),
      await back('/c'),
      await back('/d/shop'),
      await back('/e'),
      await back('/own')
    ],
    [
      '/shop/new',
      '/shop/new',
      '/shop/own',
      'new',
      '/shop/shop/edit',
      '/shop/shop/cart',
      '/shop/own'
    ]
  )
})

t.test('Firefox under a service worker and Unpoly take a form back', async t => {
  const { app } = await start(t, { '/books': '/new' })
  for (const more of [
    { accept: 'text/html', 'sec-fetch-mode': 'same-origin', 'upgrade-insecure-requests': '1' },
    { 'x-up-version': '3.14.3' }
  ]) {
    t.equal(
      (await app.inject({ method: 'POST', url: '/books', payload: {}, ...script('/new', more) }))
        .statusCode,
      303
    )
  }
})

t.test('a GET is never sent back to itself', async t => {
  const setUp = app => {
    app.get('/search', request => backUrl(request, '/fallback'))
  }
  const { app } = await start(t, {}, { pages: ['/new'], setUp })
  const backFrom = async page => (await app.inject({ url: '/search', ...navigation(page) })).body
  t.strictSame(
    { itself: await backFrom('/search'), another: await backFrom('/new') },
    { itself: '/fallback', another: '/new' }
  )
})
