// One form gives the same values and the same invalid fields with every validator and parser.
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import t from 'tap'
import Type from 'typebox'
import * as v from 'valibot'
import { z } from 'zod'
import { checkRows, listOf, object, startForm } from '../../../support/html-forms.js'

const jsonSchema = object(
  {
    title: { type: 'string', minLength: 3 },
    email: { type: 'string', format: 'email' },
    price: { type: ['number', 'null'], minimum: 0 },
    open: { type: 'boolean', default: true },
    starts: { type: 'string', format: 'date-time' },
    tags: listOf({ enum: ['a', 'b'] }),
    host: object({ name: { type: 'string' }, age: { type: 'integer' } }, { required: ['name'] }),
    rows: listOf(
      object(
        { qty: { type: 'integer', minimum: 1 }, gift: { type: 'boolean' } },
        { required: ['qty'] }
      )
    )
  },
  { required: ['title'], additionalProperties: false }
)

const typeBox = Type.Object({
  title: Type.String({ minLength: 3 }),
  email: Type.Optional(Type.String({ format: 'email' })),
  price: Type.Optional(Type.Union([Type.Number({ minimum: 0 }), Type.Null()])),
  open: Type.Boolean({ default: true }),
  starts: Type.Optional(Type.String({ format: 'date-time' })),
  tags: Type.Array(Type.Union([Type.Literal('a'), Type.Literal('b')])),
  host: Type.Optional(Type.Object({ name: Type.String(), age: Type.Optional(Type.Integer()) })),
  rows: Type.Array(Type.Object({ qty: Type.Integer({ minimum: 1 }), gift: Type.Boolean() }))
})

const zodWith = ({ number, boolean }) =>
  z.strictObject({
    title: z.string().min(3),
    email: z.email().optional(),
    price: number().min(0).nullish(),
    open: boolean().default(true),
    starts: z.iso.datetime().optional(),
    tags: z.array(z.enum(['a', 'b'])),
    host: z.object({ name: z.string(), age: number().int().optional() }).optional(),
    rows: z.array(z.object({ qty: number().int().min(1), gift: boolean() }))
  })

const integer = v.pipe(v.number(), v.integer())
const valibot = v.strictObject({
  title: v.pipe(v.string(), v.minLength(3)),
  email: v.optional(v.pipe(v.string(), v.email())),
  price: v.nullish(v.pipe(v.number(), v.minValue(0))),
  open: v.optional(v.boolean(), true),
  starts: v.optional(v.pipe(v.string(), v.isoTimestamp())),
  tags: v.array(v.picklist(['a', 'b'])),
  host: v.optional(v.object({ name: v.string(), age: v.optional(integer) })),
  rows: v.array(v.object({ qty: v.pipe(integer, v.minValue(1)), gift: v.boolean() }))
})

const VALIDATORS = {
  Ajv: { schema: jsonSchema, compiler: 'ajv' },
  "the app's own Ajv": { schema: typeBox, compiler: 'ownAjv' },
  'TypeBox on Ajv': { schema: typeBox, compiler: 'ajv' },
  "TypeBox's compiler": { schema: typeBox, compiler: 'typeBox' },
  Zod: { schema: zodWith(z), compiler: 'zod' },
  'Zod with coerce': { schema: zodWith(z.coerce), compiler: 'zod' },
  Valibot: { schema: valibot, compiler: 'standard' },
  'Valibot with its converter': { schema: toStandardJsonSchema(valibot), compiler: 'standard' }
}

const least = { title: 'Dune', open: false, tags: [], rows: [] }
const NOT_NUMBERS = ['0x10', '1,5', '1 000', '1e999', '1e-999', 'Infinity', '0b1', '12abc', '٣']

const ROWS = [
  { sent: 'title=Dune', body: least },
  {
    sent: 'title=Dune&email=&price=+&starts=&host[name]=&host[age]=&rows[0][qty]=&tags=',
    body: { ...least, price: null }
  },
  {
    sent:
      'title=+A%0D%0Ab+&email=a@example.com&price=0&open=0&open=on&starts=2026-03-04T10:30&tags[]=a' +
      '&host[name]=007&host[age]=+42+&rows[7][qty]=2&rows[7][gift]=on&rows[3][qty]=1',
    body: {
      title: ' A\nb ',
      email: 'a@example.com',
      price: 0,
      open: true,
      starts: '2026-03-04T09:30:00.000Z',
      tags: ['a'],
      host: { name: '007', age: 42 },
      rows: [
        { qty: 1, gift: false },
        { qty: 2, gift: true }
      ]
    }
  },
  { sent: 'title=Dune&tags=a&tags=b&open=false', body: { ...least, tags: ['a', 'b'] } },
  { sent: 'title=+++', invalid: ['title'] },
  ...NOT_NUMBERS.map(text => ({ sent: `title=Dune&price=${text}`, invalid: ['price'] })),
  { sent: 'title=Dune&rows[0][qty]=9007199254740993', invalid: ['rows.0.qty'] },
  { sent: 'title=Dune&open=maybe', invalid: ['open'] },
  { sent: 'title=Dune&title=Emma', invalid: ['title'] },
  { sent: 'title=Dune&price=1&price[b]=2', invalid: ['price'] },
  { sent: 'title=Dune&starts=2026-03-29T02:30', invalid: ['starts'] },
  {
    sent:
      'title=A&email=no&price=-1&open=x&starts=soon&tags=c&host[age]=1.5' +
      '&rows[0][qty]=0&rows[1][gift]=on&rows[2][qty]=x',
    invalid: [
      ...['title', 'email', 'price', 'open', 'starts', 'tags.0', 'host.name', 'host.age'],
      ...['rows.0.qty', 'rows.1.qty', 'rows.2.qty']
    ]
  }
]

for (const [name, { schema, compiler }] of Object.entries(VALIDATORS)) {
  t.test(name, async t => {
    for (const parser of ['flat', 'qs', 'keyValues', 'parts']) {
      const form = await startForm(t, schema, { compiler, parser })
      await checkRows(t, form, ROWS, parser)
      const { errors } = await form.submit(ROWS.at(-1).sent)
      t.notMatch(Object.values(errors).join(), / AND /, 'one error for each field')
      t.strictSame(form.problems(), [])
    }
  })
}
