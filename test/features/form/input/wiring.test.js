// Which requests htmlForms reads, and how it gets on with other plugins.
import fastifyCookie from '@fastify/cookie'
import fastifyCsrf from '@fastify/csrf-protection'
import fastifyFormbody from '@fastify/formbody'
import fastifyMultipart from '@fastify/multipart'
import fastifyDeferred from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { z } from 'zod'
import { SECRET } from '../../../support/app.js'
import { multipart, urlEncoded } from '../../../support/bodies.js'
import { editedCopy } from '../../../support/copies.js'
import { checkRows, listOf, object, startForm } from '../../../support/html-forms.js'

const box = object({ open: { type: 'boolean' } })

t.test("a route's htmlForms overrules the plugin's", async t => {
  const rows = [
    { plugin: undefined, route: undefined, body: {} },
    { plugin: false, route: true, body: { open: false } },
    { plugin: true, route: false, body: {} },
    { plugin: true, route: undefined, body: { open: false } }
  ]
  for (const { plugin, route, body } of rows) {
    const config = { deferForm: { htmlForms: route } }
    const { submit } = await startForm(t, box, {
      options: { htmlForms: plugin },
      route: { config }
    })
    t.same(await submit(''), { body }, `plugin: ${plugin}, route: ${route}`)
  }
  await t.rejects(startForm(t, box, { route: { config: { deferForm: { htmlForms: 'yes' } } } }), {
    code: 'FST_DEFERRED_INVALID_OPTION'
  })
})

t.test('the CSRF token survives a schema that would drop or refuse it', async t => {
  const seats = z.number()
  const setups = {
    'Ajv, closed': {
      schema: object({ seats: { type: 'number' } }, { additionalProperties: false })
    },
    'Zod, stripping': { schema: z.object({ seats }), compiler: 'zod' },
    'Zod, strict': { schema: z.strictObject({ seats }), compiler: 'zod', parser: 'parts' },
    'Zod, a record': { schema: z.record(z.string(), seats), compiler: 'zod' }
  }
  for (const [label, { schema, ...settings }] of Object.entries(setups)) {
    const { app } = await startForm(t, schema, {
      ...settings,
      handler: request => ({ ...request.body }),
      route: {
        preHandler: (request, reply, done) => request.server.csrfProtection(request, reply, done)
      },
      async setUp(app) {
        await app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
        app.get('/token', (_request, reply) => reply.generateCsrf())
      }
    })
    const tab = openTab(app)
    const { body: token } = await tab.inject('/token')
    const encode = settings.parser === 'parts' ? multipart : urlEncoded
    const submit = async fields =>
      tab.inject({ method: 'POST', url: '/save', ...(await encode(Object.entries(fields))) })

    t.strictSame((await submit({ seats: '2', _csrf: token })).json(), { seats: 2 }, label)
    t.equal((await submit({ seats: 'x', _csrf: token })).url, '/form', label)
    t.equal((await submit({ seats: 'x', _csrf: 'forged' })).statusCode, 403, label)
  }
})

/** A browser sends an empty file input as a file with no name and no content. */
function withEmptyFile(name) {
  const head = `Content-Disposition: form-data; name="${name}"; filename=""`
  return {
    payload: `--x\r\n${head}\r\nContent-Type: application/octet-stream\r\n\r\n\r\n--x--\r\n`,
    headers: { 'content-type': 'multipart/form-data; boundary=x' }
  }
}

t.test('files', async t => {
  const file = new File(['text'], 'a.txt')
  const schema = object({ cover: {}, scans: listOf({}) })
  const asFile = async part => {
    part.value = new File([await part.toBuffer()], part.filename)
  }
  const setups = {
    keyValues: { parser: 'keyValues', schema, read: async buffer => String(buffer) },
    parts: { parser: 'parts', schema, read: async part => String(await part.toBuffer()) },
    'z.file': {
      schema: z.object({ cover: z.file().optional(), scans: z.array(z.file()) }),
      compiler: 'zod',
      setUp: app =>
        app.register(fastifyMultipart, { attachFieldsToBody: 'keyValues', onFile: asFile }),
      read: each => each.text()
    }
  }
  for (const [label, { schema, read, ...settings }] of Object.entries(setups)) {
    const { send } = await startForm(t, schema, settings)
    const { body } = await send(await multipart(Object.entries({ cover: file, 'scans[]': file })))
    t.strictSame(
      { cover: await read(body.cover), scans: await Promise.all(body.scans.map(read)) },
      { cover: 'text', scans: ['text'] },
      label
    )
    for (const name of ['cover', 'scans']) {
      t.strictSame((await send(withEmptyFile(name))).body, { scans: [] }, `${label}, no ${name}`)
    }
  }
})

