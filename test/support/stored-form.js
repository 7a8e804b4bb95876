// Posts a body to a route that defers it, and gives the form as the next page's reads find it.
import { parse } from 'node:querystring'
import fastifyFormbody from '@fastify/formbody'
import fastifyMultipart from '@fastify/multipart'
import { build, runScript } from './app.js'
import { storeObject } from './backends.js'

function deferValidationError(request, reply) {
  reply.deferForm(request.validationError)
}

/** `multipart` is @fastify/multipart's `attachFieldsToBody`. */
export async function start(t, { options, server, multipart, schema, route } = {}) {
  const backend = storeObject()
  const { browser } = await build(t, {
    backend,
    options,
    server,
    async after(app) {
      await app.register(fastifyFormbody, { parser: text => parse(text, '&', '=', { maxKeys: 0 }) })
      await app.register(fastifyMultipart, { attachFieldsToBody: multipart })
      app.post('/form', { schema: { ...schema }, attachValidation: true, ...route }, runScript)
    }
  })

  /** Posts, and gives the next page's form, along with all that the store held. */
  async function submit(request, script = deferValidationError) {
    const url = await browser.redirectAfter(script, '/form', { method: 'POST', ...request })
    const stored = Array.from(backend.storage.records.values()).join()
    const { body } = await browser.go(url)
    return { ...JSON.parse(body), stored, bytes: Buffer.byteLength(body) }
  }
  return { browser, submit }
}
