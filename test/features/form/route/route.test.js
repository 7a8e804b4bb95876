import fastifyCookie from '@fastify/cookie'
import fastifyCsrf from '@fastify/csrf-protection'
import fastifyFormbody from '@fastify/formbody'
import fastifyMultipart from '@fastify/multipart'
import Fastify from 'fastify'
import fastifyDeferred, { backUrl } from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { build, thrown } from '../../../support/app.js'
import { json, multipart, urlEncoded } from '../../../support/bodies.js'
import { htmx, navigation, script, turbo } from '../../../support/headers.js'

const body = {
  type: 'object',
  required: ['title'],
  properties: {
    price: { type: 'number' },
    agent: { type: 'integer' },
    serial: { type: 'number' },
    tags: { type: 'array', items: { type: 'integer' } },
    stock: { type: 'integer', default: 1 },
    title: { type: 'string', minLength: 1 }
  }
}

async function start(t, route, handler = request => request.body) {
  const { app, browser, problems } = await build(t, {
    async after(app) {
      await app
        .register(fastifyFormbody)
        .register(fastifyMultipart, { attachFieldsToBody: 'keyValues' })
      app.post('/books/:id?', { schema: { body }, config: { deferForm: true }, ...route }, handler)
    }
  })
  const tab = openTab(app)
  await tab.inject('/books/new?draft=1')
  return {
    app,
    browser,
    problems,
    submit: (request, url = '/books') => tab.inject({ method: 'POST', url, ...request })
  }
}

const typed = {
  price: '12.50',
  agent: '007',
  serial: '12345678901234567890',
  tags: '12',
  title: ''
}

t.test(
  'an invalid form goes back to its page as it was typed, and only a valid one reaches the handler',
  async t => {
    const { submit } = await start(t)
    for (const request of [
      urlEncoded({ ...typed, password: 'HUSH' }),
      await multipart(Object.entries(typed)),
      json(typed)
    ]) {
      const page = await submit(request)
      t.strictSame(
        [page.url, page.deferred],
        [
          '/books/new?draft=1',
          { form: { values: typed, errors: { title: ['must NOT have fewer than 1 characters'] } } }
        ]
      )
    }
    t.strictSame((await submit({})).deferred.form, {
      values: {},
      errors: { '': ['must be object'] }
    })
    t.match((await submit(urlEncoded({ ...typed, title: 'Dune' }))).json(), {
      price: 12.5,
      agent: 7,
      tags: [12],
      stock: 1
    })
  }
)

t.test("the handler's own deferForm has the typed values too", async t => {
  const { submit } = await start(
    t,
    {
      preValidation: async request => {
        request.body.seen = 'yes'
      }
    },
    (request, reply) => reply.deferForm({ title: 'Taken' }).redirect(backUrl(request, '/'), 303)
  )
  t.strictSame((await submit(urlEncoded({ ...typed, title: 'Dune' }))).deferred.form, {
    values: { ...typed, title: 'Dune', seen: 'yes' },
    errors: { title: ['Taken'] }
  })
})

t.test(
  'it goes to the page that sent it if that is on this site, or else to its own address',
  async t => {
    const { browser } = await start(t)
    const token = 'x'.repeat(21)
    for (const [headers, expected] of [
      [{ referer: `http://localhost/new?a=%20&dpdid=${token}&b` }, '/new?a=%20&b'],
      [{ referer: 'https://public.example/new', 'sec-fetch-site': 'same-origin' }, '/new'],
      [{ referer: 'http://localhost//other.example/' }, '/other.example/'],
      [{ referer: 'http://localhost/\\other.example/' }, '/other.example/'],
      [{ 'hx-request': 'true', 'hx-current-url': 'http://localhost/new#top' }, '/new'],
      ...[
        'https://other.example/new',
        'http://localhost:8080/new',
        'http://localhost@other.example/',
        'javascript:alert(1)',
        '/new',
        'http://[',
        ''
      ].map(referer => [{ referer }, '/books/7?x=1']),
      [{}, '/books/7?x=1']
    ]) {
      const { status, location } = await browser.go(`/books/7?x=1&dpdid=${token}`, undefined, {
        method: 'POST',
        payload: {},
        headers: { accept: 'text/html', ...headers }
      })
      t.strictSame(
        [status, location.replace(/[?&]dpdid=[\w-]{21}$/, '')],
        [303, expected],
        JSON.stringify(headers)
      )
    }
    t.equal(
      (await (await start(t, { config: { deferForm: '/elsewhere' } })).submit(json({}))).url,
      '/elsewhere'
    )
    await browser.json('/', request => [
      t.match(
        thrown(() => backUrl(request)),
        { code: 'FST_DEFERRED_INVALID_ARGUMENT' }
      )
    ])
  }
)

