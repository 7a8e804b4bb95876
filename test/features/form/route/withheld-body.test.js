// Where a form goes back, no hook gets a value of its invalid body.
import { setImmediate } from 'node:timers/promises'
import fastifyCsrf from '@fastify/csrf-protection'
import fastifyMultipart from '@fastify/multipart'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { json, multipart, urlEncoded } from '../../../support/bodies.js'
import { fromOutside, navigation } from '../../../support/headers.js'
import {
  WENT_BACK_AFTER_ALL_HOOKS,
  WENT_BACK_EARLY,
  startPayments
} from '../../../support/payments.js'

const READS = {
  'a property': ({ body }) => body.amount,
  'a missing property': ({ body }) => body?.tags,
  in: ({ body }) => 'amount' in body,
  hasOwn: ({ body }) => Object.hasOwn(body, 'amount'),
  keys: ({ body }) => Object.keys(body),
  spread: ({ body }) => ({ ...body }),
  destructuring: ({ body: { amount } }) => amount,
  'JSON.stringify': ({ body }) => JSON.stringify(body),
  structuredClone: ({ body }) => structuredClone(body),
  iteration: ({ body }) => [...body],
  'a template': ({ body }) => `${body}`,
  instanceof: ({ body }) => body instanceof Array,
  freezing: ({ body }) => Object.freeze(body),
  defineProperty: ({ body }) => Object.defineProperty(body, 'amount', {}),
  "the error's message": ({ validationError }) => validationError.message,
  "the error's details": ({ validationError }) => validationError.validation,
  'throwing the error': ({ validationError }) => {
    throw validationError
  }
}

const BODIES = {
  'a form': urlEncoded({ amount: '-100' }),
  'a string': json('"-100"'),
  'an array': json([-100, -100]),
  null: json('null'),
  'no body': {}
}

t.test('the first hook that reaches for a value ends the chain', async t => {
  for (const [how, read] of Object.entries(READS)) {
    const got = []
    const hooks = {
      async: async request => {
        await setImmediate()
        got.push(read(request))
      },
      callback: (request, _reply, done) => {
        got.push(read(request))
        done()
      }
    }
    for (const [style, preHandler] of Object.entries(hooks)) {
      const { post } = await startPayments(t, { preHandler })
      for (const [what, body] of Object.entries(BODIES)) {
        t.strictSame(await post(body), WENT_BACK_EARLY, `${how}, ${style}, ${what}`)
      }
    }
    t.strictSame(got, [], how)
  }
})

t.test("a scope's hook gets no value either, and a valid form's hooks get theirs", async t => {
  let credit = 10
  const { post } = await startPayments(t, {}, app => {
    app.addHook('preHandler', async request => {
      credit -= request.body.amount
    })
  })
  t.strictSame({ ...(await post()), credit }, { ...WENT_BACK_EARLY, credit: 10 })
  t.strictSame(
    { ...(await post(urlEncoded({ amount: '3' }))), credit },
    { status: 200, ran: ['last hook', 'handler'], credit: 7 }
  )
})

t.test('passing the body along, awaiting it or writing to it reads no value', async t => {
  const harmless = {
    passing: async request => {
      request.input = request.body
    },
    awaiting: async request => {
      await request.body
    },
    returning: async request => request.body,
    writing: async request => {
      request.body.userId = 7
      delete request.body._csrf
    },
    'asking whether it is invalid': async request => t.ok(request.validationError),
    'asking for the token': async request => t.notOk('_csrf' in request.body)
  }
  for (const [label, preHandler] of Object.entries(harmless)) {
    const { post } = await startPayments(t, { preHandler })
    t.strictSame(await post(), WENT_BACK_AFTER_ALL_HOOKS, label)
  }

  const usesIt = async request => t.fail(`got ${request.input.amount}`)
  const { post } = await startPayments(t, { preHandler: [harmless.passing, usesIt] })
  t.strictSame(await post(), WENT_BACK_EARLY, 'the hook that it was passed to')
})

