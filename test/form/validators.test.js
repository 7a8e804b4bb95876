import { Type, TypeBoxValidatorCompiler } from '@fastify/type-provider-typebox'
import ajvErrors from 'ajv-errors'
import { openTab } from 'fastify-deferred/testing'
import { validatorCompiler as zodCompiler } from 'fastify-type-provider-zod'
import t from 'tap'
import { Compile } from 'typebox/compile'
import * as v from 'valibot'
import { z } from 'zod'
import { build, thrown } from '../support/app.js'

/** Posts to a route with these options, or to a handler that passes `validate(body)` to deferForm. Gives the errors that arrive. */
async function errorsOf (t, route, payload, server) {
  const handler = (request, reply) => reply.deferForm(route(request.body)).redirect('/next', 303)
  const options = typeof route === 'function' ? {} : { config: { deferForm: '/next' }, ...route }
  const { app } = await build(t, { server, after: app => { app.post('/form', options, handler) } })
  return (await openTab(app).inject({ method: 'POST', url: '/form', payload })).deferred.form.errors
}

const book = { authors: [{ name: 'A' }, { name: 1 }] }
const zodBook = z.object({ title: z.string(), year: z.string(), authors: z.array(z.object({ name: z.string() })) })
const valibotBook = v.object({ title: v.string(), year: v.string(), authors: v.array(v.object({ name: v.string() })) })
const typeBoxBook = Type.Object({ title: Type.String(), year: Type.String(), authors: Type.Array(Type.Object({ name: Type.Literal('A') })) })
const compiler = validate => ({ schema: { body: {} }, validatorCompiler: () => body => ({ error: validate(body) }) })

const ways = {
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
  "TypeBox's compiler": { schema: { body: typeBoxBook }, validatorCompiler: TypeBoxValidatorCompiler },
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
    properties: { isbn: { type: 'string', minLength: 9, pattern: '^\\d+$', errorMessage: 'Not an ISBN' } },
    errorMessage: { required: { title: 'Enter a title', year: 'Enter a year' } }
  }
  const server = { ajv: { customOptions: { allErrors: true }, plugins: [ajvErrors] } }
  t.strictSame(await errorsOf(t, { schema: { body } }, { isbn: 'x' }, server), { isbn: ['Not an ISBN'], title: ['Enter a title'], year: ['Enter a year'] })
})

t.test('an $async schema gives errors by field', async t => {
  t.strictSame(await errorsOf(t, { schema: { body: { $async: true, type: 'object', required: ['title'] } } }, {}), { title: ["must have required property 'title'"] })
})

t.test('unknown fields and faults of the whole form', async t => {
  const strict = z.strictObject({})
  const expected = { a: ['Unrecognized key'], b: ['Unrecognized key'] }
  t.strictSame(await errorsOf(t, body => strict.safeParse(body), { a: 1, b: 2 }), expected)
  t.strictSame(await errorsOf(t, { schema: { body: strict }, validatorCompiler: zodCompiler }, { a: 1, b: 2 }), expected)
  t.strictSame(await errorsOf(t, body => z.object({}).refine(() => false, 'No').safeParse(body), {}), { '': ['No'] })
  t.strictSame(await errorsOf(t, () => [{ message: 'No' }], {}), { '': ['No'] })
  t.strictSame(await errorsOf(t, () => [], {}), {})
  t.strictSame(await errorsOf(t, () => ({ issues: ['Name one'], validation: [], success: 'Not yet' }), {}), { issues: ['Name one'], success: ['Not yet'] }, 'fields may have any name')
})

t.test('no error text quotes a secret', async t => {
  const digits = v.regex(/^\d{20}$/)
  const schema = v.object({
    title: v.pipe(v.string(), digits),
    password: v.pipe(v.string(), digits),
    user: v.object({ pin: v.pipe(v.string(), v.trim(), v.toUpperCase(), digits), cvv: v.string() }),
    passcode: v.pipe(v.string(), v.transform(text => text.replaceAll('-', '')), digits),
    otp: v.pipe(v.string(), digits),
    api_key: v.pipe(v.string(), v.startsWith('sk_live_'))
  })
  const payload = { title: 'Dune', password: 'hunter2', user: { pin: ' sesame ', cvv: 737 }, passcode: 'ab-cd-ef', otp: 'e+', api_key: 'swordfish99' }
  for (const route of [body => v.safeParse(schema, body), compiler(body => thrown(() => v.parse(schema, body)))]) {
    const errors = await errorsOf(t, route, payload)
    t.notMatch(JSON.stringify(errors), /hunter2|swordf|sesame|737|abcdef|e\+/i)
    t.match(errors, { title: [/received "Dune"$/], password: [/^Invalid format.*received "…"$/], 'user.cvv': [/received …$/], otp: [/^Invalid format: Expected/] })
  }

  const own = body => ({ name: `Differs from ${JSON.stringify(body.password)}`, pin: 'Use at least 8 digits' })
  t.strictSame(await errorsOf(t, own, { password: 'a"b\\c', pin: '8', otp: '', passkey: true }), { name: ['Differs from "…"'], pin: ['Use at least 8 digits'] })
  t.strictSame(await errorsOf(t, () => ({ password: 'Too short', '': "Not 'short'" }), { password: 'short' }), { password: ['Too short'], '': ["Not '…'"] })
  t.notMatch(await errorsOf(t, () => v.safeParse(schema, '{"password":"hunter2"}'), {}), { '': [/hunter2/] }, 'a body that was not parsed')
  t.strictSame(await errorsOf(t, body => new Error(`${body.password} is too common`), payload), { '': ['… is too common'] })
  t.strictSame(await errorsOf(t, body => ({ password: `Not ${body.password[150]}` }), { password: Array.from({ length: 200 }, (_, n) => `hush${n}`) }), { password: ['is not valid'] })
})
