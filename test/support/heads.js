import { connect } from 'node:net'
import fastifyFormbody from '@fastify/formbody'
import fastifyHelmet from '@fastify/helmet'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import { build, listen } from './app.js'
import { urlEncoded } from './bodies.js'
import { Browser } from './browser.js'

/**
 * An app under helmet. A request's `x-own` and `x-late` say how many bytes of headers the app adds,
 * ahead of the plugin's hook and after it.
 */
export async function buildUnderHelmet(t, backend, options, session) {
  const pad = (request, reply, name) => {
    if (request.headers[name]) reply.header(name, 'x'.repeat(request.headers[name]))
  }
  const built = await build(t, {
    backend,
    session,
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
  return { ...built, origin: await listen(built.app) }
}

/** An app under helmet with a browser. `server.headBytes` is the size of the last reply's head. */
export async function buildMeasured(t, backend, options, session) {
  const { origin, problems } = await buildUnderHelmet(t, backend, options, session)
  const server = measuring(origin)
  return { server, problems, browser: new Browser(server) }
}

/** An invalid submission for the route `/form`, with a review of this length. */
export function invalidForm(length, { headers }) {
  const body = urlEncoded({ title: 'Dune', review: 'r'.repeat(length) })
  return { ...body, method: 'POST', headers: { ...headers, ...body.headers } }
}

/** A server for `Browser` that notes the size of the last reply's head, as it was on the wire. */
export function measuring(origin) {
  return {
    headBytes: 0,
    async inject(request) {
      const { head, body } = await exchange(origin, request)
      this.headBytes = head.length + END_OF_HEAD.length
      return toResponse(head, body)
    }
  }
}

const END_OF_HEAD = '\r\n\r\n'

async function exchange(origin, { method, url, headers, payload = '' }) {
  const sent = { host: 'localhost', ...headers, 'content-length': Buffer.byteLength(payload) }
  const lines = Object.entries(sent).map(([name, value]) => `${name}: ${value}\r\n`)
  const socket = connect(new URL(origin).port, '127.0.0.1').setEncoding('latin1')
  socket.write(`${method} ${url} HTTP/1.1\r\n${lines.join('')}\r\n${payload}`)

  let text = ''
  for await (const chunk of socket) {
    text += chunk
    const [head, body] = text.split(END_OF_HEAD)
    const length = Number(/^content-length: (\d+)/m.exec(head)?.[1] ?? 0)
    if (body !== undefined && body.length >= length) return { head, body }
  }
  throw new Error(`The socket closed before the reply was complete:\n${text}`)
}

function toResponse(head, body) {
  const [statusLine, ...lines] = head.split('\r\n')
  const pairs = lines.map(line => line.split(/: (.*)/, 2))
  const cookies = pairs.filter(([name]) => name === 'set-cookie').map(([, line]) => line)
  return {
    statusCode: Number(statusLine.split(' ')[1]),
    body: Buffer.from(body, 'latin1').toString(),
    headers: { ...Object.fromEntries(pairs), 'set-cookie': cookies }
  }
}
