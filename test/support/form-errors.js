import { openTab } from 'fastify-deferred/testing'
import { build } from './app.js'

/**
 * Gives the errors that arrive after a post. `route` is the options of a form route, or a function
 * of the body whose result the handler passes to `deferForm`.
 */
export async function errorsOf(t, route, payload, server, options) {
  const handler = (request, reply) => reply.deferForm(route(request.body)).redirect('/next', 303)
  const routeOptions =
    typeof route === 'function' ? {} : { config: { deferForm: '/next' }, ...route }
  const { app } = await build(t, {
    server,
    options,
    after: app => {
      app.post('/form', routeOptions, handler)
    }
  })
  return (await openTab(app).inject({ method: 'POST', url: '/form', payload })).deferred.form.errors
}

/** The options of a route whose validator fails with what `validate(body)` gives. */
export const compiler = validate => ({
  schema: { body: {} },
  validatorCompiler: () => body => ({ error: validate(body) })
})

/** Makes a class for class-validator without decorators, and gives a maker of its instances. */
export function decorated(rules) {
  class Input {}
  for (const [name, rule] of Object.entries(rules)) rule(Input.prototype, name)
  return fields => Object.assign(new Input(), fields)
}
