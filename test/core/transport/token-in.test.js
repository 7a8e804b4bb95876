// The option tokenIn keeps the token to the URL, or to the cookie.
import t from 'tap'
import { build } from '../../support/app.js'
import { tokenCookieLines } from '../../support/cookies.js'
import { saveAndAnswer, saveAndGoTo } from '../../support/handlers.js'
import { htmx, navigation, post, script, turbo } from '../../support/headers.js'
import { reaches } from '../../support/routed-app.js'
import { senders } from '../../support/senders.js'

t.test("tokenIn: 'query' never sets the cookie", async t => {
  const { browser } = await build(t, { options: { tokenIn: 'query' } })
  const cases = {
    'a script': { handler: saveAndAnswer, request: script('/books') },
    'a redirect to another site': {
      handler: saveAndGoTo('https://pay.example/'),
      request: navigation('/books')
    }
  }
  for (const [label, { handler, request }] of Object.entries(cases)) {
    const answer = await browser.go('/save', handler, request)
    t.strictSame(tokenCookieLines(answer), [], label)
  }
  const response = await browser.go('/save', saveAndGoTo('/books'), post(turbo('/books', 'id')))
  const cookies = tokenCookieLines(response)
  const page = await browser.json(response.location)
  t.strictSame({ cookies, page }, { cookies: [], page: { a: 1 } })
})

t.test("tokenIn: 'cookie' changes no URL, and addresses the cookie to the target", async t => {
  const cases = {
    'a client without headers': { header: 'location', client: {}, follower: {} },
    'a plain form': {
      header: 'location',
      client: post(navigation('/form')),
      follower: navigation('/form')
    },
    'htmx and Location': {
      header: 'location',
      client: post(htmx('/form')),
      follower: htmx('/form')
    },
    'HX-Location': { header: 'hx-location', client: post(htmx('/form')), follower: htmx('/form') },
    'HX-Redirect': {
      header: 'hx-redirect',
      client: post(htmx('/form')),
      follower: navigation('/form')
    }
  }
  const options = { tokenIn: 'cookie' }
  for (const [name, { plugin, set, read }] of Object.entries(senders)) {
    const { browser } = await build(t, { plugins: [[plugin, options]] })
    for (const [label, { header, client, follower }] of Object.entries(cases)) {
      const redirect = (request, reply) => {
        set(reply, 'Saved')
        return reply.code(303).header(header, 'é?q=1#top').send()
      }
      const { headers } = await browser.go('/books/save', redirect, client)
      t.equal(headers[header], 'é?q=1#top', `${name}: ${label}`)

      const otherPage = await browser.json('/books', read, follower)
      const target = await browser.json('/books/%C3%A9?q=1', read, follower)
      const reload = await browser.json('/books/%C3%A9?q=1', read, follower)
      t.strictSame(
        { otherPage, target, reload },
        { otherPage: [], target: ['Saved'], reload: [] },
        `${name}: ${label}`
      )
    }
  }

  const reachesPoll = await reaches(t, {
    options,
    setter: post(navigation('/form')),
    handler: saveAndGoTo('/books'),
    url: '/books',
    request: script('/books')
  })
  t.notOk(reachesPoll, 'a poll of the target takes nothing')

  const { browser } = await build(t, { options })
  const prefetch = await browser.go(
    '/save',
    saveAndGoTo('/books'),
    navigation('/form', { 'sec-purpose': 'prefetch' })
  )
  t.strictSame(
    { location: prefetch.location, cookies: tokenCookieLines(prefetch) },
    { location: '/books', cookies: [] }
  )
  const { link } = await browser.json('/', (request, reply) => ({
    link: reply.deferred('a', 1).deferredUrl('/books')
  }))
  t.strictSame(await browser.json(link), { a: 1 }, 'a link still has the token')
})

t.test('of several redirect headers the cookie is for Location, which browsers follow', async t => {
  const { browser } = await build(t, { options: { tokenIn: 'cookie' } })
  const headers = { accept: 'text/html' }
  const alsoForHtmx = (request, reply) => {
    reply.deferred('a', 1).header('HX-Redirect', '/elsewhere')
  }
  await browser.redirectAfter(alsoForHtmx, '/save', { headers })
  t.strictSame(await browser.json('/next', undefined, { headers }), { a: 1 })
})