t.test("API clients keep Fastify's 400, and so does a wrong URL", async t => {
  const params = { type: 'object', properties: { id: { type: 'integer' } } }
  const { browser } = await start(t, { schema: { body, params } })
  const plain = await start(t, { config: { deferForm: false } })
  const send = (client, request, { headers }, url = '/books') =>
    client.go(url, undefined, {
      method: 'POST',
      ...request,
      headers: { ...request.headers, ...headers }
    })

  for (const [request, sender] of [
    [json({}), {}],
    [json({}), script('/new')],
    [urlEncoded({ a: 1 }), { headers: { accept: '*/*' } }],
    [urlEncoded({ a: 1 }), { headers: { accept: 'application/json' } }]
  ]) {
    const { status, body } = await send(browser, request, sender)
    t.strictSame([status, body], [400, (await send(plain.browser, request, sender)).body])
  }
  t.equal((await send(browser, json({}), navigation('/new'), '/books/seven')).status, 400)
  t.equal((await send(plain.browser, json({}), navigation('/new'))).status, 400)
  for (const sender of [
    {},
    htmx('/new'),
    turbo('/new', 'id'),
    script('/new', { 'x-inertia': 'true' })
  ]) {
    t.equal((await send(browser, urlEncoded({ a: 1 }), sender)).status, 303)
  }

  const hooked = await start(t, { preHandler: async request => request.body.title.trim() })
  t.equal(
    (await send(hooked.browser, json({}), {})).status,
    400,
    'ahead of the hooks that expect valid input'
  )
  const attached = await start(t, { attachValidation: true }, request => [
    request.validationError.validationContext
  ])
  t.equal(
    (await send(attached.browser, json({}), {})).body,
    '["body"]',
    "a route's own attachValidation still gets them"
  )
  const broken = await start(t, {
    validatorCompiler: () => () => {
      throw new Error('bug')
    }
  })
  t.equal(
    (await broken.submit(json({}))).statusCode,
    500,
    'a validator that throws is no fault of the form'
  )
})

t.test('guards and CSRF checks come first', async t => {
  const { app } = await build(t, {
    async after(app) {
      await app
        .register(fastifyFormbody)
        .register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
      app.get('/csrf', (request, reply) => reply.generateCsrf())
      app.post(
        '/checked',
        { schema: { body }, config: { deferForm: true }, preHandler: app.csrfProtection },
        () => 'saved'
      )
      app.post(
        '/guarded',
        {
          schema: { body },
          config: { deferForm: true },
          preHandler: async (request, reply) => {
            reply.redirect('/login')
          }
        },
        () => 'saved'
      )
    }
  })
  const tab = openTab(app)
  t.match(await tab.inject({ method: 'POST', url: '/guarded', payload: {} }), {
    url: '/login',
    deferred: { form: undefined }
  })
  t.equal((await tab.inject({ method: 'POST', url: '/checked', payload: {} })).statusCode, 403)
  const _csrf = (await tab.inject('/csrf')).body
  t.strictSame(
    (await tab.inject({ method: 'POST', url: '/checked', payload: { _csrf } })).deferred.form
      .values,
    {}
  )
})

t.test(
  'a wrong setting stops the start, and a route that the plugin never saw is named in the log',
  async t => {
    for (const deferForm of ['', 1, [], { back: 1 }, { bakc: '/' }, { back: '/books/:isbn' }]) {
      await t.rejects(start(t, { config: { deferForm } }), {
        code: 'FST_DEFERRED_INVALID_OPTION',
        message: /POST \/books.*config\.deferForm/
      })
    }

    const logs = []
    const app = Fastify({
      logger: { level: 'error', stream: { write: line => logs.push(JSON.parse(line)) } }
    })
    t.teardown(() => app.close())
    app.register(fastifyCookie).register(fastifyDeferred, { secret: 's'.repeat(32) })
    app.post('/early', { schema: { body }, config: { deferForm: true } }, () => 'saved')
    t.equal(
      (await openTab(app).inject({ method: 'POST', url: '/early', payload: {} })).statusCode,
      400
    )
    t.match(logs, {
      length: 1,
      0: { err: { code: 'FST_DEFERRED_INVALID_OPTION' }, msg: /POST \/early.*Await app\.register/ }
    })
  }
)