t.test('what a preValidation hook has kept of the body is withheld too', async t => {
  const body = json({ amount: -100, to: { iban: 'X' }, tags: ['a'], _csrf: 'token' })
  const rows = [
    { label: 'the body', keep: request => request.body, use: kept => kept.amount },
    { label: 'a missing field', keep: request => request.body, use: kept => kept.fee },
    { label: 'a spread', keep: request => request.body, use: kept => ({ ...kept }) },
    { label: 'a nested object', keep: request => request.body.to, use: kept => kept.iban },
    { label: 'a list', keep: request => request.body.tags, use: kept => kept.join() },
    {
      label: 'a replaced body',
      keep: request => (request.body = { ...request.body }),
      use: kept => kept.amount
    }
  ]
  for (const { label, keep, use } of rows) {
    let kept
    const got = []
    const { post } = await startPayments(t, {
      preValidation: async request => {
        kept = keep(request)
      },
      preHandler: async () => {
        kept.amount = 5
        got.push(use(kept))
      }
    })
    t.strictSame({ ...(await post(body)), got }, { ...WENT_BACK_EARLY, got: [] }, label)
    t.doesNotThrow(() => use(kept), `${label}, afterwards`)
  }
})

t.test(
  "an object of the app's that a preValidation hook puts in the body stays usable",
  async t => {
    const shared = { currency: 'EUR' }
    const { post } = await startPayments(t, {
      preValidation: async request => {
        request.body.settings = shared
      },
      preHandler: async () => t.equal(shared.currency, 'EUR')
    })
    t.strictSame(await post(), WENT_BACK_AFTER_ALL_HOOKS)
  }
)

t.test('a body that is too large to withhold goes back without its hooks', async t => {
  const { post } = await startPayments(t, { preValidation: async () => {} })
  const rows = Array.from({ length: 25_000 }, () => ({}))
  t.strictSame(await post(json({ rows })), WENT_BACK_EARLY)
})

t.test('only a text can be read as _csrf', async t => {
  const tokens = []
  const preHandler = async request => tokens.push(request.body._csrf)
  const { post } = await startPayments(t, { preHandler }, app =>
    app.register(fastifyMultipart, { attachFieldsToBody: true })
  )
  await post(urlEncoded({ _csrf: 'token' }))
  await post(json({ _csrf: { amount: -100 } }))
  await post(await multipart([['_csrf', 'token']]))
  t.strictSame(tokens, ['token', undefined, { value: 'token' }])
})

t.test('@fastify/csrf-protection answers, even where the schema drops the token', async t => {
  const schema = {
    body: { type: 'object', properties: { amount: { minimum: 1, type: 'number' } } }
  }
  schema.body.additionalProperties = false
  const { app } = await startPayments(t, { schema }, async app => {
    await app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
    app.get('/token', (_request, reply) => reply.generateCsrf())
    await app.addHook('preHandler', (request, reply, done) => {
      if (request.method === 'POST') app.csrfProtection(request, reply, done)
      else done()
    })
  })
  const tab = openTab(app)
  const { body: token } = await tab.inject('/token')
  const submit = _csrf =>
    tab.inject({ method: 'POST', url: '/pay', ...urlEncoded({ amount: '-1', _csrf }) })
  t.equal((await submit('forged')).statusCode, 403)
  t.equal((await submit(token)).url, '/form')
})

