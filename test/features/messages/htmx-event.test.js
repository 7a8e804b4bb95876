import t from 'tap'
import { build, render } from '../../support/app.js'
import { htmx, navigation, post, script } from '../../support/headers.js'

/** Gives the reply's HX-Trigger, and what the page's next load finds. */
async function call(t, handler, request = htmx('/books'), options = { htmxEvent: 'deferred' }) {
  const { browser } = await build(t, { options })
  const { headers } = await browser.go(
    '/save',
    (request, reply) => handler(reply.deferred('notice', 'Saved ✓'), request),
    post(request)
  )
  return {
    trigger: headers['hx-trigger'],
    nextPage: await browser.json('/books', undefined, navigation())
  }
}

const EVENT = '"deferred":{"notice":"Saved \\u2713"}'
const WAITS = { notice: 'Saved ✓' }

t.test("the values go out as an event, beside the app's own, and do not wait as well", async t => {
  const cases = {
    'no event of its own': { expected: `{${EVENT}}` },
    'a list of names': { own: 'saved, counted', expected: `{"saved":{},"counted":{},${EVENT}}` },
    'several header lines': {
      own: ['saved', 'counted'],
      expected: `{"saved":{},"counted":{},${EVENT}}`
    },
    'JSON with an event of the same name': {
      own: '{"saved":{"id":7},"deferred":{"own":1}}',
      expected: '{"saved":{"id":7},"deferred":{"own":1,"notice":"Saved \\u2713"}}'
    }
  }
  for (const [label, { own, expected }] of Object.entries(cases)) {
    const result = await call(t, reply => {
      if (own) reply.header('HX-Trigger', own)
      return reply.code(204).send()
    })
    t.strictSame(result, { trigger: expected, nextPage: {} }, label)
  }

  const ofResponse = await call(t, () => new Response('ok', { headers: { 'HX-Trigger': 'saved' } }))
  t.strictSame(ofResponse, { trigger: `{"saved":{},${EVENT}}`, nextPage: {} })
})

t.test('a fragment keeps out of the event only what it shows', async t => {
  const showingNothing = await call(t, (reply, request) => render('<li>')(request, reply))
  t.strictSame(showingNothing, { trigger: `{${EVENT}}`, nextPage: {} })
  const showingNotice = await call(t, (reply, request) =>
    render('<%= deferred.notice %>')(request, reply)
  )
  t.strictSame(showingNotice, { trigger: undefined, nextPage: {} })
})

t.test('there is no event by default, for other clients, or with a page to follow', async t => {
  const send = reply => reply.send()
  const cases = {
    'by default': { handler: send, options: {}, nextPage: WAITS },
    'for a script that is not htmx': { handler: send, request: script('/books'), nextPage: WAITS },
    'on a reload': { handler: reply => reply.header('HX-Refresh', 'true').send(), nextPage: WAITS },
    'on a redirect': {
      handler: reply => reply.header('HX-Redirect', '/next').send(),
      nextPage: {}
    },
    'with a link': { handler: reply => reply.deferredParam(), nextPage: {} }
  }
  for (const [label, { handler, request, options, nextPage }] of Object.entries(cases)) {
    t.strictSame(await call(t, handler, request, options), { trigger: undefined, nextPage }, label)
  }
})

t.test('values are not taken for an event before an error handler has answered', async t => {
  const { browser } = await build(t, {
    options: { htmxEvent: 'deferred' },
    after: app => app.setErrorHandler((_error, request, reply) => reply.redirect('/next', 303))
  })
  const { location } = await browser.go(
    '/save',
    (request, reply) => {
      reply.deferred('a', 1).code(403)
      throw new Error('No')
    },
    post(htmx('/books'))
  )
  t.strictSame(await browser.json(location), { a: 1 })
})

t.test('the header stays small, and what cannot go in it waits for the next page', async t => {
  const { trigger, nextPage } = await call(t, reply =>
    reply.deferMessage('error', '語'.repeat(70_000)).send()
  )
  t.ok(trigger.length < 2100)
  t.match(
    { event: JSON.parse(trigger).deferred, nextPage },
    { event: { notice: 'Saved ✓', messages: [{ text: /^語{100,}…$/ }] }, nextPage: {} }
  )

  const reservedKey = await call(t, reply => reply.deferred('target', 'x').send())
  t.strictSame(reservedKey, { trigger: `{${EVENT}}`, nextPage: { target: 'x' } })
  const longValue = await call(t, reply => reply.deferred('long', 'x'.repeat(5000)).send())
  t.match(longValue, { trigger: undefined, nextPage: { ...WAITS, long: /^x/ } })
  const brokenHeader = await call(t, reply => reply.header('HX-Trigger', '{broken').send())
  t.strictSame(brokenHeader, { trigger: '{broken', nextPage: WAITS })
})
