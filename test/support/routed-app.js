import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { addSessions, build, runScript } from './app.js'
import { Browser } from './browser.js'
import { saveAndAnswer } from './handlers.js'

export const ROUTES = ['/', '/save', '/books', '/books/:id/edit', '/next']

/**
 * An app with no catch-all route, for tests in which it matters whether a path has a route.
 * `shows` answers whether a request gets the value that the handlers in handlers.js save.
 */
export async function buildRouted(t, config = {}) {
  const { routes = ROUTES, options, session, server, plugin = fastifyDeferred, hook } = config
  const logs = []
  const app = Fastify({
    logger: { level: 'debug', stream: { write: line => logs.push(JSON.parse(line).msg) } },
    ...server
  })
  t.teardown(() => app.close())
  await addSessions(app, undefined, session)
  await app.register(plugin, options)
  if (hook) app.addHook(hook.name, hook.run)
  for (const route of routes) app.all(route, runScript)

  const browser = new Browser(app)
  async function shows(url, request) {
    const values = await browser.json(url, undefined, request)
    return values.a === 1
  }
  return { browser, logs, shows }
}

/**
 * In a new app of `build`, `setter` is the request that saves a value, with `handler`. Answers
 * whether `request` for `url` then gets the value.
 */
export async function reaches(t, { setter, handler = saveAndAnswer, url, request, options }) {
  const { browser } = await build(t, { options })
  await browser.go('/save', handler, setter)
  const values = await browser.json(url, undefined, request)
  return values.a === 1
}
