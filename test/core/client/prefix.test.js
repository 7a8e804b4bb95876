// A message finds its page behind a proxy that strips a prefix or hides the host.
import fastifyDeferred, { backUrl } from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build } from '../../support/app.js'
import { readNothing, saveAndAnswer, saveAndGoTo } from '../../support/handlers.js'
import {
  htmx,
  navigation,
  overPlainHttp,
  post,
  script,
  withoutReferer
} from '../../support/headers.js'
import { ROUTES, buildRouted } from '../../support/routed-app.js'
import { senders } from '../../support/senders.js'

const flashOne = request => request.flash('info', 'a')

t.test('behind a prefix that nobody has named', async t => {
  const routeSets = {
    'plain routes': ROUTES,
    'a catch-all route': [...ROUTES, '/*'],
    'a route that the prefixed path matches': [...ROUTES, '/:lang/:page']
  }
  const loads = {
    'a reload': { url: '/books', from: '/shop/older' },
    'a link': { url: '/next', from: '/shop/books' }
  }
  const forms = { 'a plain form': navigation('/shop/books'), 'an htmx form': htmx('/shop/books') }

  for (const [name, routes] of Object.entries(routeSets)) {
    const { browser, shows } = await buildRouted(t, { routes })
    for (const [label, { url, from }] of Object.entries(loads)) {
      await browser.go('/save', saveAndAnswer, post(script('/shop/books')))
      const poll = await shows(url, script(from))
      const load = await shows(url, navigation(from))
      const again = await shows(url, navigation(from))
      t.strictSame(
        { poll, load, again },
        { poll: false, load: true, again: false },
        `${name}: ${label}`
      )
    }

    const byCookie = await buildRouted(t, { routes, options: { tokenIn: 'cookie' } })
    for (const [label, sender] of Object.entries(forms)) {
      await byCookie.browser.go('/save', saveAndGoTo('/shop/next'), post(sender))
      const load = await byCookie.shows('/next', sender)
      const again = await byCookie.shows('/next', sender)
      t.strictSame({ load, again }, { load: true, again: false }, `${name}: ${label}`)
    }

    const flash = await buildRouted(t, { routes, plugin: fastifyFlash })
    const fromBooks = navigation('/shop/books')
    const url = await flash.browser.redirectAfter(flashOne, '/save', post(fromBooks))
    await flash.browser.json(url, readNothing, fromBooks)
    const texts = await flash.browser.json('/books', senders.flash.read, navigation('/shop/next'))
    t.strictSame(texts, ['a'], `${name}: an unread flash message`)
  }
})

t.test('behind an unnamed prefix, the pages of a catch-all route are told apart', async t => {
  const { browser } = await build(t)
  const page = (url, from) => browser.json(url, undefined, navigation(from))
  await page('/books/1/edit')
  await browser.go('/save', saveAndAnswer, post(script('/shop/books/1/edit')))
  const otherPage = await page('/books/2/edit', '/shop/books/2/edit')
  const ownPage = await page('/books/1/edit')
  t.strictSame({ otherPage, ownPage }, { otherPage: {}, ownPage: { a: 1 } })
})

t.test('with basePath, pages under the prefix are told apart', async t => {
  const basePaths = { 'a path': '/shop', 'a trailing slash': '/shop/', 'a function': () => '/shop' }
  const urlsByTarget = { '/shop/books': '/books', books: '/books', '/shop': '/' }

  for (const [label, basePath] of Object.entries(basePaths)) {
    const { browser, shows } = await buildRouted(t, { options: { basePath, tokenIn: 'cookie' } })
    await browser.go('/save', saveAndAnswer, post(script('/shop/books/1/edit')))
    const otherPage = await shows('/books/2/edit', navigation('/shop/books/2/edit'))
    const link = await shows('/next', navigation('/shop/books/1/edit'))
    t.strictSame({ otherPage, link }, { otherPage: false, link: true }, label)

    const sender = navigation('/shop/next')
    for (const [target, url] of Object.entries(urlsByTarget)) {
      const { location } = await browser.go('/save', saveAndGoTo(target), post(sender))
      t.equal(location, target, `${label}: ${target} is unchanged`)
      const atSender = await shows('/next', sender)
      const atTarget = await shows(url, sender)
      t.strictSame(
        { atSender, atTarget },
        { atSender: false, atTarget: true },
        `${label}: ${target}`
      )
    }

    const goBack = request => ({ back: backUrl(request, 'outside') })
    const fromBlog = await browser.json('/save', goBack, post(navigation('/blog')))
    t.strictSame(fromBlog, { back: 'outside' }, label)
  }
})

t.test('a basePath that is no path stops the start', async t => {
  const expected = { code: 'FST_DEFERRED_INVALID_OPTION', message: /basePath/ }
  for (const basePath of ['shop', '//other.example', '/a?b', 1]) {
    await t.rejects(build(t, { options: { basePath } }), expected, String(basePath))
  }
})

t.test('a prefix from a header stays on the site, and holds for every entry point', async t => {
  function basePath({ headers }) {
    if (headers['x-prefix'] === 'throw') throw new Error('No prefix')
    return headers['x-prefix']
  }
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
  const pathsByPrefix = {
    '/shop': '/shop/new',
    '/a b/../é': '/%C3%A9/new',
    '//other.example': '/new',
    '/\\other.example': '/new',
    '/.//other.example': '/new',
    '/\t/other.example': '/new',
    'https://other.example': '/new',
    '@other.example': '/new',
    '/x#': '/new',
    throw: '/new'
  }
  for (const [prefix, expected] of Object.entries(pathsByPrefix)) {
    const request = post(navigation(undefined, { 'x-prefix': prefix }))
    const { location } = await browser.go('/books', undefined, request)
    t.equal(location.split('?')[0], expected, prefix)
  }
  t.match(problems(), { length: 1, 0: { msg: /basePath function threw/ } })
})

t.test('behind a bare proxy_pass, a redirect to the public URL keeps its message', async t => {
  const sender = post(
    navigation(undefined, {
      host: '127.0.0.1:3000',
      'sec-fetch-site': 'same-origin',
      referer: 'https://shop.example/books'
    })
  )
  const cases = {
    'all headers': { request: sender, hasToken: true },
    'no Referer': { request: withoutReferer(sender), hasToken: false },
    'plain HTTP': { request: overPlainHttp(sender), hasToken: false }
  }
  for (const [label, { request, hasToken }] of Object.entries(cases)) {
    for (const tokenIn of ['auto', 'cookie']) {
      const { browser, shows } = await buildRouted(t, { options: { tokenIn } })
      const row = `${label}, tokenIn: ${tokenIn}`
      const toOwnSite = await browser.go('/save', saveAndGoTo('https://shop.example/next'), request)
      const path = toOwnSite.location.replace('https://shop.example', '')
      const arrives = await shows(path, { headers: request.headers })
      t.strictSame(
        { tokenInUrl: path.includes('dpdid'), arrives },
        { tokenInUrl: hasToken && tokenIn === 'auto', arrives: true },
        row
      )

      const toOtherSite = await browser.go('/save', saveAndGoTo('https://pay.example/'), request)
      t.equal(toOtherSite.location, 'https://pay.example/', row)
    }
  }
})
