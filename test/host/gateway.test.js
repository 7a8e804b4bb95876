import fastifyHttpProxy from '@fastify/http-proxy'
import t from 'tap'
import { build, listen, runScript } from '../support/app.js'
import { noSession } from '../support/backends.js'

t.test("with a paramName of its own, a gateway passes on the other app's token", async t => {
  const shop = await build(t, {
    after(app) {
      app.get('/shop/save', (request, reply) =>
        reply.deferred('from', 'shop').redirect('/shop/next')
      )
      app.get('/shop/next', runScript)
    }
  })
  const upstream = await listen(shop.app)
  const { browser } = await build(t, {
    backend: noSession(),
    options: { paramName: 'gateway' },
    after: app =>
      app.register(fastifyHttpProxy, { upstream, prefix: '/shop', rewritePrefix: '/shop' })
  })

  const { location } = await browser.go('/shop/save')
  t.strictSame(await browser.json(location), { from: 'shop' })
  t.strictSame(await browser.json(location), {})
  t.strictSame(await browser.json(await browser.defer({ from: 'gateway' })), { from: 'gateway' })
})
