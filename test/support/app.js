import fastifyCookie from '@fastify/cookie'
import fastifySecureSession from '@fastify/secure-session'
import fastifySession from '@fastify/session'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { memory } from './backends.js'
import { Browser, scripts } from './browser.js'

export const SECRET = 's'.repeat(32)

export async function addSessions(app, backend = memory(), options = {}) {
  await app.register(fastifyCookie)
  if (backend.noSession) return
  if (backend.cookie) {
    await app.register(fastifySecureSession, {
      key: Buffer.alloc(32, 1),
      cookie: { path: '/' },
      ...options
    })
  } else {
    await app.register(fastifySession, {
      secret: SECRET,
      store: backend.store,
      cookie: { secure: 'auto' },
      ...options
    })
  }
}

/**
 * An app whose catch-all route runs the script that a `Browser` sends.
 * `plugins` lists [plugin, options]; `before` and `after` run around them.
 */
export async function build(
  t,
  {
    backend = memory(),
    session,
    options,
    plugins = [[fastifyDeferred, options]],
    view = true,
    before,
    after,
    server,
    level = 'debug'
  } = {}
) {
  const logs = []
  const app = Fastify({
    logger: { level, stream: { write: line => logs.push(JSON.parse(line)) } },
    ...server
  })
  t.teardown(() => app.close())

  await addSessions(app, backend, session)
  if (view) await app.register(fastifyView, { engine: { ejs } })
  await before?.(app)
  for (const [plugin, given] of plugins) {
    await app.register(plugin, { storage: backend.storage, secret: backend.secret, ...given })
  }
  await after?.(app)
  app.all('/*', runScript)
  await app.ready()

  return {
    app,
    logs,
    browser: new Browser(app),
    problems: () => logs.filter(line => line.level >= 40)
  }
}

export function runScript(request, reply) {
  const script = scripts.get(request.headers['x-script'])
  return script ? script(request, reply) : reply.allDeferred()
}

/** Builds an app with sessions and one plugin, and gives the error that stops its start. */
export function startError(t, plugin, options, backend) {
  return build(t, { backend, plugins: [[plugin, options]] }).then(
    () => undefined,
    error => error
  )
}

/** Renders EJS source, so that a template stands beside its test. */
export const render = (source, data) => (request, reply) => reply.view({ raw: source }, data)

export const endSession = request =>
  request.session.destroy ? request.session.destroy() : request.session.delete()

export const sessionData = request =>
  request.session.sessionId ? { ...request.session } : request.session.data()

export function thrown(call) {
  try {
    call()
  } catch (error) {
    return error
  }
}

/** Moves `Date.now()` on for the rest of the test. */
export function clock(t) {
  const { now } = Date
  let offset = 0
  Date.now = () => now() + offset
  t.teardown(() => {
    Date.now = now
  })
  return {
    advance(ms) {
      offset += ms
    }
  }
}

/** Gives the origin at which the app now listens, for tests that need a real socket. */
export const listen = app => app.listen({ host: '127.0.0.1', port: 0 })
