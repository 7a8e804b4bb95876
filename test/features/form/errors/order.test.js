// Errors are in the order of the form. A field that was not sent takes its place from the schema.
import Joi from 'joi'
import t from 'tap'
import { z } from 'zod'
import { formApp } from '../../../support/form-page.js'

const server = { ajv: { customOptions: { allErrors: true } } }
const fieldsIn = form => form.summary.map(({ field }) => field)

const book = {
  type: 'object',
  required: ['title', 'terms'],
  properties: { title: { type: 'string' }, terms: { const: 'on' }, year: { type: 'integer' } }
}

t.test('with a JSON Schema', async t => {
  for (const [label, body] of [
    ['a plain one', book],
    ['a shared one', { $ref: 'book#' }],
    ['one behind a pointer', { $ref: '#/definitions/book', definitions: { book } }],
    ['a part of allOf', { allOf: [book] }],
    ['one for the content type', { content: { 'application/json': { schema: book } } }]
  ]) {
    const after = app => {
      app.addSchema({ $id: 'book', ...book })
    }
    const { send } = await formApp(t, { server, after, route: { schema: { body } } })
    const form = await send({ payload: { year: 'soon' } })
    t.strictSame(fieldsIn(form), ['title', 'terms', 'year'], label)
  }
})

t.test("with Joi's schema, and with one that Zod has wrapped", async t => {
  const zod = z.object({ a: z.number(), b: z.number(), c: z.number() })
  const joi = Joi.object({ a: Joi.number(), b: Joi.number().required(), c: Joi.number() })
  const byZod = (schema, data) => ({ error: schema.safeParse(data).error })
  const byJoi = (schema, data) => schema.validate(data, { abortEarly: false })

  for (const [label, body, validate] of [
    ['a transformed Zod object', zod.transform(same => same), byZod],
    ['an optional Zod object', zod.optional(), byZod],
    ['Joi', joi, byJoi]
  ]) {
    const validatorCompiler = () => data => validate(body, data)
    const { send } = await formApp(t, { route: { schema: { body }, validatorCompiler } })
    t.strictSame(fieldsIn(await send({ payload: { a: 'x', c: 'x' } })), ['a', 'b', 'c'], label)
  }
})

t.test("a handler's errors follow the fields too, with an unknown field last", async t => {
  const errors = { unknown: 'c', '': 'Closed', 'phones[1]': 'b', 'author.name': 'a' }
  const handler = (request, reply) => reply.deferForm(errors).redirect('/edit', 303)
  let deep = {}
  for (let depth = 0; depth < 6; depth++) deep = { type: 'object', properties: { inner: deep } }

  for (const [label, body] of [
    ['a deep schema', deep],
    ['a schema for another content type', { content: { 'text/plain': { schema: {} } } }]
  ]) {
    const { send } = await formApp(t, { handler, route: { schema: { body } } })
    const form = await send({ payload: { author: {}, 'phones[1]': '' } })
    t.strictSame(
      { errors: form.errors, fields: fieldsIn(form) },
      { errors: ['Closed'], fields: ['author.name', 'phones.1', 'unknown'] },
      label
    )
  }
})
