// A guard's answer comes before an invalid form, and no hook runs after one that has failed.
import { setImmediate } from 'node:timers/promises'
import fastifyAuth from '@fastify/auth'
import Boom from '@hapi/boom'
import t from 'tap'
import {
  Forbidden,
  WENT_BACK_AFTER_ALL_HOOKS,
  WENT_BACK_EARLY,
  startPayments
} from '../../../support/payments.js'

const throwing = error => async () => {
  throw error
}
const inPlace = { deferForm: { onInvalid: (_request, reply) => reply.code(422).send() } }

const GUARDS = [
  { label: 'a reply', status: 401, hook: async (_request, reply) => reply.code(401).send() },
  {
    label: 'a reply that is not returned',
    status: 302,
    hook: async (_request, reply) => {
      reply.redirect('/login')
    }
  },
  { label: 'a returned reply', status: 302, hook: (_request, reply) => reply.redirect('/login') },
  {
    label: 'a status and an error',
    status: 401,
    hook: (_request, reply, done) => {
      reply.code(401)
      done(new Error('No'))
    }
  },
  { label: "the app's own error", status: 403, hook: throwing(new Forbidden()) },
  { label: 'a plain error', status: 500, hook: throwing(new Error('Forbidden')) },
  { label: "Boom's error", status: 500, hook: throwing(Boom.forbidden()) },
  { label: 'a rejection with nothing', status: 400, hook: throwing(undefined) },
  {
    label: 'a TypeError with a status',
    status: 402,
    hook: throwing(Object.assign(new TypeError('No'), { statusCode: 402 }))
  },
  {
    label: 'done, and then done with an error',
    status: 403,
    hook: (_request, _reply, done) => {
      done()
      done(new Forbidden())
    }
  },
  {
    label: 'an error, and then done',
    status: 403,
    hook: (_request, _reply, done) => {
      done(new Forbidden())
      done()
    }
  },
  {
    label: 'done, and a promise that rejects',
    status: 403,
    hook: (_request, _reply, done) => {
      done()
      return setImmediate().then(throwing(new Forbidden()))
    }
  }
]

t.test('a guard that answers or fails has the last word', async t => {
  for (const { label, status, hook } of GUARDS) {
    const redirecting = await startPayments(t, { preHandler: hook })
    t.strictSame(await redirecting.post(), { status, ran: [] }, label)
    const showing = await startPayments(t, { preHandler: hook, config: inPlace })
    t.strictSame(await showing.post(), { status, ran: [] }, `${label}, with onInvalid`)
  }
})

t.test("a hook's own fault goes to the error handler", async t => {
  const { post, errors } = await startPayments(t, { preHandler: async ({ user }) => user.isAdmin })
  t.strictSame(await post(), { status: 500, ran: [] })
  t.type(errors[0], TypeError)
})

t.test('a hook that finishes twice lets the others run once', async t => {
  const hooks = {
    'done twice': (_request, _reply, done) => {
      done()
      done()
    },
    'done and a promise': (_request, _reply, done) => {
      done()
      return Promise.resolve()
    },
    'done and the reply': (_request, reply, done) => {
      done()
      return reply
    }
  }
  for (const [label, preHandler] of Object.entries(hooks)) {
    const { post, problems } = await startPayments(t, { preHandler })
    t.strictSame(await post(), WENT_BACK_AFTER_ALL_HOOKS, label)
    t.strictSame(problems(), [], label)
  }
})

t.test('a hook that catches the refusal ends the chain all the same', async t => {
  const reactions = [
    { label: 'goes on', status: 303, react: () => {} },
    { label: 'throws another error', status: 303, react: throwing(new Forbidden()) },
    { label: 'never finishes', status: 303, react: () => new Promise(() => {}) },
    { label: 'answers', status: 403, react: reply => reply.code(403).send() }
  ]
  for (const { label, status, react } of reactions) {
    const preHandler = async (request, reply) => {
      t.throws(() => request.body.amount)
      await setImmediate()
      t.throws(() => request.body.amount)
      await react(reply)
    }
    const { post } = await startPayments(t, { preHandler })
    t.strictSame(await post(), { status, ran: [] }, label)
  }
})

t.test('@fastify/auth', async t => {
  const byBody = async request => request.body.key
  const refuses = throwing(new Error('No'))
  const allows = async () => {}
  const rows = [
    { label: 'refuses', strategies: [refuses], expected: { status: 401, ran: [] } },
    { label: 'allows', strategies: [refuses, allows], expected: WENT_BACK_AFTER_ALL_HOOKS },
    { label: 'reads the body', strategies: [byBody, refuses], expected: WENT_BACK_EARLY },
    { label: 'reads it, and allows', strategies: [byBody, allows], expected: WENT_BACK_EARLY }
  ]
  for (const { label, strategies, expected } of rows) {
    const { post } = await startPayments(t, {}, async app => {
      await app.register(fastifyAuth)
      app.addHook('preHandler', app.auth(strategies))
    })
    t.strictSame(await post(), expected, label)
  }
})

t.test('onInvalid runs only after every hook has run to its end', async t => {
  const seen = []
  const looks = async request => seen.push(request.body.amount)
  const whole = await startPayments(t, { config: inPlace, preHandler: looks })
  t.strictSame(
    { ...(await whole.post()), seen },
    { status: 422, ran: ['last hook'], seen: [-100] },
    'the hooks see the invalid body'
  )

  const crashes = async request => request.body.tags.split(',')
  const broken = await startPayments(t, { config: inPlace, preHandler: crashes })
  t.strictSame(await broken.post(), { status: 400, ran: [] })
  t.equal(broken.errors[0].code, 'FST_ERR_VALIDATION')
})

t.test("under a route's own attachValidation, the hooks see the invalid body", async t => {
  const seen = []
  const preHandler = async request => seen.push(request.body.amount)
  const { post } = await startPayments(t, { attachValidation: true, preHandler })
  t.strictSame({ ...(await post()), seen }, { ...WENT_BACK_AFTER_ALL_HOOKS, seen: [-100] })
})

t.test('a request with no body and no headers gets the 400 ahead of the hooks', async t => {
  const { post } = await startPayments(t)
  t.strictSame(await post({}, { headers: {} }), { status: 400, ran: [] })
})
