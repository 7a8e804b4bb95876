import { once } from 'node:events'
import { connect } from 'node:http2'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { addSessions, listen } from '../support/app.js'
import { Browser } from '../support/browser.js'

/** A server for `Browser` that speaks HTTP/2, where :authority stands in for Host. */
function overHttp2(session, authority) {
  return {
    async inject({ method, url, headers, payload }) {
      const stream = session.request({
        ...headers,
        ':method': method,
        ':path': url,
        ':authority': authority
      })
      const [answer] = await once(stream.end(payload), 'response')
      const body = Buffer.concat(await stream.toArray()).toString()
      return { statusCode: answer[':status'], headers: answer, body }
    }
  }
}

t.test('a form behind a host constraint comes back without a Referer', async t => {
  const constraints = { host: 'shop.example' }
  const schema = { body: { type: 'object', required: ['title'] } }
  const app = Fastify({ http2: true })
  t.teardown(() => app.close())
  await addSessions(app)
  await app.register(fastifyDeferred)
  app.get('/books', { constraints }, (request, reply) => reply.allDeferred())
  app.post('/books', { constraints, schema, config: { deferForm: true } }, () => 'Saved')

  const session = connect(await listen(app))
  try {
    const browser = new Browser(overHttp2(session, 'shop.example'))
    const headers = { accept: 'text/html', 'content-type': 'application/json' }
    const sent = await browser.go('/books', undefined, { method: 'POST', headers, payload: '{}' })
    t.equal(sent.status, 303)
    t.strictSame(Object.keys((await browser.json(sent.location)).form.errors), ['title'])
  } finally {
    session.close()
  }
})
