// What the plugin adds never takes a reply's headers past maxHeaderBytes.
import fastifyCookie from '@fastify/cookie'
import Fastify from 'fastify'
import deferred from 'fastify-deferred'
import statusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { sessionData } from '../../support/app.js'
import { batchCookies, cookie, cookieWithStore, memory, noSession } from '../../support/backends.js'
import { setInSession } from '../../support/handlers.js'
import { htmx, navigation, post, script } from '../../support/headers.js'
import { buildMeasured, invalidForm } from '../../support/heads.js'

for (const makeBackend of [cookie, batchCookies, noSession]) {
  t.test(`a form of any length comes back within the bound, on ${makeBackend.name}`, async t => {
    const { server, browser } = await buildMeasured(t, makeBackend())
    const faults = []
    for (const more of [{}, { 'x-own': 1500 }, { 'x-late': 1500 }]) {
      for (let length = 0; length < 3000; length += 100) {
        const held = new Set(browser.cookies.keys())
        const submission = invalidForm(length, htmx('/new', more))
        const { location, setCookies } = await browser.go('/form', undefined, submission)
        const bytes = server.headBytes
        const deletions = setCookies.filter(line => /^[^=]+=;/.test(line))
        const needless = deletions.filter(line => !held.has(line.split('=')[0]))
        const page = await browser.json(location)
        const title = page.form?.values.title
        const isRight = bytes <= 4096 && needless.length === 0 && title === 'Dune'
        if (!isRight) faults.push({ more, length, bytes, needless, title })
      }
    }
    t.strictSame(faults, [])
  })

  t.test(`maxHeaderBytes makes room, up to one cookie's limit, on ${makeBackend.name}`, async t => {
    const { browser } = await buildMeasured(t, makeBackend(), { maxHeaderBytes: 16_384 })
    const omitted = async length => {
      const submission = invalidForm(length, navigation('/new', { 'x-own': 3000 }))
      const { location, setCookies } = await browser.go('/form', undefined, submission)
      const cookiesFit = setCookies.every(line => line.split(';')[0].length <= 4096)
      t.ok(cookiesFit, `a review of ${length} characters`)
      const page = await browser.json(location)
      return page.form.omitted
    }
    const ofShorter = await omitted(2300)
    const ofLonger = await omitted(3500)
    t.strictSame({ ofShorter, ofLonger }, { ofShorter: undefined, ofLonger: ['review'] })
  })
}

for (const makeBackend of [memory, cookie, cookieWithStore, batchCookies]) {
  t.test(`a reply that fits without a message fits with one, on ${makeBackend.name}`, async t => {
    // @fastify/cookie 10 escapes the signature, so the cookie's length would vary with a random id.
    const session = { idGenerator: () => 'i'.repeat(32) }
    const options = { htmxEvent: 'deferred' }
    const { server, browser, problems } = await buildMeasured(t, makeBackend(), options, session)
    const clients = {
      'a form': { sender: navigation, answer: reply => reply.redirect('/next') },
      'a script': { sender: script, answer: reply => reply.send({}) },
      htmx: { sender: htmx, answer: reply => reply.send('') }
    }
    async function headBytes({ sender, answer }, own, text) {
      const handler = (request, reply) => {
        if (text) reply.deferMessage('info', text)
        return answer(reply)
      }
      await browser.copy().go('/', handler, post(sender('/books', { 'x-own': own })))
      return server.headBytes
    }

    const faults = []
    for (const [label, client] of Object.entries(clients)) {
      for (let own = 2400; own < 3500; own += 20) {
        const plain = await headBytes(client, own)
        const withMessage = await headBytes(client, own, 'Saved'.padEnd(200))
        if (plain <= 4096 && withMessage > 4096) faults.push({ label, own, plain, withMessage })
      }
    }
    t.strictSame(faults, [])
    const others = problems().filter(({ msg }) => !/no room for Cache-Control/.test(msg))
    t.strictSame([...new Set(others.map(({ err }) => err.code))], ['FST_DEFERRED_DROPPED'])
  })
}

