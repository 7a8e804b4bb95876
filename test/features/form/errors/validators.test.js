// Each validator's errors arrive by field.
import { Type, TypeBoxValidatorCompiler } from '@fastify/type-provider-typebox'
import ajvErrors from 'ajv-errors'
import { IsString, ValidateNested, validateSync } from 'class-validator'
import { validatorCompiler as zodCompiler } from 'fastify-type-provider-zod'
import Joi from 'joi'
import t from 'tap'
import { Compile } from 'typebox/compile'
import * as v from 'valibot'
import * as yup from 'yup'
import { z } from 'zod'
import { thrown } from '../../../support/app.js'
import { compiler, decorated, errorsOf } from '../../../support/form-errors.js'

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
