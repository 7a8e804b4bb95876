// Batches never make a cookie session too large for a browser to keep.
import fastifySecureSession from '@fastify/secure-session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, runScript, sessionData } from '../../support/app.js'
import { cookie } from '../../support/backends.js'
import { Browser, tokenOf } from '../../support/browser.js'
import { readNothing, saveAndRedirect, setInSession } from '../../support/handlers.js'

/** A signed-in visitor whose cookie has a long name and many attributes. Measures each cookie. */
async function signedIn(t, routes) {
  let longest = 0
  const context = await build(t, {
    backend: cookie(),
    session: {
      cookieName: '__Host-a-rather-long-session-name',
      cookie: { path: '/', sameSite: 'strict', maxAge: 86400, secure: true }
    },
    plugins: [[fastifyDeferred], [fastifyStatusMessage], [fastifyFlash]],
    after(app) {
      routes?.(app)
      app.addHook('onSend', async (request, reply) => {
        longest = Math.max(longest, String(reply.getHeader('set-cookie')).length)
      })
    }
  })
  await context.browser.go('/', setInSession('user', 'Ann'))
  async function expectSignedIn() {
    t.ok(longest <= 4096, `the longest cookie has ${longest} bytes`)
    const { user } = await context.browser.json('/', sessionData)
    t.equal(user, 'Ann')
  }
  return { ...context, expectSignedIn }
}

const DROPPED = { level: 50, err: { code: 'FST_DEFERRED_DROPPED' }, msg: /session cookie/ }

t.test('no size of batch pushes the cookie past 4,096 bytes', async t => {
  const { browser, expectSignedIn } = await signedIn(t)
  const delivered = []
  for (let length = 2000; length < 3200; length += 5) {
    const url = await browser.defer({ text: 'x'.repeat(length) })
    const { text } = await browser.json(url)
    if (text?.length === length) delivered.push(length)
  }
  t.ok(delivered.includes(2300) && !delivered.includes(2600))
  await expectSignedIn()
})

t.test('older batches go first, from any entry point', async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  const oldest = await browser.redirectAfter((request, reply) =>
    reply.setStatusMsg('é'.repeat(450))
  )
  const older = await browser.defer({ text: 'b'.repeat(900) })
  const newest = await browser.defer({ text: 'c'.repeat(900) })
  const { status_msg: oldestText } = await browser.json(oldest, (request, reply) =>
    reply.loadStatusMsgs()
  )
  t.equal(oldestText, '')
  const ofOlder = await browser.json(older)
  const ofNewest = await browser.json(newest)
  t.match({ ofOlder, ofNewest }, { ofOlder: { text: /^b/ }, ofNewest: { text: /^c/ } })
  t.strictSame(problems(), [])
  await expectSignedIn()
})

t.test('then form values go, and the messages beside the form stay', async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  const payload = {
    title: 'Dune',
    review: 'line\r\n'.repeat(5000),
    quotes: '"'.repeat(700),
    summary: 's'.repeat(600)
  }
  const refuse = (request, reply) => {
    reply.deferForm({ review: 'Too long' }).deferred('notice', 'Try again').setErrorMsg('No')
  }
  const url = await browser.redirectAfter(refuse, '/', { method: 'POST', payload })
  const page = await browser.json(url, (request, reply) => ({
    values: reply.allDeferred(),
    error: reply.loadStatusMsgs().error_msg
  }))
  t.match(page, {
    values: {
      form: {
        values: { title: 'Dune', summary: payload.summary },
        errors: { review: ['Too long'] },
        omitted: ['review', 'quotes']
      },
      notice: 'Try again'
    },
    error: 'No'
  })
  t.strictSame(problems(), [])
  await expectSignedIn()
})

t.test('a batch that cannot fit is dropped and logged, and takes no other with it', async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  const small = await browser.defer({ a: 1 })
  t.equal(await browser.defer({ text: 'x'.repeat(5000) }), '/next')
  t.match(problems(), { length: 1, 0: DROPPED })
  t.strictSame(await browser.json(small), { a: 1 })
  await expectSignedIn()
})

