import { once } from 'node:events'
import fastifyWebsocket from '@fastify/websocket'
import t from 'tap'
import WebSocket from 'ws'
import { build, listen } from '../support/app.js'
import { backends } from '../support/backends.js'

async function start(t, backend, preHandler) {
  const { app, browser, problems } = await build(t, {
    backend,
    async after(app) {
      await app.register(fastifyWebsocket)
      const greet = (socket, request) => socket.send(JSON.stringify(request.shown))
      app.get('/socket', { websocket: true, preHandler }, greet)
    }
  })
  const origin = await listen(app)

  /** Opens a socket with the token of `url`, and gives its first message. It stays open. */
  async function greeting(url) {
    const cookie = Array.from(browser.cookies, pair => pair.join('=')).join('; ')
    const socket = new WebSocket(origin + url.replace('/next', '/socket'), { headers: { cookie } })
    t.teardown(() => socket.terminate())
    const [message] = await once(socket, 'message')
    return JSON.parse(message)
  }
  return { browser, problems, greeting }
}

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(`a message that a WebSocket route's hook reads is spent, on ${name}`, async t => {
    const { browser, problems, greeting } = await start(
      t,
      makeBackend(),
      async (request, reply) => {
        request.shown = reply.deferred('read')
      }
    )
    const url = await browser.defer({ read: 1, unread: 2 })
    t.equal(await greeting(url), 1)
    t.strictSame(await browser.json(url), { unread: 2 })
    t.strictSame(problems(), [])
  })
}
