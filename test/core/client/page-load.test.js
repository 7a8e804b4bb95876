// Only a page load takes a waiting message. A prefetch sees it, and a poll gets nothing.
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { readNothing, saveAndAnswer } from '../../support/handlers.js'
import {
  htmx,
  navigation,
  post,
  script,
  turbo,
  underWorker,
  withoutReferer
} from '../../support/headers.js'
import { buildRouted, reaches } from '../../support/routed-app.js'

const unpoly = (from, more) => script(from, { 'x-up-version': '3.14.3', ...more })
const flashOne = request => request.flash('info', 'a')

t.test("who takes, and who only sees, a script's message from /books", async t => {
  const TAKES = { saw: true, isLeft: false }
  const SEES = { saw: true, isLeft: true }
  const NOTHING = { saw: false, isLeft: true }
  const prefetch = { 'x-sec-purpose': 'prefetch' }
  const cases = {
    'Firefox under a service worker': {
      url: '/books',
      request: underWorker('/books'),
      expected: TAKES
    },
    'a poll for HTML under a service worker': {
      url: '/books',
      request: script('/books', { 'sec-fetch-mode': 'same-origin', accept: 'text/html' }),
      expected: NOTHING
    },
    'up.follow': {
      request: unpoly('/books', { 'x-up-target': '.list', 'x-up-fail-target': 'main' }),
      expected: TAKES
    },
    'up.render': { request: unpoly('/books'), expected: TAKES },
    'up.render without a Referer': { request: withoutReferer(unpoly('/books')), expected: TAKES },
    "Unpoly's poll": { request: unpoly('/books', { 'x-up-target': '.count' }), expected: NOTHING },
    "Unpoly's poll of the whole page": {
      url: '/books',
      request: unpoly('/books', { 'x-up-target': 'main' }),
      expected: NOTHING
    },
    "Turbo's prefetch": { request: turbo('/books', 'id', prefetch), expected: SEES },
    "Turbo's prefetch for a frame": {
      request: turbo('/books', 'id', { ...prefetch, 'turbo-frame': 'list' }),
      expected: NOTHING
    },
    'a speculation rule': {
      request: navigation('/books', {
        'sec-purpose': 'prefetch;prerender',
        'sec-fetch-site': 'none'
      }),
      expected: SEES
    },
    'a speculation rule without a Referer': {
      request: navigation(undefined, { 'sec-purpose': 'prefetch' }),
      expected: SEES
    },
    "htmx's preload": { request: script('/books', { 'hx-preloaded': 'true' }), expected: SEES },
    'a prefetch from another page': {
      request: turbo('/books/1/edit', 'id', prefetch),
      expected: NOTHING
    },
    'a link from a page that has no route': { request: navigation('/nowhere'), expected: NOTHING },
    'a HEAD': {
      url: '/books',
      request: { ...navigation('/books'), method: 'HEAD' },
      expected: NOTHING
    }
  }
  const saveAnother = (request, reply) => reply.deferred('b', 2).send({})

  for (const [label, { url = '/next', request, expected }] of Object.entries(cases)) {
    const { browser, shows } = await buildRouted(t)
    await browser.go('/save', saveAnother, post(script('/books')))
    await browser.go('/save', saveAndAnswer, post(script('/books')))
    const { body } = await browser.go(url, undefined, request)
    const saw = body === '{"b":2,"a":1}'
    const isLeft = await shows('/books', navigation())
    t.strictSame({ saw, isLeft }, expected, label)
  }
})

t.test('a debug line says why a message was passed over, and when its page is unknown', async t => {
  const { browser, logs, shows } = await buildRouted(t)
  await browser.go('/save', saveAndAnswer, post(script('/books/1/edit')))
  t.notOk(await shows('/books/2/edit', navigation('/books/2/edit')))
  t.notOk(await shows('/books/1/edit', script('/books/1/edit')))
  await browser.go('/save', saveAndAnswer, post(script('/shop/books')))
  const lines = logs.filter(text => /message/.test(text))
  t.match(lines, [
    /passed over: it is for another page.*basePath/,
    /passed over: this request is no page load/,
    /no page load/,
    /unknown.*basePath/
  ])
})