t.test('after an early end, a form that may be from another site is refused', async t => {
  const { post, problems } = await startPayments(t, {
    preHandler: async request => request.body.amount
  })
  const rows = [
    { status: 303, headers: { 'sec-fetch-site': 'same-origin', origin: 'null' } },
    { status: 303, headers: { 'sec-fetch-site': 'none' } },
    { status: 400, headers: { 'sec-fetch-site': 'cross-site', origin: 'http://localhost' } },
    { status: 400, headers: { 'sec-fetch-site': 'same-site' } },
    { status: 303, headers: { origin: 'http://localhost' } },
    { status: 400, headers: { origin: 'http://other.example', referer: 'http://localhost/' } },
    { status: 400, headers: { origin: 'null' } },
    { status: 303, headers: { origin: 'null', referer: 'http://localhost/form' } },
    { status: 400, headers: { referer: 'http://localhost.other.example/' } },
    { status: 303, headers: {} }
  ]
  for (const { status, headers } of rows) {
    const sender = { headers: { accept: 'text/html', ...headers } }
    t.strictSame(await post(undefined, sender), { status, ran: [] }, JSON.stringify(headers))
  }
  t.match(problems()[0].msg, /POST \/pay.*may be from another site/)

  const whole = await startPayments(t)
  t.strictSame(await whole.post(undefined, fromOutside()), WENT_BACK_AFTER_ALL_HOOKS)
})

t.test('what runs after the chain sees the body, as in plain Fastify', async t => {
  const endings = {
    'an early end': { status: 303, hook: async request => request.body.amount },
    'an error': { status: 500, hook: async () => Promise.reject(new Error('Down')) },
    'an answer': { status: 401, hook: async (_request, reply) => reply.code(401).send() },
    'an answer with a message': {
      status: 302,
      hook: async (_request, reply) => reply.deferMessage('info', 'Sign in').redirect('/login')
    },
    'an error that is sent': {
      status: 500,
      hook: (_request, reply) => reply.send(new Error('No'))
    },
    'a raw answer': {
      status: 418,
      hook: async (_request, reply) => {
        reply.hijack().raw.writeHead(418).end()
      }
    }
  }
  for (const [label, { status, hook }] of Object.entries(endings)) {
    const seen = new Set()
    const look = async request => {
      await setImmediate()
      seen.add(JSON.stringify(request.body)).add(JSON.stringify(request.input))
      seen.add(request.validationError.message)
    }
    let finish
    const finished = new Promise(resolve => (finish = resolve))
    const passOn = async request => {
      request.input = request.body
    }
    const { post } = await startPayments(t, {
      preHandler: [passOn, hook],
      onError: look,
      onSend: look,
      onResponse: async request => look(request).finally(finish)
    })
    const result = await post()
    await finished
    t.strictSame(
      { status: result.status, seen: [...seen] },
      { status, seen: ['{"amount":-100}', 'body/amount must be >= 1'] },
      label
    )
  }
})

t.test('back may read the body, and if it throws the form goes to its page', async t => {
  const preHandler = async request => {
    request.doc = { id: request.body.amount }
  }
  const rows = [
    { back: request => `/owed/${request.body.amount}`, location: /^\/owed\/-100\?/, logged: 0 },
    { back: request => `/docs/${request.doc.id}`, location: /^\/form\?/, logged: 1 },
    { back: async request => `/docs/${request.doc.id}`, location: /^\/form\?/, logged: 1 }
  ]
  for (const { back, location, logged } of rows) {
    const { app, problems } = await startPayments(t, {
      preHandler,
      config: { deferForm: { back } }
    })
    const request = { method: 'POST', url: '/pay', payload: { amount: -100 } }
    const { headers } = await app.inject({ ...request, ...navigation('/form') })
    t.match(headers.location, location, String(back))
    t.equal(problems().length, logged)
  }
})

t.test('a guard may send the form back with an error of its own', async t => {
  const { app } = await startPayments(t, {
    preHandler: async (_request, reply) => reply.deferForm({ '': 'Closed' }).redirect('/form', 303)
  })
  const page = await openTab(app).inject({ method: 'POST', url: '/pay', payload: { amount: '0' } })
  t.strictSame(page.deferred.form, { values: { amount: '0' }, errors: { '': ['Closed'] } })
})
