// Each invalid field gets one error, in plain English unless the app has worded it.
import Ajv from 'ajv'
import ajvErrors from 'ajv-errors'
import t from 'tap'
import Type from 'typebox'
import * as v from 'valibot'
import { z } from 'zod'
import { urlEncoded } from '../../../support/bodies.js'
import { checkRows, listOf, object, startForm } from '../../../support/html-forms.js'

const text = rules => ({ type: 'string', ...rules })
const number = rules => ({ type: 'number', ...rules })
const day = rules => text({ format: 'date', ...rules })
const FILL_IN = 'Fill in this field'
const NOT_VALID = 'Enter a valid value'
const WRONG_FORMAT = 'Enter this in the format that is asked for'

const COMMON = [
  {
    schema: text({ minLength: 3, pattern: '^x' }),
    sent: 'a',
    error: 'Enter at least 3 characters'
  },
  { schema: text({ maxLength: 1 }), sent: 'ab', error: 'Enter at most 1 character' },
  { schema: text({ pattern: '^x' }), sent: 'a', error: WRONG_FORMAT },
  { schema: text({ format: 'uuid' }), sent: 'a', error: WRONG_FORMAT },
  {
    schema: { anyOf: [text({ format: 'email' }), { type: 'null' }] },
    sent: 'a',
    error: 'Enter an email address, such as name@example.com'
  },
  { schema: number({ minimum: 1 }), sent: '0', error: 'Enter 1 or more' },
  { schema: number({ maximum: 1 }), sent: '2', error: 'Enter 1 or less' },
  { schema: number({ exclusiveMinimum: 1 }), sent: '1', error: 'Enter more than 1' },
  { schema: number({ exclusiveMaximum: 1 }), sent: '1', error: 'Enter less than 1' },
  { schema: number({ multipleOf: 5 }), sent: '1', error: 'Enter a multiple of 5' },
  {
    schema: { anyOf: [{ const: 'x' }, { const: 'y' }] },
    sent: 'a',
    error: 'Choose one of the options'
  },
  { schema: text({ not: { const: 'a' } }), sent: 'a', error: NOT_VALID },
  { schema: listOf(text(), { minItems: 2 }), sent: 'a', error: 'Choose or add at least 2' },
  { schema: listOf(text(), { maxItems: 1 }), sent: ['a', 'b'], error: 'Choose or add at most 1' },
  {
    schema: listOf(text(), { uniqueItems: true }),
    sent: ['a', 'a'],
    error: 'Give each item only once'
  },
  { schema: text(), sent: '', error: FILL_IN }
]
const ONLY_AJV = [
  { schema: day({ formatMinimum: '2026-01-02' }), error: 'Enter 2026-01-02 or later' },
  { schema: day({ formatMaximum: '2025-01-01' }), error: 'Enter 2025-01-01 or earlier' },
  {
    schema: day({ formatExclusiveMinimum: '2026-01-01' }),
    error: 'Enter something later than 2026-01-01'
  },
  {
    schema: day({ formatExclusiveMaximum: '2026-01-01' }),
    error: 'Enter something earlier than 2026-01-01'
  }
].map(row => ({ ...row, sent: '2026-01-01' }))

t.test('every field of one form, whatever allErrors says', async t => {
  const setups = {
    Ajv: { fields: [...COMMON, ...ONLY_AJV] },
    allErrors: { fields: COMMON, server: { ajv: { customOptions: { allErrors: true } } } },
    "the app's own Ajv": { fields: COMMON, compiler: 'ownAjv' },
    TypeBox: { fields: COMMON, compiler: 'typeBox' }
  }
  for (const [label, { fields, ...settings }] of Object.entries(setups)) {
    const by = member => Object.fromEntries(fields.map((field, n) => [`f${n}`, field[member]]))
    const schema = object(by('schema'), { required: Object.keys(by('schema')) })
    const sent = Object.entries(by('sent')).flatMap(([name, texts]) =>
      [texts].flat().map(each => [name, each])
    )
    const { submit } = await startForm(t, schema, settings)
    t.strictSame(await submit(sent), { errors: by('error') }, label)
  }
})