t.test(
  "a schema that is written for multipart's parts gets them, with their values read",
  async t => {
    const part = value => object({ value })
    const schema = object(
      {
        seats: part({ type: 'integer' }),
        open: part({ type: 'boolean' }),
        cover: object({ fieldname: { type: 'string' } })
      },
      { required: ['seats'] }
    )
    const { submit } = await startForm(t, schema, { parser: 'parts' })
    const cover = new File(['text'], 'a.txt')
    const sent = [
      ['seats', '2'],
      ['open', '0'],
      ['open', 'on'],
      ['cover', cover]
    ]
    t.match((await submit(sent)).body, {
      seats: { fieldname: 'seats', value: 2 },
      open: { value: true },
      cover: { filename: 'a.txt' }
    })
    t.strictSame((await submit('seats=2')).body.open, { value: false })
    await checkRows(t, { submit }, [
      { sent: 'seats=0x2', errors: { seats: 'Enter a whole number' } },
      { sent: 'seats=', errors: { seats: 'Fill in this field' } }
    ])
  }
)

t.test(
  'a multipart form with no fields is read, and one that is streamed is left alone',
  async t => {
    await checkRows(t, await startForm(t, box, { parser: 'parts' }), [
      { sent: '', body: { open: false } }
    ])

    const { send } = await startForm(t, undefined, {
      setUp: app => app.register(fastifyMultipart),
      handler: async request => (await request.file()).toBuffer()
    })
    const request = await multipart([['cover', new File(['text'], 'a.txt')]])
    t.strictSame(await send(request), { status: 200, body: undefined })
  }
)

t.test('what a preValidation hook has made of a field is left as it is', async t => {
  const loop = { name: 'x' }
  loop.self = loop
  const due = new Date(0)
  const preValidation = async ({ body }) => {
    Object.assign(body, { due, seats: 2, open: true, none: undefined, loop, ids: [1, 2] })
  }
  const { submit } = await startForm(t, box, { route: { preValidation } })
  const { body } = await submit('due=1970-01-01')
  t.strictSame(
    { ...body, loop: body.loop.name },
    { due, seats: 2, open: true, loop: 'x', ids: [1, 2] }
  )
})

t.test('onInvalid shows the same errors, and the query is validated once', async t => {
  const onInvalid = (_request, reply) => reply.deferredForm().field('open').errors
  const schema = {
    body: z.object({ open: z.coerce.boolean() }),
    querystring: z.object({ ids: z.string().transform(text => text.split(',')) })
  }
  const route = { schema, config: { deferForm: { onInvalid } } }
  const { app } = await startForm(t, undefined, { compiler: 'zod', route })
  const answer = await app.inject({ method: 'POST', url: '/save?ids=1,2', ...urlEncoded('open=x') })
  t.strictSame(answer.json(), ['Choose yes or no'])
})

for (const member of ['fastify.schemaController', 'fastify.options', 'body-schema']) {
  t.test(`if Fastify renames ${member}, null still stays null, and the log says so`, async t => {
    const Fastify = editedCopy(t, 'fastify', { 'lib/symbols.js': [`'${member}'`, "'renamed'"] })
    const warnings = []
    const stream = { write: line => warnings.push(JSON.parse(line).err.code) }
    const app = Fastify({ logger: { level: 'warn', stream } })
    t.teardown(() => app.close())
    await app.register(fastifyCookie).register(fastifyFormbody)
    await app.register(fastifyDeferred, { secret: SECRET, htmlForms: true })
    const body = object({ a: { anyOf: [{ type: 'number' }, { type: 'null' }] } })
    app.post('/save', { schema: { body }, config: { deferForm: true } }, request => request.body)

    const answer = await app.inject({ method: 'POST', url: '/save', ...urlEncoded('a=') })
    t.strictSame(
      { body: answer.json(), warnings },
      { body: { a: null }, warnings: ['FST_DEFERRED_INCOMPATIBLE'] }
    )
  })
}
