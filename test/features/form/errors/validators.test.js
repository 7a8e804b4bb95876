import { Type, TypeBoxValidatorCompiler } from '@fastify/type-provider-typebox'
import ajvErrors from 'ajv-errors'
import { IsInt, IsString, Length, ValidateNested, validateSync } from 'class-validator'
import { openTab } from 'fastify-deferred/testing'
import { validatorCompiler as zodCompiler } from 'fastify-type-provider-zod'
import Joi from 'joi'
import t from 'tap'
import { Compile } from 'typebox/compile'
import * as v from 'valibot'
import * as yup from 'yup'
import { z } from 'zod'
import { build, thrown } from '../../../support/app.js'

/** Posts to a route with these options, or to a handler that passes `validate(body)` to deferForm. Gives the errors that arrive. */
async function errorsOf(t, route, payload, server, options) {
  const handler = (request, reply) => reply.deferForm(route(request.body)).redirect('/next', 303)
  const routeOptions =
    typeof route === 'function' ? {} : { config: { deferForm: '/next' }, ...route }
  const { app } = await build(t, {
    server,
    options,
    after: app => {
      app.post('/form', routeOptions, handler)
    }
  })
  return (await openTab(app).inject({ method: 'POST', url: '/form', payload })).deferred.form.errors
}

const book = { authors: [{ name: 'A' }, { name: 1 }] }
const zodBook = z.object({
  title: z.string(),
  year: z.string(),
  authors: z.array(z.object({ name: z.string() }))
})
const valibotBook = v.object({
  title: v.string(),
  year: v.string(),
  authors: v.array(v.object({ name: v.string() }))
})
const typeBoxBook = Type.Object({
  title: Type.String(),
  year: Type.String(),
  authors: Type.Array(Type.Object({ name: Type.Literal('A') }))
})
const compiler = validate => ({
  schema: { body: {} },
  validatorCompiler: () => body => ({ error: validate(body) })
})

const yupBook = yup.object({
  title: yup.string().required(),
  year: yup.string().required(),
  authors: yup.array(yup.object({ name: yup.string().strict() }))
})
const joiBook = Joi.object({
  title: Joi.string().required(),
  year: Joi.string().required(),
  authors: Joi.array().items({ name: Joi.string() })
})

/** A class for class-validator, without the syntax of decorators. Gives a function that makes an instance. */
function decorated(rules) {
  class Input {}
  for (const [name, rule] of Object.entries(rules)) rule(Input.prototype, name)
  return fields => Object.assign(new Input(), fields)
}
const toAuthor = decorated({ name: IsString() })
const toBook = decorated({
  title: IsString(),
  year: IsString(),
  authors: ValidateNested({ each: true })
})

const ways = {
  "Yup's error": body => thrown(() => yupBook.validateSync(body, { abortEarly: false })),
  "Yup's error from a compiler": compiler(body =>
    thrown(() => yupBook.validateSync(body, { abortEarly: false }))
  ),
  "Joi's error from a compiler": compiler(
    body => joiBook.validate(body, { abortEarly: false }).error
  ),
  "Joi's result": body => joiBook.validate(body, { abortEarly: false }),
  "class-validator's errors": body => validateSync(toBook({ authors: body.authors.map(toAuthor) })),
  "Zod's error": body => thrown(() => zodBook.parse(body)),
  "Zod's issues": body => zodBook.safeParse(body).error.issues,
  "Zod's result": body => zodBook.safeParse(body),
  "Zod's Standard Schema result": body => zodBook['~standard'].validate(body),
  "Zod's error from a compiler": compiler(body => zodBook.safeParse(body).error),
  'fastify-type-provider-zod': { schema: { body: zodBook }, validatorCompiler: zodCompiler },
  "Valibot's error": body => thrown(() => v.parse(valibotBook, body)),
  "Valibot's result": body => v.safeParse(valibotBook, body),
  "Valibot's Standard Schema issues": body => valibotBook['~standard'].validate(body).issues,
  "Valibot's issues from a compiler": compiler(body => v.safeParse(valibotBook, body).issues),
  "TypeBox's compiler": {
    schema: { body: typeBoxBook },
    validatorCompiler: TypeBoxValidatorCompiler
  },
  "TypeBox's errors": body => Compile(typeBoxBook).Errors(body)
}
for (const [name, route] of Object.entries(ways)) {
  t.test(`${name} gives errors by field`, async t => {
    const errors = await errorsOf(t, route, book)
    t.strictSame(Object.keys(errors).sort(), ['authors.1.name', 'title', 'year'])
    t.match(errors.title, { length: 1, 0: /^(?!.*year).{10,80}$/ })
  })
}