t.test('rules about an object as a whole', async t => {
  const server = { ajv: { customOptions: { removeAdditional: false } } }
  const rows = [
    { rules: { dependentRequired: { a: ['b'] } }, errors: { b: FILL_IN }, compiler: 'typeBox' },
    { rules: { minProperties: 2 }, errors: { '': 'Fill in at least 2 fields' } },
    { rules: { maxProperties: 0 }, errors: { '': 'Fill in at most 0 fields' } },
    { rules: { additionalProperties: false }, errors: { a: 'This field is not expected' } },
    { rules: { not: { required: ['a'] } }, errors: { '': 'Check the form and send it again' } },
    {
      rules: { oneOf: [{ required: ['a'] }, {}] },
      errors: { '': 'Check the form and send it again' }
    }
  ]
  for (const { rules, errors, compiler } of rows) {
    await checkRows(t, await startForm(t, object({}, rules), { server, compiler }), [
      { sent: 'a=1', errors }
    ])
  }
})

t.test("the app's options, formats and keywords count for every field", async t => {
  function plugin(ajv) {
    ajv.addFormat('shelf', /^[A-Z]\d$/)
    ajv.addKeyword({ keyword: 'even', validate: (_rule, value) => value % 2 === 0 })
    ajv.addKeyword({
      keyword: 'isbn',
      validate: function validate() {
        validate.errors = [{ keyword: 'isbn', message: 'Check the ISBN', params: {} }]
        return false
      }
    })
    ajv.addKeyword({ keyword: 'fragile', validate: () => t.fail.missing() })
  }
  const schema = object(
    {
      shelf: text({ format: 'shelf' }),
      seats: number({ even: true }),
      isbn: text({ isbn: true }),
      from: number(),
      to: number({ minimum: { $data: '1/from' } }),
      unreached: text({ fragile: true }),
      linked: text({ not: { $ref: '#/properties/shelf' } }),
      stock: number({ default: 1 })
    },
    {
      required: ['stock'],
      if: { $ref: '#/$defs/never' },
      then: { required: ['x'] },
      $defs: { never: false }
    }
  )
  const server = { ajv: { customOptions: { $data: true }, plugins: [plugin] } }
  await checkRows(t, await startForm(t, schema, { server }), [
    {
      sent: 'shelf=x&seats=3&isbn=1&from=5&to=4&unreached=x&linked=x',
      errors: {
        shelf: WRONG_FORMAT,
        seats: NOT_VALID,
        isbn: 'Check the ISBN',
        to: 'Enter 5 or more'
      }
    }
  ])
})

t.test('an asynchronous schema', async t => {
  const free = { keyword: 'free', async: true, validate: async (_rule, name) => name !== 'taken' }
  const server = { ajv: { customOptions: { keywords: [free] } } }
  const schema = object(
    { name: text({ free: true }), age: number({ minimum: 1 }) },
    { $async: true }
  )
  await checkRows(t, await startForm(t, schema, { server }), [
    { sent: 'name=Ann&age=1', body: { name: 'Ann', age: 1 } },
    { sent: 'name=taken&age=0', errors: { name: NOT_VALID, age: 'Enter 1 or more' } }
  ])
})

t.test('a compiler whose errors are not those of Ajv', async t => {
  const ajv = new Ajv()
  const compilers = {
    'an Error':
      ({ schema }) =>
      value =>
        ajv.validate(schema, value) ? {} : { error: new Error('No') },
    'a rejection':
      ({ schema }) =>
      async value => {
        if (!ajv.validate(schema, value)) throw new Error('No')
      }
  }
  for (const [label, compiler] of Object.entries(compilers)) {
    const setUp = app => {
      app.setValidatorCompiler(compiler)
    }
    const form = await startForm(t, object({ a: number({ minimum: 1 }) }), { setUp })
    await checkRows(
      t,
      form,
      [
        { sent: 'a=1', body: { a: 1 } },
        { sent: 'a=0', invalid: [''] }
      ],
      label
    )
  }
})

