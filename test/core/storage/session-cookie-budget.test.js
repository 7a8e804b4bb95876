import fastifySecureSession from '@fastify/secure-session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, runScript, sessionData } from '../../support/app.js'
import { cookie } from '../../support/backends.js'
import { Browser, tokenOf } from '../../support/browser.js'

/** A signed-in visitor whose cookie has a long name and many attributes. Every Set-Cookie is measured. */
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
  await context.browser.go('/', request => request.session.set('user', 'Ann') ?? 'done')
  async function expectSignedIn() {
    t.ok(longest <= 4096, `the longest cookie has ${longest} bytes`)
    t.equal((await context.browser.json('/', sessionData)).user, 'Ann')
  }
  return { ...context, expectSignedIn }
}

const DROPPED = { level: 50, err: { code: 'FST_DEFERRED_DROPPED' }, msg: /session cookie/ }

t.test('no size of batch pushes the cookie past 4,096 bytes', async t => {
  const { browser, expectSignedIn } = await signedIn(t)
  const delivered = []
  for (let length = 2000; length < 3200; length += 5) {
    const { text } = await browser.json(await browser.defer({ text: 'x'.repeat(length) }))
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
  t.equal((await browser.json(oldest, (request, reply) => reply.loadStatusMsgs())).status_msg, '')
  t.match([await browser.json(older), await browser.json(newest)], [{ text: /^b/ }, { text: /^c/ }])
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
  const url = await browser.redirectAfter(
    (request, reply) => {
      reply.deferForm({ review: 'Too long' }).deferred('notice', 'Try again').setErrorMsg('No')
    },
    '/',
    { method: 'POST', payload }
  )
  t.match(
    await browser.json(url, (request, reply) => [
      reply.allDeferred(),
      reply.loadStatusMsgs().error_msg
    ]),
    [
      {
        form: {
          values: { title: 'Dune', summary: payload.summary },
          errors: { review: ['Too long'] },
          omitted: ['review', 'quotes']
        },
        notice: 'Try again'
      },
      'No'
    ]
  )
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
  const fill = length => request => request.session.set('cart', 'x'.repeat(length)) ?? 'done'
  const peek = (request, reply) => Object.keys(reply.peekDeferred())
  const urls = []
  for (const key of 'abc') urls.push(await browser.defer({ [key]: 'x'.repeat(600) }))

  await browser.go('/', fill(600))
  t.strictSame(await browser.json(urls[0], peek), [])
  await browser.go(urls[1], fill(1400))
  t.strictSame(
    [await browser.json(urls[1], peek), await browser.json(urls[2], peek), problems()],
    [['b'], [], []]
  )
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
  await browser.go('/', request => request.session.set('cart', 'x'.repeat(2600)) ?? 'done')
  t.match(await browser.go('/', (request, reply) => reply.deferred('a', 1).redirect('/next')), {
    location: /^\/next$/,
    setCookies: { length: 0 }
  })
  t.match(problems(), { length: 1, 0: DROPPED })
})

t.test("a pile of waiting messages makes way for a batch, and for the app's data", async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  const pileUp = () =>
    browser.go('/', request => String(request.flash('info', Array(120).fill('Saved a draft....'))))
  await pileUp()
  t.strictSame(await browser.json(await browser.defer({ notice: 'Saved' })), { notice: 'Saved' })
  await pileUp()
  await browser.go('/', request => request.session.set('cart', 'x'.repeat(1000)) ?? 'done')
  t.match(problems(), { length: 2, 0: DROPPED, 1: DROPPED })
  await expectSignedIn()
})

t.test('messages that wait give way too, the oldest first', async t => {
  const { browser, problems, expectSignedIn } = await signedIn(t)
  for (const text of ['a'.repeat(1000), 'b'.repeat(1000), 'c'.repeat(1000), 'd'.repeat(5000)]) {
    await browser.go('/', request => String(request.flash('info', text)))
  }
  t.strictSame(
    await browser.json('/', (request, reply) => reply.flash('info').map(text => text[0])),
    ['b', 'c']
  )
  t.match(problems(), [DROPPED, DROPPED])
  await expectSignedIn()
})

t.test('data that the app adds after send has room too', async t => {
  const fill = async request => {
    request.session.set('cart', 'c'.repeat(1500))
  }
  const { browser, expectSignedIn } = await signedIn(t, app => {
    app.get('/late', { preSerialization: fill }, () => ({}))
    app.get('/same', { preSerialization: fill }, (request, reply) =>
      reply.deferred('text', 'x'.repeat(2000)).code(303).header('location', '/next').send({})
    )
  })
  const url = await browser.defer({ text: 'x'.repeat(2000) })
  await browser.json('/late')
  t.strictSame(
    [await browser.json(url), (await browser.json('/', sessionData)).cart.length],
    [{}, 1500]
  )

  await browser.go('/', request => request.session.set('cart', undefined) ?? 'done')
  t.equal((await browser.go('/same')).location, '/next', 'a batch that gave way gets no token')
  await expectSignedIn()
})

t.test(
  "a signed cookie is fitted, and the app's other cookies and sessions are left alone",
  async t => {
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
    const page = await browser.json(url, (request, reply) => [
      reply.deferred('form').values,
      request.other.get('long').length,
      request.cookies.plain.length
    ])
    t.strictSame(page, [{ title: 'Dune' }, 2700, 3500])
  }
)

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