t.test('ajv-errors puts its texts at their fields', async t => {
  const body = {
    type: 'object',
    required: ['title', 'year'],
    properties: {
      isbn: { type: 'string', minLength: 9, pattern: '^\\d+$', errorMessage: 'Not an ISBN' }
    },
    errorMessage: { required: { title: 'Enter a title', year: 'Enter a year' } }
  }
  const server = { ajv: { customOptions: { allErrors: true }, plugins: [ajvErrors] } }
  t.strictSame(await errorsOf(t, { schema: { body } }, { isbn: 'x' }, server), {
    isbn: ['Not an ISBN'],
    title: ['Enter a title'],
    year: ['Enter a year']
  })
})

t.test('an $async schema gives errors by field', async t => {
  t.strictSame(
    await errorsOf(
      t,
      { schema: { body: { $async: true, type: 'object', required: ['title'] } } },
      {}
    ),
    { title: ["must have required property 'title'"] }
  )
})

t.test('unknown fields and faults of the whole form', async t => {
  const strict = z.strictObject({})
  const expected = { a: ['Unrecognized key'], b: ['Unrecognized key'] }
  t.strictSame(await errorsOf(t, body => strict.safeParse(body), { a: 1, b: 2 }), expected)
  t.strictSame(
    await errorsOf(t, { schema: { body: strict }, validatorCompiler: zodCompiler }, { a: 1, b: 2 }),
    expected
  )
  t.strictSame(
    await errorsOf(
      t,
      body =>
        z
          .object({})
          .refine(() => false, 'No')
          .safeParse(body),
      {}
    ),
    { '': ['No'] }
  )
  t.strictSame(await errorsOf(t, () => [{ message: 'No' }], {}), { '': ['No'] })
  t.strictSame(await errorsOf(t, () => [], {}), {})
  t.strictSame(
    await errorsOf(t, () => ({ issues: ['Name one'], validation: [], success: 'Not yet' }), {}),
    { issues: ['Name one'], success: ['Not yet'] },
    'fields may have any name'
  )
})

t.test('no error text quotes a secret', async t => {
  const digits = v.regex(/^\d{20}$/)
  const schema = v.object({
    title: v.pipe(v.string(), digits),
    password: v.pipe(v.string(), digits),
    user: v.object({ pin: v.pipe(v.string(), v.trim(), v.toUpperCase(), digits), cvv: v.string() }),
    passcode: v.pipe(
      v.string(),
      v.transform(text => text.replaceAll('-', '')),
      digits
    ),
    otp: v.pipe(v.string(), digits),
    api_key: v.pipe(v.string(), v.startsWith('sk_live_'))
  })
  const payload = {
    title: 'Dune',
    password: 'hunter2',
    user: { pin: ' sesame ', cvv: 737 },
    passcode: 'ab-cd-ef',
    otp: 'e+',
    api_key: 'swordfish99'
  }
  for (const route of [
    body => v.safeParse(schema, body),
    compiler(body => thrown(() => v.parse(schema, body)))
  ]) {
    const errors = await errorsOf(t, route, payload)
    t.notMatch(JSON.stringify(errors), /hunter2|swordf|sesame|737|abcdef|e\+/i)
    t.match(errors, {
      title: [/received "Dune"$/],
      password: [/^Invalid format.*received "…"$/],
      'user.cvv': [/received …$/],
      otp: [/^Invalid format: Expected/]
    })
  }

  const own = body => ({
    name: `Differs from ${JSON.stringify(body.password)}`,
    pin: 'Use at least 8 digits'
  })
  t.strictSame(await errorsOf(t, own, { password: 'a"b\\c', pin: '8', otp: '', passkey: true }), {
    name: ['Differs from "…"'],
    pin: ['Use at least 8 digits']
  })
  t.strictSame(
    await errorsOf(t, () => ({ password: 'Too short', '': "Not 'short'" }), { password: 'short' }),
    { password: ['Too short'], '': ["Not '…'"] }
  )
  t.notMatch(
    await errorsOf(t, () => v.safeParse(schema, '{"password":"hunter2"}'), {}),
    { '': [/hunter2/] },
    'a body that was not parsed'
  )
  t.strictSame(await errorsOf(t, body => new Error(`${body.password} is too common`), payload), {
    '': ['… is too common']
  })
  t.strictSame(
    await errorsOf(t, body => ({ password: `Not ${body.password[150]}` }), {
      password: Array.from({ length: 200 }, (_, n) => `hush${n}`)
    }),
    { password: ['is not valid'] }
  )
})

