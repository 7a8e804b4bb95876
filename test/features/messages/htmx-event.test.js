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
  return [headers['hx-trigger'], await browser.json('/books', undefined, navigation())]
}

const EVENT = '"deferred":{"notice":"Saved \\u2713"}'
const WAITS = { notice: 'Saved ✓' }

t.test("the values go out as an event, beside the app's own, and do not wait as well", async t => {
  for (const [own, expected] of [
    [undefined, `{${EVENT}}`],
    ['saved, counted', `{"saved":{},"counted":{},${EVENT}}`],
    [['saved', 'counted'], `{"saved":{},"counted":{},${EVENT}}`],
    [
      '{"saved":{"id":7},"deferred":{"own":1}}',
      '{"saved":{"id":7},"deferred":{"own":1,"notice":"Saved \\u2713"}}'
    ]
  ]) {
    t.strictSame(
      await call(t, reply => (own ? reply.header('HX-Trigger', own) : reply).code(204).send()),
      [expected, {}]
    )
  }
  t.strictSame(await call(t, () => new Response('ok', { headers: { 'HX-Trigger': 'saved' } })), [
    `{"saved":{},${EVENT}}`,
    {}
  ])
})

t.test('a fragment keeps out of the event only what it shows', async t => {
  t.strictSame(await call(t, (reply, request) => render('<li>')(request, reply)), [
    `{${EVENT}}`,
    {}
  ])
  t.strictSame(
    await call(t, (reply, request) => render('<%= deferred.notice %>')(request, reply)),
    [undefined, {}]
  )
})

t.test(
  'there is no event by default, for other clients, or on a redirect, a reload or a link',
  async t => {
    t.strictSame(await call(t, reply => reply.send(), undefined, {}), [undefined, WAITS])
    t.strictSame(await call(t, reply => reply.send(), script('/books')), [undefined, WAITS])
    t.strictSame(await call(t, reply => reply.header('HX-Refresh', 'true').send()), [
      undefined,
      WAITS
    ])
    t.strictSame(await call(t, reply => reply.header('HX-Redirect', '/next').send()), [
      undefined,
      {}
    ])
    t.strictSame(await call(t, reply => reply.deferredParam()), [undefined, {}])
  }
)

t.test(
  'values are not taken for an event until an error handler has said what the reply is',
  async t => {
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
  }
)

t.test('the header stays small, and what cannot go in it waits for the next page', async t => {
  const [header, page] = await call(t, reply =>
    reply.deferMessage('error', '語'.repeat(70_000)).send()
  )
  t.ok(header.length < 2100)
  t.match(
    [JSON.parse(header).deferred, page],
    [{ notice: 'Saved ✓', messages: [{ text: /^語{100,}…$/ }] }, {}]
  )

  t.strictSame(await call(t, reply => reply.deferred('target', 'x').send()), [
    `{${EVENT}}`,
    { target: 'x' }
  ])
  t.match(await call(t, reply => reply.deferred('long', 'x'.repeat(5000)).send()), [
    undefined,
    { ...WAITS, long: /^x/ }
  ])
  t.strictSame(await call(t, reply => reply.header('HX-Trigger', '{broken').send()), [
    '{broken',
    WAITS
  ])
})
