// The token cookie is set only where no URL can carry the token, stays small, and goes once its
// message is taken.
import t from 'tap'
import { build, clock, runScript } from '../../support/app.js'
import { slowRecords, storeObject } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import { heldTokenCookies, tokenCookieLines } from '../../support/cookies.js'
import { failOnce, readNothing, saveAndAnswer, saveAndGoTo } from '../../support/handlers.js'
import {
  fromOutside,
  htmx,
  image,
  navigation,
  post,
  script,
  turbo,
  withoutReferer
} from '../../support/headers.js'
import { reaches } from '../../support/routed-app.js'

const fromBooks = post(script('/books'))

t.test('replies that set no cookie', async t => {
  const { browser } = await build(t)

  const cases = {
    'to a client that is no browser': {
      handler: saveAndAnswer,
      request: { headers: { 'sec-fetch-mode': 'cors' } }
    },
    'to a prefetch': { handler: saveAndAnswer, request: script('/books', { purpose: 'prefetch' }) },
    'to an image': { handler: saveAndGoTo('https://other.example/'), request: image('/books') },
    'a page': { handler: saveAndAnswer, request: navigation('/books') },
    'a redirect that a browser follows': {
      handler: saveAndGoTo('/next'),
      request: post(navigation('/books'))
    },
    'a redirect that htmx follows': {
      handler: saveAndGoTo('/next'),
      request: post(htmx('/books'))
    },
    "a Turbo form's redirect to another page": {
      handler: saveAndGoTo('/next'),
      request: post(turbo('/books', 'id'))
    },
    'a redirect that leaves the web': {
      handler: saveAndGoTo('mailto:a@shop.example'),
      request: post(navigation('/books'))
    },
    'values that were taken': {
      handler: (request, reply) => reply.deferred('a', 1).allDeferred(),
      request: fromBooks
    },
    'values that were peeked at': {
      handler: (request, reply) => reply.deferred('a', 1).peekDeferred(),
      request: fromBooks
    },
    'values that a fragment shows': {
      handler: (request, reply) => reply.deferred('a', 1).view({ raw: '<%= deferred.a %>' }),
      request: fromBooks
    },
    'values that were given to a link': {
      handler: (request, reply) => reply.deferred('a', 1).deferredParam(),
      request: fromBooks
    }
  }
  for (const [name, { handler, request }] of Object.entries(cases)) {
    const response = await browser.go('/save', handler, request)
    t.strictSame(tokenCookieLines(response), [], name)
  }
})

t.test('a fragment spends only the values that it shows', async t => {
  const { browser } = await build(t)
  function fragment(request, reply) {
    reply.deferred('shown', 1).deferred('left', 2).deferMessage('info', 'Saved')
    return reply.view({ raw: '<%= deferred.shown %><%= deferred.messages[0].text %>' })
  }
  await browser.go('/save', fragment, post(htmx('/books')))
  t.strictSame(await browser.json('/books', undefined, navigation()), { left: 2 })
})

t.test("a script's message waits 30 seconds in a small HttpOnly cookie, until taken", async t => {
  const time = clock(t)
  const { browser } = await build(t)
  const response = await browser.go(
    '/save',
    saveAndAnswer,
    post(script(`/books?${'q'.repeat(3000)}`))
  )
  t.match(tokenCookieLines(response), {
    length: 1,
    0: /^dpdid\.[\da-f]=[\w.-]{35,45}; Max-Age=30; Path=\/; HttpOnly; SameSite=Lax$/
  })
  t.equal(response.headers['cache-control'], 'no-store')

  await browser.go('/save', saveAndAnswer, post(script('/books')))
  time.advance(29_000)
  await browser.json('/books', readNothing, navigation())
  const readAndFail = (request, reply) => {
    reply.allDeferred()
    return reply.code(500).send()
  }
  const { status } = await browser.go('/books', readAndFail, navigation())
  t.equal(status, 500)
  const page = await browser.json('/books', undefined, navigation())
  t.strictSame(
    { page, cookiesLeft: heldTokenCookies(browser).length },
    { page: { a: 1 }, cookiesLeft: 1 },
    'a page that reads nothing and an error both leave it'
  )
  await browser.go('/save', saveAndAnswer, post(script('/books')))
  time.advance(30_001)
  t.strictSame(await browser.json('/books', undefined, navigation()), {})
})

t.test('an error after the headers were written leaves the cookie too', async t => {
  const { browser } = await build(t, {
    after: app => {
      app.get('/late', { onSend: failOnce }, runScript)
    }
  })
  for (const key of 'ab') {
    const saveKey = (request, reply) => reply.deferred(key, 1).send({})
    await browser.go('/save', saveKey, fromBooks)
  }
  const { status } = await browser.go('/late', undefined, navigation('/books'))
  t.equal(status, 500)
  t.strictSame(await browser.json('/books', undefined, navigation()), { a: 1, b: 1 })
})

