// A tab sends a request as a browser would.
import Fastify from 'fastify'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'

/** `/page` answers with the headers in its query, and `/echo` with what it was sent. */
function echoTab(t) {
  const app = Fastify()
  t.teardown(() => app.close())
  app.addContentTypeParser('*', { parseAs: 'string' }, async (request, body) => body)
  app.get('/page', (request, reply) => reply.headers(request.query).send('A page'))
  app.all('/echo', async ({ headers, body }) => ({ headers, body }))
  return openTab(app)
}

t.test('URLSearchParams are sent as a form', async t => {
  const payload = new URLSearchParams({ title: 'Dune & more' })
  const response = await echoTab(t).inject({ method: 'POST', url: '/echo', payload })
  const { headers, body } = response.json()
  t.strictSame(
    { type: headers['content-type'], body },
    { type: 'application/x-www-form-urlencoded', body: 'title=Dune+%26+more' }
  )
})

for (const { policy, referer } of [
  { policy: 'unsafe-url', referer: 'http://localhost/page?referrer-policy=unsafe-url' },
  { policy: 'origin-when-cross-origin', referer: 'http://localhost/' }
]) {
  t.test(`what another origin learns under the referrer policy ${policy}`, async t => {
    const tab = echoTab(t)
    await tab.inject(`/page?referrer-policy=${policy}`)
    const response = await tab.inject('http://other.example/echo')
    t.equal(response.json().headers.referer, referer)
  })
}

t.test('a Set-Cookie line that is no cookie is not sent back', async t => {
  const tab = echoTab(t)
  await tab.inject({ url: '/page', query: { 'set-cookie': ['', 'theme=dark'] } })
  const response = await tab.inject('/echo')
  t.equal(response.json().headers.cookie, 'theme=dark')
})
