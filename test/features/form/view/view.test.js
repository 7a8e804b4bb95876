import fastifyFormbody from '@fastify/formbody'
import { openTab } from 'fastify-deferred/testing'
import handlebars from 'handlebars'
import Joi from 'joi'
import t from 'tap'
import { z } from 'zod'
import { build, thrown } from '../../../support/app.js'
import { cookie, noSession, storeObject } from '../../../support/backends.js'
import { script } from '../../../support/headers.js'

const body = {
  type: 'object',
  required: ['title', 'terms'],
  properties: {
    title: { type: 'string', minLength: 2 },
    terms: { const: 'on' },
    year: { type: 'integer' },
    tags: { type: 'array', items: { enum: ['a', 'b'] } }
  }
}
const server = { ajv: { customOptions: { allErrors: true } } }

/** Posts to a form route, and gives what `deferredForm(options)` is on the page that it returns to. */
async function returned(
  t,
  payload,
  options,
  {
    deferForm = {},
    schema = body,
    validatorCompiler,
    backend,
    pluginOptions,
    handler = () => 'saved'
  } = {}
) {
  let form
  const { app } = await build(t, {
    server,
    backend,
    options: pluginOptions,
    async after(app) {
      await app.register(fastifyFormbody)
      app.addSchema({ $id: 'book', ...body })
      app.post(
        '/books',
        {
          schema: { body: schema },
          validatorCompiler,
          config: { deferForm: { back: '/edit', ...deferForm } }
        },
        handler
      )
      app.get('/edit', (request, reply) => (form = reply.deferredForm(options)).invalid)
    }
  })
  await openTab(app).inject({ method: 'POST', url: '/books', payload })
  return form
}

t.test('before a return, each field has its default as text', async t => {
  class Model {
    get computed() {
      return 'got'
    }
    save() {}
  }
  const defaults = Object.assign(new Model(), {
    text: 'Dune',
    zero: 0,
    big: 1e21,
    tiny: 1e-7,
    id: 7n,
    yes: true,
    no: false,
    nil: null,
    nan: NaN,
    date: new Date(NaN),
    list: [1, '', null, 'b', {}],
    author: { name: 'Ann' },
    'a.b': 'flat'
  })
  const { browser } = await build(t)
  await browser.json('/', (request, reply) => {
    const form = reply.deferredForm({ defaults })
    t.match(form, { invalid: false, errors: { length: 0 }, summary: { length: 0 } })
    for (const [path, value, values = value === '' ? [] : [value]] of [
      ['text', 'Dune'],
      ['zero', '0'],
      ['big', `1${'0'.repeat(21)}`],
      ['tiny', '0.0000001'],
      ['id', '7'],
      ['yes', 'true'],
      ['computed', 'got'],
      ['a.b', 'flat'],
      ['author.name', 'Ann'],
      ['author[name]', 'Ann'],
      ['list.3', 'b'],
      ['list', '', ['1', '', 'b']],
      ...[
        'no',
        'nil',
        'nan',
        'date',
        'author',
        'save',
        'missing.deeply',
        'constructor.name',
        '__proto__.computed',
        'text.length'
      ].map(path => [path, ''])
    ]) {
      t.hasStrict(
        form.field(path),
        { name: path, value, values, errors: [], invalid: false, withheld: false },
        path
      )
    }

    t.equal(new Set(['a.b', 'a-b', 'a_b', 'a b', 'a"b'].map(path => form.field(path).id)).size, 5)
    t.ok(
      form.fields.text === form.field('text') &&
        'unknown' in form.fields &&
        Object.keys(form.fields).includes('author')
    )
    t.strictSame(
      [form.fields[Symbol.iterator], Object.hasOwn(form.fields, Symbol.iterator)],
      [undefined, false]
    )
    t.equal(
      handlebars.compile('{{fields.text.value}} {{fields.unknown.id}}')(form),
      'Dune field-unknown'
    )
    t.equal(
      reply.deferredForm().field('text').value +
        reply.deferredForm({ defaults: null }).field('text').value,
      ''
    )

    for (const options of [
      'book',
      { name: 1 },
      { defaults: 'x' },
      { defaults: Promise.resolve() },
      { default: {} }
    ]) {
      t.match(
        thrown(() => reply.deferredForm(options)),
        { code: 'FST_DEFERRED_INVALID_ARGUMENT' }
      )
    }
    return [
      t.match(
        thrown(() => form.field()),
        { code: 'FST_DEFERRED_INVALID_ARGUMENT' }
      )
    ]
  })
})

