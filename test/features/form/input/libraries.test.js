// What Zod, Valibot and TypeBox can say beyond JSON Schema.
import Joi from 'joi'
import t from 'tap'
import Type from 'typebox'
import * as v from 'valibot'
import * as yup from 'yup'
import { z } from 'zod'
import * as zodMini from 'zod/mini'
import { checkRows, startForm } from '../../../support/html-forms.js'

const MORNING = new Date('2026-03-04T09:30:00Z')
const DATES = [
  { sent: 'a=2026-03-04', value: new Date('2026-03-04T00:00:00Z') },
  { sent: 'a=2026-03-04T10:30', value: MORNING },
  { sent: 'a=2026-03-04T09:30:00.000Z', value: MORNING },
  { sent: 'a=2026-02-30T09:30:00Z' },
  { sent: 'a=2026-03-04T25:30:00Z' },
  { sent: 'a=01/02/2026' },
  { sent: 'a=' }
]
const BIGINTS = [{ sent: 'a=9007199254740993', value: 9007199254740993n }, { sent: 'a=0x10' }]
const TICKS = [
  { sent: 'a=on', value: true },
  { sent: '', value: false }
]

/** Each case is the schema of a field `a`. A row without a `value` expects `a` to be invalid. */
async function checkCases(t, toObject, compiler, cases) {
  for (const [label, { schema, rows }] of Object.entries(cases)) {
    const form = await startForm(t, toObject({ a: schema }), { compiler })
    const expanded = rows.map(({ sent, value }) =>
      value === undefined ? { sent, invalid: ['a'] } : { sent, body: { a: value } }
    )
    await checkRows(t, form, expanded, label)
    t.strictSame(form.problems(), [], label)
  }
}

t.test('Zod', async t => {
  const node = z.object({
    n: z.number(),
    get kids() {
      return z.array(node)
    }
  })
  const dropComma = text => Number(text.replace(',', '.'))
  await checkCases(t, z.object, 'zod', {
    date: { schema: z.date(), rows: DATES },
    'coerced date': { schema: z.coerce.date(), rows: DATES },
    'date behind a step': { schema: z.preprocess(value => value, z.coerce.date()), rows: DATES },
    'date with a default': {
      schema: z.date().default(MORNING),
      rows: [{ sent: 'a=', value: MORNING }]
    },
    bigint: { schema: z.coerce.bigint(), rows: BIGINTS },
    'bigint literal': { schema: z.literal(2n), rows: [{ sent: 'a=2', value: 2n }] },
    stringbool: { schema: z.stringbool().default(true), rows: TICKS },
    'own checkbox': { schema: z.preprocess(value => value === 'on', z.boolean()), rows: TICKS },
    'own number': {
      schema: z.preprocess(dropComma, z.number()),
      rows: [{ sent: 'a=1,5', value: 1.5 }]
    },
    'a step that only passes on': {
      schema: z.preprocess(value => value, z.number()),
      rows: [{ sent: 'a=2', value: 2 }, { sent: 'a=0x10' }]
    },
    'a step that needs a text': {
      schema: z.preprocess(text => text.startsWith('on'), z.boolean()),
      rows: TICKS
    },
    transform: {
      schema: z.string().transform(text => text.split(',')),
      rows: [{ sent: 'a=1,2', value: ['1', '2'] }]
    },
    'local time': {
      schema: z.iso.datetime({ local: true }),
      rows: [{ sent: 'a=2026-03-04T10:30', value: '2026-03-04T10:30' }]
    },
    'whole seconds': {
      schema: z.iso.datetime({ precision: 0 }),
      rows: [
        { sent: 'a=2026-03-04T10:30', value: '2026-03-04T09:30:00Z' },
        { sent: 'a=2026-03-04T10:30:00.5' }
      ]
    },
    time: { schema: z.iso.time(), rows: [{ sent: 'a=10:30', value: '10:30' }] },
    'time as a check': {
      schema: z.string().time({ precision: 3 }),
      rows: [{ sent: 'a=10:30', value: '10:30:00.000' }]
    },
    tuple: {
      schema: z.tuple([z.number()], z.boolean()),
      rows: [{ sent: 'a=1&a=on', value: [1, true] }]
    },
    record: {
      schema: z.looseRecord(z.string().regex(/^x/), z.number()),
      rows: [{ sent: 'a[x1]=1', value: { x1: 1 } }]
    },
    recursion: {
      schema: node,
      rows: [{ sent: 'a[n]=1&a[kids][4][n]=2', value: { n: 1, kids: [{ n: 2, kids: [] }] } }]
    },
    'discriminated union': {
      schema: z.discriminatedUnion('kind', [
        z.object({ kind: z.literal(1), code: z.string() }),
        z.object({ kind: z.literal(2), code: z.number() })
      ]),
      rows: [{ sent: 'a[kind]=2&a[code]=07', value: { kind: 2, code: 7 } }]
    }
  })
})

