// The app's own errors, and Fastify's, arrive as lists of texts by field.
import t from 'tap'
import { thrown } from '../../../support/app.js'
import { formApp } from '../../../support/form-page.js'
import { json } from '../../../support/bodies.js'
import { start } from '../../../support/stored-form.js'

t.test('errors by field become arrays', async t => {
  const { submit } = await start(t)
  const { form } = await submit({}, (request, reply) => {
    t.equal(reply.deferForm(null), reply)
    reply.deferForm({
      title: 'Needed',
      password: ['Short', 'Common'],
      fine: undefined,
      ['__proto__']: 'Odd'
    })
  })
  t.strictSame(Object.entries(form.errors), [
    ['title', ['Needed']],
    ['password', ['Short', 'Common']],
    ['__proto__', ['Odd']]
  ])
  await submit({}, (request, reply) => {
    for (const [label, errors] of [
      ['a text', 'Needed'],
      ['a list of texts', ['Needed']],
      ['a Map', new Map()],
      ['a number as a text', { title: 1 }]
    ]) {
      const error = thrown(() => reply.deferForm(errors))
      t.match(error, { code: 'FST_DEFERRED_INVALID_ARGUMENT' }, label)
    }
  })
})

const body = {
  type: 'object',
  required: ['title'],
  additionalProperties: false,
  properties: {
    title: { type: 'string' },
    rating: { type: 'integer', maximum: 5 },
    'a/b~c': { type: 'string', minLength: 3, pattern: '^x' },
    authors: { type: 'array', items: { type: 'object', required: ['name'] } }
  }
}

t.test("Fastify's validation error becomes messages by field", async t => {
  const submitted = json({ rating: '9', 'a/b~c': 'y', authors: [{ name: 'A' }, {}], extra: 1 })
  const first = await start(t, { schema: { body } })
  t.strictSame((await first.submit(submitted)).form.errors, {
    title: ["must have required property 'title'"]
  })
  t.strictSame((await first.submit({})).form.errors, { '': ['must be object'] })

  const all = await start(t, {
    schema: { body },
    server: { ajv: { customOptions: { allErrors: true, removeAdditional: false } } }
  })
  const { form } = await all.submit(submitted)
  t.equal(form.values.rating, 9, 'the values are as validation left them')
  t.strictSame(form.errors, {
    title: ["must have required property 'title'"],
    extra: ['must NOT have additional properties'],
    rating: ['must be <= 5'],
    'a/b~c': ['must NOT have fewer than 3 characters', 'must match pattern "^x"'],
    'authors.1.name': ["must have required property 'name'"]
  })
})

t.test('other errors belong to the whole form, and cannot quote a secret', async t => {
  for (const error of [new Error('"HUSH" is too short'), [{}]]) {
    const { submit } = await start(t, {
      schema: { body },
      route: { validatorCompiler: () => () => ({ error }) }
    })
    t.strictSame((await submit(json({}))).form.errors, { '': ['is not valid'] })
  }
  const { submit } = await start(t, {
    route: {
      errorHandler: (error, request, reply) => reply.deferForm(error).redirect('/next', 303)
    }
  })
  t.match((await submit(json('{"broken'))).form, { values: {}, errors: { '': [/not valid JSON/] } })
})

t.test('an error from JSON.parse does not quote what it could not read', async t => {
  function handler(request, reply) {
    try {
      return JSON.parse(request.body.settings)
    } catch (error) {
      return reply.deferForm(error).redirect('/edit', 303)
    }
  }
  const { send } = await formApp(t, { handler })
  const { errors } = await send('settings={"password":HUSH}')
  t.strictSame(errors, ['What was sent is not valid JSON'])
})
