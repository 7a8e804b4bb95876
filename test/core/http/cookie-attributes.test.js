// The plugin's cookies have the attributes of the session's cookie, unless an option gives them.
import fastifyCookie from '@fastify/cookie'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { build, endSession, runScript } from '../../support/app.js'
import { batchCookies, cookie, noSession } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import { tokenCookieLines } from '../../support/cookies.js'
import { saveAndAnswer } from '../../support/handlers.js'
import { navigation, post, script } from '../../support/headers.js'

t.test('the cookies follow those of a cookie session, from the first request on', async t => {
  const shared = { path: '/', sameSite: 'None', secure: true, partitioned: true, maxAge: 3600 }
  const framed = post(script('/books', { 'sec-fetch-storage-access': 'none' }))

  const cases = {
    'in the session': { makeBackend: cookie },
    'batch cookies': { makeBackend: batchCookies },
    'batch cookies with the option': { makeBackend: batchCookies, options: { cookie: shared } }
  }
  for (const [label, { makeBackend, options }] of Object.entries(cases)) {
    const { browser, problems } = await build(t, {
      backend: makeBackend(),
      session: { cookie: shared },
      options
    })
    const { setCookies } = await browser.go('/', saveAndAnswer, framed)
    const differing = setCookies.filter(
      line => !line.endsWith('Secure; Partitioned; SameSite=None')
    )
    t.strictSame(
      { count: setCookies.length, differing, problems: problems() },
      { count: 2, differing: [], problems: [] },
      label
    )
  }

  const { browser } = await build(t, { backend: batchCookies() })
  const saveWithOptions = (request, reply) => {
    request.session.options({ sameSite: 'none' })
    return saveAndAnswer(request, reply)
  }
  const { setCookies } = await browser.go('/', saveWithOptions, framed)
  t.match(setCookies, { length: 2, 0: /SameSite=None$/ }, "also a request's own options")
  const signOut = await browser.go('/', async request => {
    await endSession(request)
    return {}
  })
  t.match(signOut.setCookies, { length: 2 })
})

t.test('where they cannot, a frame gets one warning that names the option', async t => {
  const cases = {
    'by default': { options: {}, expected: 1 },
    'with sameSite given': { options: { cookie: { sameSite: 'lax' } }, expected: 0 }
  }
  for (const [label, { options, expected }] of Object.entries(cases)) {
    const { browser, problems } = await build(t, { backend: noSession(), options })
    await browser.defer({ a: 1 }, '/', navigation('/books'))
    t.equal(problems().length, 0, label)
    for (let n = 0; n < 2; n++) {
      await browser.defer({ a: 1 }, '/', navigation('/books', { 'sec-fetch-dest': 'iframe' }))
    }
    const warnings = problems().filter(({ msg }) => /cookie: \{ sameSite: 'none'/.test(msg))
    t.equal(warnings.length, expected, label)
  }
  await t.rejects(build(t, { options: { cookie: { httpOnly: true, samesite: 'none' } } }), {
    code: 'FST_DEFERRED_INVALID_OPTION',
    message: /unknown key "samesite"/
  })
})

const fromBooks = post(script('/books'))

t.test("the attributes follow the session's cookie, unless the option gives them", async t => {
  const attributes = async (config, more) => {
    const { browser } = await build(t, { server: { trustProxy: true }, ...config })
    const response = await browser.go('/app/save', saveAndAnswer, post(script('/app', more)))
    const [line] = tokenCookieLines(response)
    return line.replace(/^.*?Max-Age=30; /, '')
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
  const crossSite = await attributes({
    backend: cookie(),
    options: { cookie: { sameSite: 'none', domain: undefined } }
  })
  t.equal(crossSite, 'Path=/; HttpOnly; Secure; SameSite=None')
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
  const saveWithOwnCookie = (request, reply) => {
    reply.raw.setHeader('set-cookie', 'own=1')
    return saveAndAnswer(request, reply)
  }
  await browser.go('/save', saveWithOwnCookie, fromBooks)
  const page = await browser.json('/books', undefined, navigation())
  t.strictSame(
    { page, cookies: Object.fromEntries(browser.cookies) },
    { page: { a: 1 }, cookies: { own: '1' } }
  )
  t.strictSame(await new Browser(app).json(`/?dpdid=${'x'.repeat(21)}`), {})
})
