import { render } from '../support/app.js'

export default function (t, start) {
  const cached = script => (request, reply) =>
    script(request, reply.header('Cache-Control', 'max-age=60'))
  const cases = [
    ['a take', 'no-store', (request, reply) => [reply.deferred('a')]],
    ['a peek', 'no-store', (request, reply) => reply.peekDeferred()],
    ['a render', 'no-store', render('page')],
    ['a link', 'no-store', (request, reply) => reply.deferredParam()],
    ['a redirect with the token', 'no-store', (request, reply) => reply.redirect('/next')],
    [
      'a Response',
      'no-store',
      (request, reply) =>
        Response.json(reply.allDeferred(), { headers: { 'cache-control': 'public' } })
    ],
    [
      'a foreign redirect',
      'max-age=60',
      (request, reply) => reply.redirect('https://other.example/')
    ],
    ['a take that finds nothing', 'max-age=60', (request, reply) => [reply.deferred('b')]],
    ['a page that reads nothing', 'max-age=60', () => Buffer.from('page')]
  ]

  t.test('a reply that shows values or hands out a token is not cached', async t => {
    const { browser } = await start(t)
    for (const [name, expected, script] of cases) {
      t.equal(
        (await browser.go(await browser.defer({ a: 1 }), cached(script))).headers['cache-control'],
        expected,
        name
      )
    }
    t.equal(
      (await browser.go('/', cached(render('page')))).headers['cache-control'],
      'max-age=60',
      'a render without values'
    )
  })

  t.test('noStore: false leaves the header to the app', async t => {
    const { browser } = await start(t, { options: { noStore: false } })
    const { headers, body } = await browser.go(
      await browser.defer({ a: 1 }),
      cached((request, reply) => reply.allDeferred())
    )
    t.strictSame([headers['cache-control'], body], ['max-age=60', '{"a":1}'])
  })
}