t.test('unread messages in a cookie session neither pass the bound nor sign out', async t => {
  const { server, browser } = await buildMeasured(t, cookie())
  await browser.go('/', setInSession('user', 'Ann'))
  let url
  let largest = 0
  for (let n = 0; n < 40; n++) {
    url = await browser.defer({ n })
    largest = Math.max(largest, server.headBytes)
  }
  const page = await browser.json(url)
  const { user } = await browser.json('/', sessionData)
  t.strictSame(
    { isWithinBound: largest <= 4096, page, user },
    { isWithinBound: true, page: { n: 39 }, user: 'Ann' }
  )
})

t.test('a session that the app changes is written even with no room for a batch', async t => {
  const { browser } = await buildMeasured(t, cookie())
  const { location } = await browser.go('/', (request, reply) => {
    request.session.set('cart', 'c'.repeat(2080))
    return reply.deferred('a', 'a'.repeat(300)).redirect('/next')
  })
  const session = await browser.json('/', sessionData)
  t.strictSame(
    { location, sessionKeys: Object.keys(session) },
    { location: '/next', sessionKeys: ['cart'] }
  )
})

t.test("an app whose own head is larger keeps its messages; a Response's head counts", async t => {
  const { server, browser } = await buildMeasured(t, batchCookies())
  const url = await browser.defer({ a: 1 }, '/', { headers: { 'x-own': 5000 } })
  t.strictSame(await browser.json(url), { a: 1 })
  await browser.go('/', (request, reply) => {
    reply.deferMessage('info', 'x'.repeat(2000))
    return new Response(null, {
      status: 303,
      headers: { location: '/next', 'x-own': 'x'.repeat(2000) }
    })
  })
  t.ok(server.headBytes <= 4096)
})

t.test('an htmx event takes what room is left, and the rest waits', async t => {
  const { server, browser } = await buildMeasured(t, memory(), { htmxEvent: 'deferred' })
  const call = (handler, more) =>
    browser.go('/', (request, reply) => handler(reply).send(''), post(htmx('/books', more)))
  const { headers } = await call(reply => reply.deferMessage('info', 'x'.repeat(3000)), {
    'x-late': 2000
  })
  const { text } = JSON.parse(headers['hx-trigger']).deferred.messages[0]
  t.match(
    { isWithinBound: server.headBytes <= 4096, text },
    { isWithinBound: true, text: /^x{500,1500}…$/ }
  )
  const withoutRoom = await call(reply => reply.deferred('long', 'x'.repeat(1500)), {
    'x-own': 2000
  })
  t.equal(withoutRoom.headers['hx-trigger'], undefined)
  t.match(await browser.json('/books', undefined, navigation()), { long: /^x/ })
})

t.test('with no room to delete its cookie, a batch is still spent', async t => {
  const { browser } = await buildMeasured(t, noSession())
  const url = await browser.defer({ a: 1 })
  const page = await browser.json(url, undefined, { headers: { 'x-own': 3200 } })
  const cookieCount = browser.cookies.size
  const reload = await browser.json(url)
  t.strictSame({ page, cookieCount, reload }, { page: { a: 1 }, cookieCount: 1, reload: {} })
})

t.test('a page that has no room for no-store says so in the log', async t => {
  const { server, browser, problems } = await buildMeasured(t, memory())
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

t.test("a later entry point inherits the site's options, or sets them back", async t => {
  const cases = {
    inherited: { options: {}, expected: { withheld: false, path: '/shop/new' } },
    'set back': {
      options: { maxHeaderBytes: 4096, basePath: '' },
      expected: { withheld: true, path: '/new' }
    }
  }
  for (const [label, { options, expected }] of Object.entries(cases)) {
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
    t.strictSame({ withheld: page.json().withheld, path }, expected, label)
  }
})

t.test('long forms of several tabs at once leave two cookies', async t => {
  const { browser } = await buildMeasured(t, noSession())
  const submit = () => browser.go('/form', undefined, invalidForm(1900, navigation('/new')))
  await Promise.all(Array.from({ length: 5 }, submit))
  t.strictSame([...browser.cookies.keys()].sort(), ['deferred~long1', 'deferred~long2'])
})
