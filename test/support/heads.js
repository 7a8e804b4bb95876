import { connect } from 'node:net'
import fastifyFormbody from '@fastify/formbody'
import fastifyHelmet from '@fastify/helmet'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import { build } from './app.js'

/** An app under helmet. A request's `x-own` and `x-late` say how many bytes of headers the app adds, ahead of the plugin's hook and after it. */
export async function buildUnderHelmet(t, backend, options) {
  const pad = (request, reply, name) => {
    if (request.headers[name]) reply.header(name, 'x'.repeat(request.headers[name]))
  }
  const built = await build(t, {
    backend,
    plugins: [[fastifyDeferred, options], ...(backend.noSession ? [] : [[fastifyFlash]])],
    before: app => app.register(fastifyHelmet).register(fastifyFormbody),
    after(app) {
      app.addHook('onRequest', async (request, reply) => pad(request, reply, 'x-own'))
      app.addHook('onSend', async (request, reply) => pad(request, reply, 'x-late'))
      app.post(
        '/form',
        { schema: { body: { type: 'object', required: ['isbn'] } }, config: { deferForm: '/new' } },
        () => 'saved'
      )
    }
  })
  return { ...built, origin: await built.app.listen({ host: '127.0.0.1', port: 0 }) }
}

/** A server for `Browser` that notes the size of the last reply's head, as it was on the wire. */
export function measuring(origin) {
  return {
    headBytes: 0,
    async inject({ method, url, headers, payload = '' }) {
      const lines = Object.entries({
        host: 'localhost',
        ...headers,
        'content-length': Buffer.byteLength(payload)
      }).map(pair => `${pair.join(': ')}\r\n`)
      const socket = connect(new URL(origin).port, '127.0.0.1').setEncoding('latin1')
      socket.write(`${method} ${url} HTTP/1.1\r\n${lines.join('')}\r\n${payload}`)
      let text = ''
      for await (const chunk of socket) {
        const [head, body] = (text += chunk).split('\r\n\r\n')
        if (body === undefined || body.length < Number(/^content-length: (\d+)/m.exec(head)?.[1])) {
          continue
        }
        this.headBytes = head.length + 4
        const pairs = head
          .split('\r\n')
          .slice(1)
          .map(line => line.split(/: (.*)/, 2))
        const cookies = pairs.filter(([name]) => name === 'set-cookie').map(([, line]) => line)
        return {
          statusCode: Number(head.split(' ')[1]),
          body: Buffer.from(body, 'latin1').toString(),
          headers: { ...Object.fromEntries(pairs), 'set-cookie': cookies }
        }
      }
    }
  }
}
