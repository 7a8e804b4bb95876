// Gives tests the form that a page gets from `reply.deferredForm()`, by requests to an app.
import { parse } from 'node:querystring'
import fastifyFormbody from '@fastify/formbody'
import { openTab } from 'fastify-deferred/testing'
import { build } from './app.js'

const refuse = (request, reply) => reply.deferForm({ '': 'Refused' }).redirect('/edit', 303)

/**
 * An app whose form route at /save sends the form back to /edit. `route` has that route's options,
 * and the rest is for `build`. Its handler refuses every form unless another is given.
 */
export async function formApp(t, { route, deferForm, handler = refuse, after, ...config } = {}) {
  let viewOptions
  let form
  const built = await build(t, {
    ...config,
    async after(app) {
      await app.register(fastifyFormbody, { parser: text => parse(text, '&', '=', { maxKeys: 0 }) })
      await after?.(app)
      const routeConfig = { deferForm: { back: '/edit', ...deferForm } }
      app.post('/save', { config: routeConfig, ...route }, handler)
      app.get('/edit', (request, reply) => {
        form = reply.deferredForm(viewOptions)
        return 'shown'
      })
    }
  })

  async function formAfter(request, options) {
    viewOptions = options
    const response = await openTab(built.app).inject(request)
    if (response.body !== 'shown') throw new Error(`The form was not shown: ${response.body}`)
    return form
  }

  return {
    ...built,
    /** The form of a page that is opened for the first time. */
    open: (defaults, request) => formAfter({ url: '/edit', ...request }, { defaults }),
    /** The form that comes back. `body` is a URL-encoded text, or `{ payload, headers }`. */
    send(body, defaults, options) {
      const request = typeof body === 'string' ? { payload: new URLSearchParams(body) } : body
      return formAfter({ method: 'POST', url: '/save', ...request }, { defaults, ...options })
    }
  }
}

/** The named members of an object, so that a test can compare those and no others. */
export function pick(object, ...names) {
  return Object.fromEntries(names.map(name => [name, object[name]]))
}