t.test("batches make way for the app's own data, this request's batch last", async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  const fill = length => setInSession('cart', 'x'.repeat(length))
  const peek = (request, reply) => Object.keys(reply.peekDeferred())
  const urls = []
  for (const key of 'abc') urls.push(await browser.defer({ [key]: 'x'.repeat(600) }))

  await browser.go('/', fill(600))
  t.strictSame(await browser.json(urls[0], peek), [])
  await browser.go(urls[1], fill(1400))
  const own = await browser.json(urls[1], peek)
  const newer = await browser.json(urls[2], peek)
  t.strictSame({ own, newer, problems: problems() }, { own: ['b'], newer: [], problems: [] })
  await browser.go(urls[1], fill(2500))
  t.match(problems(), { length: 1, 0: DROPPED })

  const form = await browser.redirectAfter((request, reply) => {
    reply.deferForm()
  })
  t.equal(form, '/next', 'a full cookie has no room even for an empty form')
  await expectSignedIn()
})

t.test('a cookie that the app has filled is left as it is', async t => {
  const { browser, problems } = await signedIn(t)
  await browser.go('/', setInSession('cart', 'x'.repeat(2600)))
  const response = await browser.go('/', saveAndRedirect)
  t.match(response, { location: /^\/next$/, setCookies: { length: 0 } })
  t.match(problems(), { length: 1, 0: DROPPED })
})

t.test("a pile of waiting messages makes way for a batch, and for the app's data", async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  const pileUp = () =>
    browser.go('/', request => String(request.flash('info', Array(120).fill('Saved a draft....'))))
  await pileUp()
  const url = await browser.defer({ notice: 'Saved' })
  t.strictSame(await browser.json(url), { notice: 'Saved' })
  await pileUp()
  await browser.go('/', setInSession('cart', 'x'.repeat(1000)))
  t.match(problems(), { length: 2, 0: DROPPED, 1: DROPPED })
  await expectSignedIn()
})

t.test('messages that wait give way too, the oldest first', async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  for (const text of ['a'.repeat(1000), 'b'.repeat(1000), 'c'.repeat(1000), 'd'.repeat(5000)]) {
    await browser.go('/', request => String(request.flash('info', text)))
  }
  const initials = await browser.json('/', (request, reply) =>
    reply.flash('info').map(text => text[0])
  )
  t.strictSame(initials, ['b', 'c'])
  t.match(problems(), [DROPPED, DROPPED])
  await expectSignedIn()
})

t.test('data that the app adds after send has room too', async t => {
  const fill = async request => {
    request.session.set('cart', 'c'.repeat(1500))
  }
  const { browser, expectSignedIn } = await signedIn(t, app => {
    app.get('/late', { preSerialization: fill }, readNothing)
    app.get('/same', { preSerialization: fill }, (request, reply) =>
      reply.deferred('text', 'x'.repeat(2000)).code(303).header('location', '/next').send({})
    )
  })
  const url = await browser.defer({ text: 'x'.repeat(2000) })
  await browser.json('/late')
  const page = await browser.json(url)
  const { cart } = await browser.json('/', sessionData)
  t.strictSame({ page, cartLength: cart.length }, { page: {}, cartLength: 1500 })

  await browser.go('/', setInSession('cart', undefined))
  const { location } = await browser.go('/same')
  t.equal(location, '/next', 'a batch that gave way gets no token')
  await expectSignedIn()
})

t.test("a signed cookie is fitted, and the app's other cookies and sessions stay", async t => {
  const key = Buffer.alloc(32, 1)
  const app = Fastify()
  t.teardown(() => app.close())
  await app.register(fastifySecureSession, [
    { sessionName: 'other', key },
    { sessionName: 'session', key, cookie: { path: '/', signed: true } }
  ])
  await app.register(fastifyDeferred)
  app.all('/*', runScript)

  const browser = new Browser(app)
  const url = await browser.redirectAfter((request, reply) => {
    request.other.set('long', 'o'.repeat(2700))
    request.body = { title: 'Dune', review: 'r'.repeat(3000) }
    reply.deferForm().setCookie('plain', 'p'.repeat(3500)).setCookie('number', 1)
  })
  const page = await browser.json(url, (request, reply) => ({
    values: reply.deferred('form').values,
    otherSessionLength: request.other.get('long').length,
    plainCookieLength: request.cookies.plain.length
  }))
  t.strictSame(page, {
    values: { title: 'Dune' },
    otherSessionLength: 2700,
    plainCookieLength: 3500
  })
})

t.test('a batch that is damaged in a full cookie goes', async t => {
  const { browser, expectSignedIn } = await signedIn(t)
  const url = await browser.defer({ text: 'x'.repeat(2000) })
  await browser.go(url, request => {
    const key = `dpd_${tokenOf(url)}`
    request.session.set(key, { ...request.session.get(key), rev: 9, values: 'x'.repeat(3000) })
    return 'done'
  })
  t.strictSame(await browser.json(url), {})
  await expectSignedIn()
})