t.test('Valibot', async t => {
  const node = v.object({ n: v.number(), kids: v.array(v.lazy(() => node)) })
  const endless = () => v.object({ n: v.number(), next: v.optional(v.lazy(() => endless())) })
  const trimmed = v.pipe(v.string(), v.trim())
  await checkCases(t, v.object, 'standard', {
    date: { schema: v.date(), rows: DATES },
    bigint: { schema: v.bigint(), rows: BIGINTS },
    literal: { schema: v.literal(2), rows: [{ sent: 'a=2', value: 2 }] },
    nullable: { schema: v.union([v.number(), v.null()]), rows: [{ sent: 'a=', value: null }] },
    'not nullable after all': {
      schema: v.optional(v.nonNullable(v.nullable(v.number())), 5),
      rows: [{ sent: 'a=', value: 5 }]
    },
    'minutes only': {
      schema: v.pipe(trimmed, v.isoTime()),
      rows: [{ sent: 'a=10:30:00', value: '10:30' }, { sent: 'a=10:30:15' }]
    },
    seconds: {
      schema: v.pipe(v.string(), v.isoTimeSecond()),
      rows: [{ sent: 'a=10:30', value: '10:30:00' }]
    },
    'a format after a transformation': {
      schema: v.pipe(
        v.string(),
        v.transform(text => `${text}:59`),
        v.isoTimeSecond()
      ),
      rows: [{ sent: 'a=10:30', value: '10:30:59' }]
    },
    tuple: {
      schema: v.tupleWithRest([v.number()], v.boolean()),
      rows: [{ sent: 'a=1&a=on', value: [1, true] }]
    },
    record: {
      schema: v.record(v.string(), v.number()),
      rows: [{ sent: 'a[x]=1', value: { x: 1 } }]
    },
    intersection: {
      schema: v.intersect([v.object({ x: v.number() }), v.object({ y: v.unknown() })]),
      rows: [{ sent: 'a[x]=1&a[y]=2', value: { x: 1, y: '2' } }]
    },
    recursion: {
      schema: node,
      rows: [{ sent: 'a[n]=1&a[kids][4][n]=2', value: { n: 1, kids: [{ n: 2, kids: [] }] } }]
    },
    'recursion by a function': {
      schema: endless(),
      rows: [{ sent: 'a[n]=1&a[next][n]=2', value: { n: 1, next: { n: 2 } } }]
    },
    variant: {
      schema: v.variant('kind', [
        v.object({ kind: v.literal('text'), code: v.string() }),
        v.object({ kind: v.literal('number'), code: v.number() })
      ]),
      rows: [{ sent: 'a[kind]=number&a[code]=07', value: { kind: 'number', code: 7 } }]
    }
  })
})

t.test('TypeBox', async t => {
  await checkCases(t, Type.Object, 'typeBox', {
    bigint: { schema: Type.BigInt(), rows: BIGINTS },
    record: {
      schema: Type.Record(Type.String(), Type.Number()),
      rows: [{ sent: 'a[x]=1', value: { x: 1 } }]
    }
  })
})

t.test('a schema that cannot describe itself gets nested names and missing fields', async t => {
  const standard = { validate: value => ({ value }), vendor: 'other' }
  const failing = () => t.fail.missing()
  const schemas = {
    'Zod Mini': zodMini.looseObject({}),
    Yup: yup.object(),
    'a class': new (class {
      validate() {}
    })(),
    'a converter that fails': { '~standard': { ...standard, jsonSchema: { input: failing } } }
  }
  for (const [label, schema] of Object.entries(schemas)) {
    const route = { validatorCompiler: () => value => ({ value }) }
    const form = await startForm(t, schema, { route })
    const row = { sent: 'a[b]=1&c=', body: { a: { b: '1' } } }
    await checkRows(t, form, [row, row], label)
    t.match(form.problems(), { length: 1, 0: { msg: /POST \/save: htmlForms cannot tell/ } }, label)
  }
})

t.test('any other Standard Schema that can describe itself is read by that', async t => {
  const schema = Joi.object({ open: Joi.boolean(), seats: Joi.number() })
  await checkRows(t, await startForm(t, schema, { compiler: 'standard' }), [
    { sent: 'open=on&seats=', body: { open: true } }
  ])
})

t.test("Zod: a record's fixed keys are boxes that may be cleared", async t => {
  const schema = z.object({ may: z.record(z.enum(['read', 'write']), z.boolean()) })
  await checkRows(t, await startForm(t, schema, { compiler: 'zod' }), [
    { sent: 'may[read]=on', body: { may: { read: true, write: false } } },
    { sent: '', body: { may: { read: false, write: false } } }
  ])
})

t.test('Zod: a file in place of a record is an error of that field', async t => {
  const schema = z.object({ prices: z.record(z.string(), z.number()) })
  await checkRows(t, await startForm(t, schema, { compiler: 'zod', parser: 'parts' }), [
    { sent: [['prices', new Blob(['bytes']), 'prices.csv']], invalid: ['prices'] }
  ])
})

t.test("Zod: a field's own text does not hide why a filled-in time was refused", async t => {
  const schema = z.object({ start: z.date('Enter a start') })
  const skipped = 'Enter another time: the clocks skip this one on that day'
  await checkRows(t, await startForm(t, schema, { compiler: 'zod' }), [
    { sent: 'start=2026-03-29T02:30', errors: { start: skipped } },
    { sent: 'start=', errors: { start: 'Enter a start' } }
  ])
})
