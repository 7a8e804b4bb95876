import fastifyFormbody from '@fastify/formbody'
import { validatorCompiler as zodCompiler } from 'fastify-type-provider-zod'
import t from 'tap'
import { z } from 'zod'
import { build } from '../../../support/app.js'
import { navigation, script } from '../../../support/headers.js'

const body = { type: 'object', required: ['title'], properties: { title: { type: 'string' } } }
const querystring = { type: 'object', properties: { n: { type: 'integer' } } }
const headers = { type: 'object', properties: { 'x-n': { type: 'integer' } } }

/** Posts a form. Gives the status, and fails the test if the handler has run for an invalid one. */
async function statusOf(
  t,
  route,
  { url = '/books', sender = navigation('/new'), payload = {}, setUp } = {}
) {
  let handled = false
  const { browser } = await build(t, {
    async after(app) {
      await app.register(fastifyFormbody)
      app.setErrorHandler((error, request, reply) => reply.code(error.statusCode ?? 500).send())
      setUp?.(app)
      app.post(
        '/books',
        { schema: { body }, config: { deferForm: true }, ...route },
        () => (handled = true)
      )
    }
  })
  const { status } = await browser.go(url, undefined, { method: 'POST', payload, ...sender })
  t.equal(
    handled,
    payload.title !== undefined && status === 200,
    'the handler runs for a valid request alone'
  )
  return status
}

t.test('whatever a later onRoute hook assigns', async t => {
  for (const change of [
    { preParsing: async () => {} },
    { preValidation: async () => {} },
    { preHandler: async () => {} },
    { attachValidation: false },
    { handler: () => 'replaced' }
  ]) {
    const setUp = app =>
      app.addHook('onRoute', route => {
        if (route.url === '/books') Object.assign(route, change)
      })
    t.strictSame(
      {
        script: await statusOf(t, {}, { setUp, sender: script('/new') }),
        navigation: await statusOf(t, {}, { setUp })
      },
      { script: 400, navigation: 303 },
      Object.keys(change)[0]
    )
  }
})

t.test('whatever a preHandler changes', async t => {
  for (const preHandler of [
    async request => {
      request.headers.accept =
        request.headers['sec-fetch-mode'] =
        request.headers['sec-fetch-dest'] =
          'application/json'
    },
    async request => {
      request.validationError = undefined
    },
    async request => {
      request.body = { title: 'Mended' }
    }
  ]) {
    t.equal(await statusOf(t, { preHandler }), 303)
  }
})

t.test(
  'a fault in the query or the headers is a 400 ahead of the hooks, and valid ones reach them validated',
  async t => {
    const seen = []
    const preHandler = async request => {
      seen.push(request.query.n)
    }
    for (const route of [
      { schema: { body, querystring, headers } },
      { schema: { body, querystring: { ...querystring, $async: true }, headers } },
      {
        schema: {
          body: z.object({ title: z.string() }),
          querystring: z.object({ n: z.coerce.number() }),
          headers: z.looseObject({ 'x-n': z.coerce.number().optional() })
        },
        validatorCompiler: zodCompiler
      }
    ]) {
      const options = { ...route, preHandler }
      t.equal(await statusOf(t, options, { url: '/books?n=abc' }), 400)
      t.equal(
        await statusOf(t, options, {
          url: '/books?n=1',
          sender: navigation('/new', { 'x-n': 'abc' })
        }),
        400
      )
      const status = await statusOf(t, options, { url: '/books?n=1' })
      t.strictSame({ status, seen: seen.splice(0) }, { status: 303, seen: [1] })
    }
  }
)

t.test("a validator's own status stands, unless it says that the form is invalid", async t => {
  const rejects = more => ({
    validatorCompiler: () => async () => {
      throw Object.assign(new Error('No'), more)
    }
  })
  for (const [more, expected] of [
    [{ statusCode: 503 }, 503],
    [{ statusCode: 401 }, 401],
    [{ status: 503 }, 400],
    [{ statusCode: 422 }, 303],
    [{ statusCode: 409, validation: [] }, 303],
    [{}, 303]
  ]) {
    t.equal(await statusOf(t, rejects(more)), expected, JSON.stringify(more))
  }
})

t.test("a route's own attachValidation still sends a form back", async t => {
  t.equal(await statusOf(t, { attachValidation: true, preHandler: async () => {} }), 303)
})