t.test('a script that follows the redirect and shows the page leaves no cookie behind', async t => {
  const { browser } = await build(t)
  const { location } = await browser.go('/save', saveAndGoTo('/next'), post(script('/books')))
  const cookiesBefore = heldTokenCookies(browser).length
  const page = await browser.json(location, undefined, script('/books'))
  t.strictSame(
    { cookiesBefore, page, cookiesAfter: heldTokenCookies(browser) },
    { cookiesBefore: 1, page: { a: 1 }, cookiesAfter: [] }
  )
})

t.test('a request that the cookie is not meant for makes no store call', async t => {
  const backend = storeObject()
  const { browser } = await build(t, { backend })
  await browser.go('/save', saveAndAnswer, post(script('/books')))
  backend.storage.calls.length = 0
  await browser.json('/books', undefined, script('/books'))
  await browser.json('/other', undefined, navigation('/other'))
  await browser.json('/other', undefined, fromOutside())
  t.strictSame(backend.storage.calls, [])
})

t.test('32 calls in a row all show, and a burst of 200 stays small', async t => {
  const { browser } = await build(t, { backend: slowRecords() })
  function call(n) {
    const say = (request, reply) => reply.deferMessage('info', String(n)).send({})
    return browser.go('/save', say, fromBooks)
  }
  async function shown() {
    const list = (request, reply) => reply.deferredMessages()
    const messages = await browser.json('/books', list, navigation())
    return messages.map(({ text }) => Number(text))
  }
  const { now } = Date
  const frozen = now()
  Date.now = () => frozen
  t.teardown(() => {
    Date.now = now
  })

  const numbers = Array.from({ length: 32 }, (_, n) => n)
  for (const n of numbers) await call(n)
  t.strictSame(await shown(), numbers, 'in order, even within one millisecond')

  Date.now = now
  for (let n = 0; n < 40; n++) await call(n)
  const namesAndValues = heldTokenCookies(browser).flatMap(({ name, value }) => [name, value])
  t.ok(namesAndValues.join('; ').length < 1536)
  t.match(await shown(), { length: 32, 31: 39 })

  await Promise.all(Array.from({ length: 200 }, (_, n) => call(n)))
  const cookieCount = heldTokenCookies(browser).length
  const messages = await shown()
  t.strictSame(
    { cookieCount, messageCount: messages.length, left: heldTokenCookies(browser) },
    { cookieCount: 16, messageCount: 16, left: [] }
  )
})

t.test('a call takes a free name, whichever names other visitors have taken', async t => {
  const { app, browser } = await build(t)
  await browser.go('/save', saveAndAnswer, post(script('/books')))
  for (let n = 0; n < 15; n++) {
    await new Browser(app).go('/save', saveAndAnswer, post(script('/books')))
  }
  await browser.go('/save', saveAndAnswer, post(script('/books')))
  t.equal(heldTokenCookies(browser).length, 2)
})

t.test('junk in the cookie is no error, and no way into another session', async t => {
  const { app, browser, problems } = await build(t)
  await browser.go('/save', saveAndAnswer, post(script('/books')))
  const [{ name, value }] = heldTokenCookies(browser)
  const stranger = new Browser(app)
  const junks = {
    "another session's ticket": value,
    empty: '',
    'a lone percent sign': '%',
    'only separators': '~~~',
    'empty parts': 'n...',
    'fifty tickets': `${value}~`.repeat(50),
    'a far expiry': value.replace(/\w+$/, 'z'.repeat(10)),
    'an overlong expiry': value.replace(/\w+$/, 'z'.repeat(99))
  }
  for (const [label, junk] of Object.entries(junks)) {
    stranger.cookies.set(name, junk)
    const { status } = await stranger.go('/save', saveAndAnswer, post(script('/other')))
    t.equal(status, 200, label)
    t.strictSame(await stranger.json('/books', undefined, navigation()), {}, label)
  }
  const page = await browser.json('/books', undefined, navigation())
  t.strictSame({ page, problems: problems() }, { page: { a: 1 }, problems: [] })
})

t.test('what a Turbo visit does not read is there when the page is loaded again', async t => {
  const { browser } = await build(t)
  await browser.go('/save', saveAndGoTo('/books'), post(turbo('/books', 'id')))
  await browser.json('/books', readNothing, turbo('/books', 'id'))
  const page = await browser.json('/books', undefined, navigation())
  t.strictSame({ page, cookies: heldTokenCookies(browser) }, { page: { a: 1 }, cookies: [] })
})

t.test('a Turbo form on a site that sends no Referer keeps its URL too', async t => {
  const visit = turbo('/books', 'id')
  const setter = withoutReferer(post(visit))
  t.ok(await reaches(t, { setter, handler: saveAndGoTo('/books'), url: '/books', request: visit }))
})

t.test('a request line that is no path is no error', async t => {
  for (const url of ['*', 'http://localhost/books']) {
    const { browser, problems } = await build(t, {
      before: app =>
        app.addHook('onRequest', async request => {
          request.raw.originalUrl = url
        })
    })
    await browser.go('/save', saveAndAnswer, post(script('/books')))
    const page = await browser.json('/books', undefined, navigation())
    t.strictSame(
      { page, problems: problems() },
      { page: url === '*' ? {} : { a: 1 }, problems: [] },
      url
    )
  }
})