t.test(
  'after one it has what was typed; a box that was not sent is cleared, and a secret is withheld',
  async t => {
    const defaults = {
      title: 'Old',
      signed: true,
      genres: ['a'],
      api_key: 'stored',
      other_key: 'stored'
    }
    const payload = new URLSearchParams(
      'year=soon&tags=a&tags=x&api_key=HUSH&title=D&author[name]=Ann&list[]=1'
    )
    const form = await returned(t, payload, { defaults })
    t.hasStrict(form.fields, {
      title: { value: 'D', invalid: true },
      signed: { value: '', withheld: false },
      api_key: { value: 'stored', withheld: true },
      other_key: { value: '', withheld: false },
      tags: { values: ['a', 'x'], errors: ['must be equal to one of the allowed values'] },
      'author.name': { value: 'Ann' },
      list: { values: ['1'] }
    })
    t.strictSame(
      [form.invalid, form.field('genres').values, form.summary.map(({ field }) => field)],
      [true, [], ['year', 'tags', 'api_key', 'title', 'terms']]
    )
    t.ok(
      form.summary.every(
        ({ field, id, text }) =>
          form.field(field).id === id && form.field(field).errors.includes(text)
      )
    )
  }
)

t.test('a field that was not sent takes its place from the schema', async t => {
  for (const schema of [
    body,
    { $ref: 'book#' },
    { $ref: '#/definitions/book', definitions: { book: body } },
    { allOf: [body] },
    { content: { 'application/json': { schema: body } } }
  ]) {
    t.strictSame(
      (await returned(t, { year: 'soon' }, undefined, { schema })).summary.map(
        ({ field }) => field
      ),
      ['title', 'terms', 'year']
    )
  }
  const handler = (request, reply) =>
    reply
      .deferForm({ unknown: 'c', '': 'Closed', 'phones[1]': 'b', 'author.name': 'a' })
      .redirect('/edit', 303)
  const deep = [1, 2, 3, 4, 5, 6].reduce(inner => ({ type: 'object', properties: { inner } }), {})
  const form = await returned(t, { author: {}, 'phones[1]': '' }, undefined, {
    schema: deep,
    handler
  })
  t.strictSame(
    [form.errors, form.summary.map(({ field }) => field)],
    [['Closed'], ['author.name', 'phones.1', 'unknown']]
  )
})

t.test("so it does from Joi's schema, and from one that Zod has wrapped", async t => {
  const zod = z.object({ a: z.number(), b: z.number(), c: z.number() })
  const byZod =
    ({ schema }) =>
    data => ({ error: schema.safeParse(data).error })
  const byJoi =
    ({ schema }) =>
    data =>
      schema.validate(data, { abortEarly: false })
  const joi = Joi.object({ a: Joi.number(), b: Joi.number().required(), c: Joi.number() })
  for (const [schema, validatorCompiler] of [
    [zod.transform(book => book), byZod],
    [zod.optional(), byZod],
    [joi, byJoi]
  ]) {
    t.strictSame(
      (await returned(t, { a: 'x', c: 'x' }, undefined, { schema, validatorCompiler })).summary.map(
        ({ field }) => field
      ),
      ['a', 'b', 'c']
    )
  }
})

t.test('a list and its items are found however they were sent', async t => {
  for (const [sent, values] of [
    ['phones=1', ['1']],
    ['phones=1&phones=2', ['1', '2']],
    ['phones[]=1', ['1']],
    ['phones[0]=1&phones[1]=2', ['1', '2']]
  ]) {
    const form = await returned(t, new URLSearchParams(sent), { defaults: { phones: ['old'] } })
    t.strictSame(
      [form.field('phones').values, form.field('phones.0').value, form.field('phones[1]').value],
      [values, '1', values[1] ?? ''],
      sent
    )
  }
})

t.test('a cleared box stays cleared where the names of the withheld fields do not fit', async t => {
  const names = Array.from({ length: 150 }, (_, n) => `items[${n}][description]`)
  const payload = new URLSearchParams([
    ['password', 'HUSH'],
    ...names.map(name => [name, 'A line of the invoice'])
  ])
  for (const [backend, pluginOptions] of [
    [noSession()],
    [cookie()],
    [noSession(), { maxBatchBytes: 4000 }]
  ]) {
    const form = await returned(
      t,
      payload,
      { defaults: { published: true, tags: ['a'] } },
      { backend, pluginOptions }
    )
    t.hasStrict(form.fields, {
      published: { value: '', withheld: false },
      tags: { withheld: false },
      password: { withheld: true }
    })
    t.strictSame(
      new Set(names.map(name => form.field(name).withheld || form.field(name).value)),
      new Set(['A line of the invoice', true])
    )
  }
})

