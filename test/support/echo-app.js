import fastifyDeferred from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import { build } from './app.js'

/** Opens a tab on an app whose routes echo the request, redirect, and set cookies or a value. */
export async function startEchoApp(t) {
  const { app } = await build(t, {
    plugins: [[fastifyDeferred, { paramName: 'm' }]],
    session: { saveUninitialized: false },
    after(app) {
      app.all('/echo/*', ({ method, url, body, headers }) => {
        const { cookie, referer, host } = headers
        return { method, url, body, cookie, referer, host, site: headers['sec-fetch-site'] }
      })
      app.all('/go/:code', (request, reply) =>
        reply.redirect(request.query.to ?? request.url, Number(request.params.code))
      )
      app.post('/set*', (request, reply) =>
        reply.header('set-cookie', request.body).code(204).send()
      )
      app.post('/call', (request, reply) => reply.deferred('a', 1).send({}))
    }
  })
  return { app, tab: openTab(app) }
}
