// `formMessage` words the validators' errors, and a mistake in it costs only the wording.
import { Length, validateSync } from 'class-validator'
import Joi from 'joi'
import t from 'tap'
import * as v from 'valibot'
import * as yup from 'yup'
import { z } from 'zod'
import { build, thrown } from '../../../support/app.js'
import { compiler, decorated, errorsOf } from '../../../support/form-errors.js'

t.test("formMessage gets each validator's error, and never a secret", async t => {
  const seen = []
  function formMessage(error, request) {
    seen.push(error)
    return error.field === 'title' ? `${request.method} ${error.code}` : undefined
  }
  const run = (route, payload, server) => errorsOf(t, route, payload, server, { formMessage })
  const body = {
    type: 'object',
    properties: { title: { type: 'string', minLength: 1 }, year: { type: 'integer' } }
  }
  t.strictSame(
    await run(
      { schema: { body } },
      { title: '', year: 'x' },
      { ajv: { customOptions: { allErrors: true } } }
    ),
    { title: ['POST minLength'], year: ['must be integer'] }
  )
  t.strictSame(seen.splice(0)[0], {
    field: 'title',
    text: 'must NOT have fewer than 1 characters',
    code: 'minLength',
    params: { limit: 1 }
  })

  const payload = { title: '', password: 'HUSH/a', confirm: 'HUSH/b' }
  await run(body => z.object({ title: z.string().min(2) }).safeParse(body), payload)
  await run(
    body =>
      thrown(() =>
        yup
          .object({ password: yup.string(), confirm: yup.string().oneOf([yup.ref('password')]) })
          .validateSync(body)
      ),
    payload
  )
  await run(
    body =>
      Joi.object({ title: Joi.any(), confirm: Joi.any(), password: Joi.string().min(9) }).validate(
        body
      ).error,
    payload
  )
  await run(
    body => v.safeParse(v.object({ password: v.pipe(v.string(), v.email()) }), body),
    payload
  )
  await run(
    body =>
      validateSync(decorated({ title: Length(2, 9, { context: { min: 2, deep: [[[]]] } }) })(body)),
    payload
  )
  await run(
    compiler(() => new Error('HUSH/a')),
    payload
  )
  t.match(seen, [
    { code: 'too_small', params: { minimum: 2 } },
    { code: 'oneOf' },
    { code: 'string.min', params: { limit: 9 } },
    { code: 'email' },
    { code: 'isLength', params: { min: 2 } },
    { code: 'invalid' }
  ])
  t.notMatch(JSON.stringify(seen), /HUSH/)
  t.strictSame(
    await run(() => ({ title: 'Mine' }), {}),
    { title: ['Mine'] },
    "the app's own texts are not asked about"
  )
})

t.test('a mistake in formMessage is logged, and the form comes back all the same', async t => {
  for (const formMessage of [() => JSON.parse('no'), async () => 'late']) {
    const { browser, problems } = await build(t, { options: { formMessage } })
    t.strictSame(
      (
        await browser.json('/', (request, reply) =>
          reply.deferForm([{ message: 'No' }]).allDeferred()
        )
      ).form.errors,
      { '': ['No'] }
    )
    t.match(problems(), {
      length: 1,
      0: { err: { code: 'FST_DEFERRED_INVALID_OPTION' }, msg: /formMessage must return a string/ }
    })
  }
})