t.test('a field that was too large is withheld, even where it could not be named', async t => {
  const options = { defaults: { review: 'stored', f1999: 'stored', password: 'stored' } }
  const long = await returned(
    t,
    { review: 'r'.repeat(5000), year: '1965', password: 'HUSH' },
    options,
    { backend: noSession() }
  )
  t.hasStrict(long.fields, {
    review: { value: 'stored', withheld: true },
    password: { withheld: true },
    year: { value: '1965' },
    signed: { withheld: false }
  })

  for (const [count, name] of [
    [2000, 'f'],
    [50_000, 'f'],
    [300, 'password']
  ]) {
    const many = await returned(
      t,
      Object.fromEntries(Array.from({ length: count }, (_, n) => [name + n, 'typed'])),
      options,
      { backend: noSession() }
    )
    t.ok(
      Array.from({ length: count }, (_, n) => many.field(name + n)).every(
        ({ value, withheld }) => withheld || value === 'typed'
      ),
      `${count} fields`
    )
  }
})

t.test('a form of another name is not this one', async t => {
  for (const [name, asked, isThisOne] of [
    ['book', 'book', true],
    ['book', 'review', false],
    ['book', undefined, false],
    [undefined, 'book', false]
  ]) {
    const form = await returned(
      t,
      { title: 'D' },
      { name: asked, defaults: { title: 'Old' } },
      { deferForm: { name } }
    )
    t.strictSame(
      [form.invalid, form.field('title').value, form.field('title').id],
      [isThisOne, isThisOne ? 'D' : 'Old', `${asked ?? 'field'}-title`]
    )
  }
})

t.test('reading the form spends it, and only it', async t => {
  const { browser } = await build(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferForm({ title: 'No' }).deferred('a', 1)
  })
  const read = (request, reply) => [reply.deferredForm().invalid, reply.deferredForm().invalid]
  t.strictSame([await browser.json(url, read), await browser.json(url)], [[true, true], { a: 1 }])
})

t.test("a route's keep and omit go by exact name or path", async t => {
  const payload = {
    pass: 'a',
    user_pass: 'b',
    rows: [{ pin: 'c', iban: 'd' }],
    bank: { account: 'e' },
    'x[token]': 'f',
    iban_country: 'g',
    cvv: 'h'
  }
  const deferForm = { keep: ['pass', 'rows.pin', 'x.token', 'cvv'], omit: ['iban', 'bank', 'cvv'] }
  const form = await returned(t, payload, undefined, { deferForm })
  t.equal(
    [
      'pass',
      'user_pass',
      'rows.0.pin',
      'rows.0.iban',
      'bank.account',
      'x[token]',
      'iban_country',
      'cvv'
    ]
      .map(path => form.field(path).value)
      .join(''),
    'acfg'
  )
})

t.test(
  'onInvalid answers every kind of client, after the guards, with nothing stored or cut',
  async t => {
    const backend = storeObject()
    const onInvalid = async (request, reply) => {
      const { fields, summary } = reply.deferredForm()
      return reply
        .code(422)
        .send([
          fields.review.value.length,
          fields.password,
          summary[0].id,
          reply.deferredForm({ name: 'book' }).invalid,
          reply.deferredForm({ name: 'other' }).invalid
        ])
    }
    const preHandler = async (request, reply) => {
      if (request.query.guest) return reply.code(401).send()
    }
    const { browser } = await build(t, {
      backend,
      after: app => {
        app.post(
          '/books',
          { schema: { body }, preHandler, config: { deferForm: { name: 'book', onInvalid } } },
          () => 'saved'
        )
      }
    })
    const payload = { review: 'r'.repeat(500_000), password: 'HUSH' }
    for (const sender of [{}, script('/edit')]) {
      const response = await browser.go('/books', undefined, { method: 'POST', payload, ...sender })
      t.match(
        [response.status, JSON.parse(response.body)],
        [422, [500_000, { value: /^$/, withheld: true }, 'book-title', true, false]]
      )
    }
    t.strictSame(
      [
        (await browser.go('/books?guest=1', undefined, { method: 'POST', payload })).status,
        backend.storage.calls
      ],
      [401, []]
    )
  }
)
