import fastifyFormbody from '@fastify/formbody'
import { validatorCompiler as zodCompiler } from 'fastify-type-provider-zod'
import t from 'tap'
import { z } from 'zod'
import { build } from '../../../support/app.js'
import { navigation, script } from '../../../support/headers.js'

const body = { type: 'object', required: ['title'], properties: { title: { type: 'string' } } }
const querystring = { type: 'object', properties: { n: { type: 'integer' } } }
const headers = { type: 'object', properties: { 'x-n': { type: 'integer' } } }

class Forbidden extends Error {}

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
      app.setErrorHandler((error, request, reply) =>
        reply
          .code(
            error instanceof Forbidden
              ? 403
              : (error.statusCode ?? (reply.statusCode >= 400 ? reply.statusCode : 500))
          )
          .send()
      )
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
      [await statusOf(t, {}, { setUp, sender: script('/new') }), await statusOf(t, {}, { setUp })],
      [400, 303],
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
      t.strictSame([await statusOf(t, options, { url: '/books?n=1' }), seen.splice(0)], [303, [1]])
    }
  }
)

t.test(
  "a hook that relies on the schema does not stop the form, and a guard's answer comes first",
  async t => {
    const trims = [
      async request => {
        request.book = { title: request.body.title.trim() }
      },
      (request, reply, done) => done(request.body.title.trim() && undefined)
    ]
    for (const [expected, guard] of [
      [303, async () => {}],
      [
        303,
        async request => {
          request.slug = request.book.title
        }
      ],
      [401, async (request, reply) => reply.code(401).send()],
      [
        401,
        (request, reply, done) => {
          reply.code(401)
          done(new Error('No'))
        }
      ],
      [
        402,
        async request => {
          throw Object.assign(new Error(request.body.title), { statusCode: 402 })
        }
      ],
      [
        403,
        async request => {
          throw new Forbidden(request.body.title)
        }
      ],
      [
        302,
        async (request, reply) => {
          reply.redirect('/login')
        }
      ],
      [
        400,
        () => {
          throw undefined
        }
      ],
      [400, () => Promise.reject()] // eslint-disable-line prefer-promise-reject-errors
    ]) {
      for (const trim of trims) t.equal(await statusOf(t, { preHandler: [trim, guard] }), expected)
    }
    t.equal(
      await statusOf(t, {}, { setUp: app => app.addHook('preHandler', trims[0]) }),
      303,
      "also a scope's hook"
    )
    t.equal(await statusOf(t, { preHandler: trims }, { payload: { title: 'Dune' } }), 200)
    t.equal(
      await statusOf(t, { preHandler: async request => request.user.isAdmin }),
      500,
      'a hook that fails without the body has a fault of its own'
    )
    const handsOn = [
      async request => {
        request.input = request.body
      },
      async request => {
        request.input.title.trim()
      }
    ]
    t.equal(
      await statusOf(t, { preHandler: handsOn }),
      303,
      'a hook that got the body from an earlier one'
    )
    t.equal(
      await statusOf(t, {
        preHandler: [
          handsOn[0],
          async () => {
            throw new Error('The database is down')
          }
        ]
      }),
      500
    )

    const config = { deferForm: { onInvalid: (request, reply) => reply.code(422).send() } }
    t.equal(await statusOf(t, { config, preHandler: trims }), 422)
    t.equal(await statusOf(t, { config, preHandler: handsOn }), 500)
    t.equal(
      await statusOf(t, {
        config,
        preHandler: async request => {
          throw new Error(`No key in ${request.body}`)
        }
      }),
      500,
      'onInvalid shows a page, and so excuses less'
    )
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
    t.equal(await statusOf(t, rejects(more)), expected)
  }
})

t.test("a route's own attachValidation still sends a form back", async t => {
  t.equal(await statusOf(t, { attachValidation: true, preHandler: async () => {} }), 303)
})
