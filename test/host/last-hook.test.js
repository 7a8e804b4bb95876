// A hook that the plugin added in onRoute would miss both of these routes.
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { SECRET, addSessions, listen } from '../support/app.js'
import { noSession } from '../support/backends.js'
import { Browser } from '../support/browser.js'
import { measuring } from '../support/heads.js'

const saveLongText = (request, reply) =>
  reply.deferMessage('info', 'x'.repeat(2000)).redirect('/next')

const routes = {
  'a not-found handler': { after: app => app.setNotFoundHandler(saveLongText) },
  'a route that came before the plugin': { before: app => app.get('/save', saveLongText) }
}

for (const [name, { before, after }] of Object.entries(routes)) {
  t.test(`a later hook's headers leave a message less room, in ${name}`, async t => {
    const app = Fastify()
    t.teardown(() => app.close())
    await addSessions(app, noSession())
    before?.(app)
    await app.register(fastifyDeferred, { secret: SECRET })
    app.addHook('onSend', async (request, reply) => {
      reply.header('x-late', 'x'.repeat(2000))
    })
    after?.(app)
    app.get('/next', (request, reply) => reply.deferredMessages())

    const server = measuring(await listen(app))
    const browser = new Browser(server)
    const { location } = await browser.go('/save')
    t.ok(server.headBytes <= 4096, `${server.headBytes} bytes of headers`)
    t.match(await browser.json(location), [{ text: /^x{500,}…$/ }])
  })
}
