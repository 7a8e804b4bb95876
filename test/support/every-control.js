// An app with one form that has every kind of HTML control.
import { readFileSync } from 'node:fs'
import fastifyFormbody from '@fastify/formbody'
import fastifyMultipart from '@fastify/multipart'
import ejs from 'ejs'
import { validatorCompiler } from 'fastify-type-provider-zod'
import { z } from 'zod'
import { build } from './app.js'

export const URL_ENCODED = 'application/x-www-form-urlencoded'
export const MULTIPART = 'multipart/form-data'

const page = ejs.compile(readFileSync(new URL('every-control.ejs', import.meta.url), 'utf8'))

const schema = z.object({
  version: z.int(),
  title: z.string(),
  subtitle: z.string().nullable(),
  email: z.email().nullable(),
  site: z.url(),
  contact: z.object({ phone: z.string() }),
  review: z.string(),
  price: z.number().nullable(),
  rating: z.int(),
  colour: z.string(),
  published: z.date().nullable(),
  opens: z.iso.time(),
  launch: z.date(),
  month: z.string(),
  week: z.string(),
  signed: z.boolean().default(true),
  secret_sale: z.boolean(),
  inPrint: z.boolean(),
  shelves: z.array(z.int()),
  author: z.int().nullable(),
  tags: z.array(z.string()),
  lines: z.array(z.object({ note: z.string(), wrapped: z.boolean(), token: z.string() })),
  api_key: z.string(),
  password: z.string().optional()
})

/**
 * /edit shows `state.record`, and /save puts the body that its handler gets in `state.saved`. While
 * `state.refuses` is set, the handler sends the form back instead. With `htmlForms` the route has
 * a schema, and without it the handler gets the browser's texts.
 */
export async function everyControlApp(t, { htmlForms, backend }) {
  const state = { record: {}, timeZone: 'UTC', enctype: URL_ENCODED, refuses: false, saved: null }

  function edit(request, reply) {
    const form = reply.deferredForm({ defaults: state.record })
    return reply.type('text/html').send(page({ form, enctype: state.enctype }))
  }

  function save(request, reply) {
    if (state.refuses) return reply.deferForm().redirect('/edit', 303)
    state.saved = request.body
    return reply.type('text/html').send('<!doctype html><title>Saved</title>')
  }

  const built = await build(t, {
    backend,
    server: { forceCloseConnections: true },
    options: { htmlForms, timeZone: () => state.timeZone },
    async after(app) {
      await app.register(fastifyFormbody)
      await app.register(fastifyMultipart, { attachFieldsToBody: 'keyValues' })
      const validation = htmlForms ? { schema: { body: schema }, validatorCompiler } : {}
      app.get('/edit', edit)
      app.post('/save', { ...validation, config: { deferForm: '/edit' } }, save)
    }
  })
  return { ...built, state }
}