t.test("the schema's own texts come first", async t => {
  const server = { ajv: { customOptions: { allErrors: true }, plugins: [ajvErrors] } }
  const schema = object(
    {
      title: text(),
      year: { anyOf: [{ type: 'integer' }, { type: 'null' }], errorMessage: 'must be a year' },
      code: { anyOf: [text({ minLength: 2, errorMessage: 'Too short' }), { type: 'null' }] },
      pages: number({ minimum: 1 })
    },
    { required: ['title'], errorMessage: { required: { title: 'Give a title' } } }
  )
  await checkRows(t, await startForm(t, schema, { server }), [
    {
      sent: 'year=0x10&code=x&pages=0',
      errors: {
        title: 'Give a title',
        year: 'must be a year',
        code: 'Too short',
        pages: 'Enter 1 or more'
      }
    }
  ])

  const zod = z.object({
    year: z.coerce.number('Give a year'),
    code: z.string().min(2, 'Short').regex(/y/)
  })
  await checkRows(t, await startForm(t, zod, { compiler: 'zod' }), [
    { sent: 'year=0x10&code=x', errors: { year: 'Give a year', code: 'Short' } }
  ])

  const refined = Type.Refine(
    Type.String(),
    name => name !== 'root',
    () => 'Pick another name'
  )
  await checkRows(t, await startForm(t, Type.Object({ name: refined }), { compiler: 'typeBox' }), [
    { sent: 'name=root', errors: { name: 'Pick another name' } }
  ])
})

t.test("Zod's and Valibot's stock texts about types give way, and their others stay", async t => {
  const schemas = {
    zod: z.object({ a: z.string(), b: z.number(), c: z.email() }),
    standard: v.object({ a: v.string(), b: v.number(), c: v.pipe(v.string(), v.email()) })
  }
  for (const [compiler, schema] of Object.entries(schemas)) {
    const { submit } = await startForm(t, schema, { compiler })
    t.match(
      (await submit('a=&b=0x10&c=x')).errors,
      { a: FILL_IN, b: 'Enter a number, such as 12 or 1.5', c: /^Invalid email/ },
      compiler
    )
  }
})

t.test("formMessage gets each error's code and params", async t => {
  const formMessage = ({ code, params }) => `${code} ${JSON.stringify(params)}`
  const schema = object({ a: text(), b: text({ minLength: 3 }), c: number() }, { required: ['a'] })
  await checkRows(t, await startForm(t, schema, { options: { formMessage } }), [
    {
      sent: 'b=x&c=1,5',
      errors: {
        a: 'required {"missingProperty":"a"}',
        b: 'minLength {"limit":3}',
        c: 'type {"type":"number"}'
      }
    }
  ])
})

t.test('a flood of invalid fields comes back with its first errors', async t => {
  const schemas = {
    ajv: object({ a: listOf(number()), b: { type: 'object', additionalProperties: number() } }),
    zod: z.object({ a: z.array(z.number()) })
  }
  for (const [compiler, schema] of Object.entries(schemas)) {
    const { submit } = await startForm(t, schema, { compiler })
    const { errors } = await submit(`${'a=x&'.repeat(6000)}b[c]=x`)
    t.equal(Object.keys(errors).length, 1000, compiler)
  }
  const { submit } = await startForm(t, schemas.ajv)
  const { errors } = await submit(Array.from({ length: 1200 }, (_, n) => [`b[k${n}]`, 'x']))
  t.equal(Object.keys(errors).length, 1000, 'a record')
})

t.test('a script gets a 400 for what only the reader refuses', async t => {
  const schema = z.object({ 'a/b': z.coerce.boolean() })
  const { app } = await startForm(t, schema, { compiler: 'zod' })
  const { payload, headers } = urlEncoded({ 'a/b': 'maybe' })
  const request = { method: 'POST', url: '/save', payload, headers: { ...headers, accept: '*/*' } }
  t.match((await app.inject(request)).json(), {
    statusCode: 400,
    code: 'FST_ERR_VALIDATION',
    message: 'body/a~1b is not valid'
  })
})