t.test('nor do those of Yup, Joi and class-validator', async t => {
  const payload = { password: 'tiger', cvv: 737, user: { pin: 'hunter2' } }
  for (const route of [
    body =>
      thrown(() =>
        yup
          .object({
            password: yup.string().min(9, ({ value }) => `${value} is too short`),
            cvv: yup.date().strict(),
            user: yup.string()
          })
          .validateSync(body, { abortEarly: false })
      ),
    body =>
      Joi.object({
        password: Joi.string().pattern(/^\d+$/),
        cvv: Joi.string(),
        user: { pin: Joi.string().pattern(/^\d+$/) }
      }).validate(body, { abortEarly: false }).error,
    body =>
      validateSync(
        decorated({
          password: Length(9, 99, { message: '$value is too short' }),
          cvv: IsString({ message: 'CVV $value is wrong' }),
          user: IsInt()
        })(body)
      )
  ]) {
    const errors = await errorsOf(t, route, payload)
    t.equal(Object.keys(errors).length, 3)
    t.notMatch(JSON.stringify(errors), /tiger|737|hunter2/)
  }
  t.strictSame(
    await errorsOf(
      t,
      body => thrown(() => yup.object({ password: yup.string().min(9) }).validateSync(body)),
      { password: 'password' }
    ),
    { password: ['password must be at least 9 characters'] }
  )
  t.strictSame(
    Object.keys(await errorsOf(t, body => validateSync(body), {})),
    [''],
    'an object of no known class'
  )
})

t.test('a secret that is cut in two by the limit is hidden too', async t => {
  const secret = 'HUSH'.repeat(30)
  const { password, title } = await errorsOf(
    t,
    () => [
      {
        path: ['password'],
        input: 1,
        message: `Received "${'HUSH'.repeat(50_000)}"`.replace('R', 'r')
      },
      { path: ['title'], message: `${'-'.repeat(190)}${secret}` }
    ],
    { password: secret }
  )
  t.strictSame([password, title], [['received "…'], [`${'-'.repeat(190)}…`]])
})

t.test('of a flood of errors, the first are read', async t => {
  const items = z.object({ items: z.array(z.string()) })
  const passwords = Object.fromEntries(
    Array.from({ length: 99 }, (_, n) => [`password${n}`, n.toString(36)])
  )
  const errors = await errorsOf(t, body => items.safeParse(body), {
    ...passwords,
    items: Array(20_000).fill(0)
  })
  t.match([Object.keys(errors).length > 100, errors['items.0']], [true, [/expected string/]])
  t.strictSame(
    await errorsOf(t, () => [{ message: 'No', instancePath: `/${'n'.repeat(5000)}` }], {}),
    { '': ['No'] }
  )
  t.ok(
    Object.keys(
      await errorsOf(
        t,
        () => Array.from({ length: 900 }, (_, n) => ({ message: 'm'.repeat(300), path: [n] })),
        {}
      )
    ).length < 900
  )
})

t.test("formMessage gets each validator's error, and never a secret", async t => {
  const seen = []
  const formMessage = (error, request) =>
    seen.push(error) && error.field === 'title' ? `${request.method} ${error.code}` : undefined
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

t.test('huge details and paths are left unread', async t => {
  const seen = []
  const payload = Object.fromEntries(Array.from({ length: 400 }, (_, n) => [`f${n}`, 1]))
  await errorsOf(t, body => z.strictObject({}).safeParse(body), payload, undefined, {
    formMessage: ({ params }) => {
      seen.push(params)
    }
  })
  t.strictSame([seen.length, seen[0]], [400, {}])
  t.strictSame(await errorsOf(t, () => [{ property: 'a', constraints: { no: 'No' } }], {}), {
    a: ['No']
  })
  const deep = Array(40)
    .fill()
    .reduce(child => ({ property: 'a', children: [child] }), {
      property: 'a',
      constraints: { no: 'No' }
    })
  t.strictSame(await errorsOf(t, () => [deep], {}), {})
  t.ok(
    await errorsOf(
      t,
      () => [{ message: 'No', path: ['a'.repeat(400), 'b'.repeat(400)], input: 1 }],
      {}
    )
  )
})
