import { render } from '../support/app.js'
import { peek } from '../support/handlers.js'

export default function (t, start) {
  // Each script runs on a reply to which the app has already given a lifetime.
  function cached(script) {
    return (request, reply) => script(request, reply.header('Cache-Control', 'max-age=60'))
  }
  const notCached = {
    'a take': (request, reply) => [reply.deferred('a')],
    'a peek': peek,
    'a render': render('page'),
    'a link': (request, reply) => reply.deferredParam(),
    'a redirect with the token': (request, reply) => reply.redirect('/next'),
    'a Response': (request, reply) =>
      Response.json(reply.allDeferred(), { headers: { 'cache-control': 'public' } })
  }
  const stillCached = {
    'a foreign redirect': (request, reply) => reply.redirect('https://other.example/'),
    'a take that finds nothing': (request, reply) => [reply.deferred('b')],
    'a page that reads nothing': () => Buffer.from('page')
  }

  t.test('a reply that shows values or hands out a token is not cached', async t => {
    const { browser } = await start(t)
    async function cacheControlOf(script) {
      const url = await browser.defer({ a: 1 })
      const { headers } = await browser.go(url, cached(script))
      return headers['cache-control']
    }
    for (const [label, script] of Object.entries(notCached)) {
      t.equal(await cacheControlOf(script), 'no-store', label)
    }
    for (const [label, script] of Object.entries(stillCached)) {
      t.equal(await cacheControlOf(script), 'max-age=60', label)
    }
    const { headers } = await browser.go('/', cached(render('page')))
    t.equal(headers['cache-control'], 'max-age=60', 'a render without values')
  })

  t.test('noStore: false leaves the header to the app', async t => {
    const { browser } = await start(t, { options: { noStore: false } })
    const url = await browser.defer({ a: 1 })
    const { headers, body } = await browser.go(
      url,
      cached((request, reply) => reply.allDeferred())
    )
    t.strictSame(
      { cacheControl: headers['cache-control'], body },
      { cacheControl: 'max-age=60', body: '{"a":1}' }
    )
  })
}
