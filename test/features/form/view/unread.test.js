// A form that goes back before all of it was read does not lose the rest without a word.
import { PassThrough } from 'node:stream'
import fastifyMultipart from '@fastify/multipart'
import t from 'tap'
import { multipart } from '../../../support/bodies.js'
import { formApp, pick } from '../../../support/form-page.js'

const defaults = { title: 'Old', review: 'Stored', signed: false }
const NOT_KEPT = ['What you entered was not kept. Enter it again']
const shown = field => pick(field, 'value', 'errors')

/** A request that stops ahead of its field `review` until the test is over, as a slow one does. */
async function stoppingAtReview(t) {
  const cover = ['cover', new Blob(['x'.repeat(500)]), 'cover.png']
  const whole = await multipart([['title', 'Dune'], cover, ['review', 'Typed']])
  const payload = new PassThrough()
  payload.write(whole.payload.subarray(0, whole.payload.indexOf('Typed') + 1))
  t.teardown(() => payload.end())
  return { payload, headers: whole.headers }
}

const errorHandler = (_error, request, reply) =>
  reply.deferForm({ cover: 'Refused' }).redirect('/edit', 303)

for (const [label, options] of [
  ['too large', { attachFieldsToBody: 'keyValues', limits: { fileSize: 100 } }],
  ['refused by onFile', { attachFieldsToBody: true, onFile: () => Promise.reject(new Error()) }]
]) {
  t.test(`the fields after a file that is ${label} show their defaults, and say so`, async t => {
    const after = app => app.register(fastifyMultipart, options)
    const { send } = await formApp(t, { after, route: { errorHandler } })
    const { errors, fields } = await send(await stoppingAtReview(t), defaults)
    t.strictSame(errors, ['Some of what you entered may not have been kept. Check every field'])
    t.strictSame(shown(fields.title), { value: 'Dune', errors: [] })
    t.strictSame(shown(fields.cover), { value: '', errors: ['Refused'] })
    t.strictSame(shown(fields.review), { value: 'Stored', errors: NOT_KEPT })
    t.strictSame(shown(fields.signed), { value: '', errors: [] }, 'a cleared box needs no notice')
  })
}

t.test("so do all fields if a field's error is given before the body is read", async t => {
  const onRequest = async (request, reply) => errorHandler(undefined, request, reply)
  const { send } = await formApp(t, { route: { onRequest } })
  const { fields } = await send('title=Dune', defaults)
  t.strictSame(shown(fields.title), { value: 'Old', errors: NOT_KEPT })
})
