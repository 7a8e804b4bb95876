// A form comes back as it was sent and under its own name, whatever the route's hooks do.
import fastifyMultipart from '@fastify/multipart'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { build } from '../../../support/app.js'
import { multipart, urlEncoded } from '../../../support/bodies.js'
import { payment, startPayments } from '../../../support/payments.js'

t.test('what a preValidation hook changes comes back as typed, beside what it adds', async t => {
  const sent = { amount: '0', due: '2026-03-04T10:30', note: ' ', 'to[name]': 'Ann' }
  const preValidation = async ({ body }) => {
    body.due = new Date(body.due)
    body.to = { name: body['to[name]'] }
    body.seen = 'yes'
    delete body.note
  }
  const { app } = await startPayments(t, { preValidation }, app =>
    app.register(fastifyMultipart, { attachFieldsToBody: 'keyValues' })
  )
  const bodies = { urlEncoded: urlEncoded(sent), multipart: await multipart(Object.entries(sent)) }
  for (const [label, body] of Object.entries(bodies)) {
    const page = await openTab(app).inject({ method: 'POST', url: '/pay', ...body })
    t.strictSame(page.deferred.form.values, { ...sent, seen: 'yes' }, label)
  }
})

t.test("a form's name takes the route's parameters, or comes from a function", async t => {
  const params = { type: 'object', properties: { id: { type: 'integer' } } }
  const rows = [
    { name: 'loan-:id', expected: 'loan-007' },
    { name: 'admin:loan*', expected: 'admin:loan*' },
    { name: request => `loan-${request.params.id}`, expected: 'loan-7' },
    { name: () => undefined, expected: undefined },
    { name: request => request.doc.id, expected: undefined, logged: /deferForm\.name must return/ }
  ]
  for (const { name, expected, logged } of rows) {
    const options = {
      schema: { body: payment, params },
      config: { deferForm: { back: '/', name } }
    }
    const { app, problems } = await build(t, {
      after: app => {
        app.post('/loans/:id', options, () => 'saved')
      }
    })
    const page = await openTab(app).inject({ method: 'POST', url: '/loans/007', payload: {} })
    t.equal(page.deferred.form.name, expected, String(name))
    t.match(problems(), logged ? { length: 1, 0: { msg: logged } } : { length: 0 })
  }
})

t.test('a body that is not made of fields, or has too many to copy, gets none added', async t => {
  const preValidation = async request => {
    request.body = request.body.amount === 'text' ? 'text' : { ...request.body, seen: 'yes' }
  }
  const { app } = await startPayments(t, { preValidation })
  const valuesFor = async fields => {
    const page = await openTab(app).inject({ method: 'POST', url: '/pay', ...urlEncoded(fields) })
    return page.deferred.form.values
  }
  t.strictSame(await valuesFor({ amount: 'text' }), { amount: 'text' })
  const flood = Array.from({ length: 20_000 }, (_, n) => [`field${n}`, ''])
  t.equal((await valuesFor(flood)).seen, undefined)
})