t.test("what a page leaves unread goes to the tab's next real page", async t => {
  const frame = (from, dest = 'iframe') => navigation(from, { 'sec-fetch-dest': dest })
  const read = (request, reply) => reply.flash('info')
  const answerWith = change => (request, reply) => {
    read(request, reply)
    return change(reply).send('data')
  }
  const cases = {
    'a frame': { handler: read, request: frame('/next') },
    'an object': { handler: read, request: frame('/next', 'object') },
    'a frame that cannot be told from a page': { handler: () => [], request: underWorker('/next') },
    'a download': {
      handler: answerWith(reply => reply.header('content-disposition', 'attachment')),
      request: navigation('/next')
    },
    'a file': {
      handler: answerWith(reply => reply.type('text/csv')),
      request: navigation('/next')
    },
    'no content': { handler: answerWith(reply => reply.code(204)), request: navigation('/next') }
  }
  for (const [name, { handler, request }] of Object.entries(cases)) {
    const { browser } = await buildRouted(t, { plugin: fastifyFlash })
    const url = await browser.redirectAfter(flashOne, '/save', post(navigation('/books')))
    await browser.json(url, readNothing, navigation('/books'))
    await browser.go('/books/1/edit', handler, request)
    const nextPage = await browser.json('/books', read, navigation('/next'))
    const reload = await browser.json('/books', read, navigation('/next'))
    t.strictSame({ nextPage, reload }, { nextPage: ['a'], reload: [] }, name)
  }

  const { browser } = await buildRouted(t, { plugin: fastifyFlash })
  const url = await browser.redirectAfter(flashOne, '/save', post(frame('/books')))
  await browser.json(url, readNothing, frame('/books'))
  const inFrame = await browser.json('/books', read, frame('/next'))
  t.strictSame(inFrame, ['a'], 'an app that lives in a frame')
})

const fromBooks = post(script('/books'))
const RELOAD = { 'cache-control': 'max-age=0' }

t.test('who takes a message that a script on /books has left', async t => {
  const inertia = (from, more) => script(from, { 'x-inertia': 'true', ...more })
  const getIt = {
    'a reload whose address has a spent token': {
      url: `/books?dpdid=${'x'.repeat(21)}`,
      request: navigation('/older', RELOAD)
    },
    'a frame': {
      url: '/next',
      request: navigation('/books', {
        'sec-fetch-dest': 'iframe',
        'sec-fetch-mode': 'nested-navigate'
      })
    },
    "a service worker's page load": {
      url: '/next',
      request: navigation('/books', { 'sec-fetch-dest': 'empty' })
    },
    'a link that sends no Referer': { url: '/next', request: withoutReferer(navigation('/books')) },
    'a Turbo visit': { url: '/next', request: turbo('/books', 'id') },
    'a boosted link': { url: '/next', request: htmx('/books', { 'hx-boosted': 'true' }) },
    'an Inertia visit': { url: '/next', request: inertia('/books') },
    "Turbo's prefetch": {
      url: '/next',
      request: turbo('/books', 'id', { 'x-sec-purpose': 'prefetch' })
    }
  }
  const getNothing = {
    'a Turbo frame': { url: '/next', request: turbo('/books', 'id', { 'turbo-frame': 'list' }) },
    'an htmx poll': { url: '/books', request: htmx('/books', { accept: 'text/html' }) },
    "Inertia's partial reload": {
      url: '/books',
      request: inertia('/books', { 'x-inertia-partial-component': 'Books' })
    },
    'the reload of a tab that once came from /books': {
      url: '/other',
      request: navigation('/books', RELOAD)
    },
    "a link from another site's /books": {
      url: '/other',
      request: navigation(undefined, {
        'sec-fetch-site': 'cross-site',
        referer: 'https://other.example/books'
      })
    },
    'a link from an app': {
      url: '/other',
      request: navigation(undefined, { referer: 'android-app://mail/books' })
    },
    'the same path on another host': {
      url: '/books',
      request: navigation(undefined, { host: 'tenant.example' })
    },
    'a client that is no browser': { url: '/books', request: {} }
  }
  for (const [label, load] of Object.entries(getIt)) {
    t.equal(await reaches(t, { setter: fromBooks, ...load }), true, label)
  }
  for (const [label, load] of Object.entries(getNothing)) {
    t.equal(await reaches(t, { setter: fromBooks, ...load }), false, label)
  }
})
