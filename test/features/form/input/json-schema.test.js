// The reader follows a JSON Schema however it is put together.
import t from 'tap'
import Type from 'typebox'
import { json } from '../../../support/bodies.js'
import { checkRows, listOf, object, startForm } from '../../../support/html-forms.js'

const text = { type: 'string' }
const integer = { type: 'integer' }
const boolean = { type: 'boolean' }
const FILL_IN = 'Fill in this field'
const WHOLE = 'Enter a whole number'

t.test('references, within the schema and to shared ones', async t => {
  const setUp = app => {
    app.addSchema({
      $id: 'http://shop.example/common.json',
      definitions: {
        count: { $id: '#count', ...integer },
        'a/b c': { $ref: '#/definitions/count' }
      }
    })
    app.addSchema({ $id: 'urn:shop:flag', ...boolean, definitions: { inner: { $id: 'inner' } } })
    app.addSchema({
      $id: 'line',
      ...object({ on: { $ref: 'urn:shop:flag' }, more: { $ref: '#' } })
    })
  }
  const schema = object(
    {
      local: { $ref: '#/$defs/count' },
      escaped: { $ref: 'http://shop.example/common.json#/definitions/a~1b%20c' },
      anchored: { $ref: 'http://shop.example/common.json#count' },
      lines: listOf({ $ref: 'line#' })
    },
    { $defs: { count: integer } }
  )
  await checkRows(t, await startForm(t, schema, { setUp }), [
    {
      sent: 'local=1&escaped=2&anchored=3&lines[0][more][on]=on',
      body: { local: 1, escaped: 2, anchored: 3, lines: [{ more: { on: true }, on: false }] }
    },
    {
      sent: 'local=x&escaped=0x2&lines[0][more][on]=x',
      invalid: ['local', 'escaped', 'lines.0.more.on']
    }
  ])
  await checkRows(t, await startForm(t, { $ref: 'line#' }, { setUp }), [
    { sent: 'on=on', body: { on: true } }
  ])

  const tree = Type.Cyclic(
    { Node: Type.Object({ n: Type.Integer(), kids: Type.Array(Type.Ref('Node')) }) },
    'Node'
  )
  await checkRows(t, await startForm(t, tree, { compiler: 'typeBox' }), [
    { sent: 'n=1&kids[0][n]=2', body: { n: 1, kids: [{ n: 2, kids: [] }] } }
  ])
  const anchored = object({ a: { $ref: '#n' } }, { $defs: { n: { $anchor: 'n', ...integer } } })
  await checkRows(t, await startForm(t, anchored, { compiler: 'typeBox' }), [
    { sent: 'a=1', body: { a: 1 } }
  ])
})

t.test('allOf, patterns, and types that are only implied', async t => {
  const schema = {
    type: 'object',
    allOf: [
      { properties: { a: { type: 'number' }, list: { items: integer } } },
      { properties: { a: { type: 'integer', minimum: 2 }, inner: { properties: { b: boolean } } } }
    ],
    patternProperties: { '^qty_': integer }
  }
  const server = { ajv: { customOptions: { strictTypes: false } } }
  await checkRows(t, await startForm(t, schema, { server }), [
    {
      sent: 'a=2&list=1&qty_7=3&other=4',
      body: { a: 2, list: [1], qty_7: 3, other: '4', inner: { b: false } }
    },
    { sent: 'a=1&qty_7=x', errors: { a: 'Enter 2 or more', qty_7: WHOLE } }
  ])
})

t.test('unions that would multiply beyond reason are left to the validator', async t => {
  const upTo = count => ({ anyOf: Array.from({ length: count }, (_, n) => ({ const: n })) })
  await checkRows(t, await startForm(t, object({ a: { allOf: [upTo(30), upTo(20)] } })), [
    { sent: 'a=19', body: { a: 19 } },
    { sent: 'a=25', errors: { a: 'Enter a valid value' } }
  ])
})

t.test('a union of objects is read and judged by the branch that the form has chosen', async t => {
  const closed = (kind, properties, required = []) =>
    object(
      { kind: { const: kind }, note: { ...text, minLength: 2 }, ...properties },
      { required: ['kind', ...required], additionalProperties: false }
    )
  const branches = [
    closed('cash', {}),
    closed('card', { code: text, keep: boolean }, ['code']),
    closed('bank', { code: integer, days: { ...integer, minimum: 1 } }, ['code'])
  ]
  const rows = [
    {
      sent: 'pay[kind]=card&pay[code]=007',
      body: { pay: { kind: 'card', code: '007', keep: false } }
    },
    { sent: 'pay[kind]=bank&pay[code]=007&pay[days]=', body: { pay: { kind: 'bank', code: 7 } } },
    {
      sent: 'pay[kind]=bank&pay[days]=0',
      errors: { 'pay.code': FILL_IN, 'pay.days': 'Enter 1 or more' }
    },
    {
      sent: 'pay[kind]=gold&pay[note]=x',
      errors: { 'pay.kind': 'Choose one of the options', 'pay.note': 'Enter at least 2 characters' }
    },
    { sent: 'pay[kind]=&pay[note]=fine&pay[days]=1', errors: { 'pay.kind': FILL_IN } }
  ]
  for (const keyword of ['anyOf', 'oneOf']) {
    for (const compiler of ['ajv', 'typeBox']) {
      const form = await startForm(t, object({ pay: { [keyword]: branches } }), { compiler })
      await checkRows(t, form, rows, `${keyword}, ${compiler}`)
    }
  }
  await checkRows(t, await startForm(t, { oneOf: branches }), [
    { sent: 'kind=cash&code=1', body: { kind: 'cash' } }
  ])

  const byBox = [
    object({ gift: { const: false } }, { required: ['gift'] }),
    object({ gift: { const: true }, to: object({ name: text }) }, { required: ['gift', 'to'] })
  ]
  await checkRows(t, await startForm(t, { anyOf: byBox }), [
    { sent: '', body: { gift: false } },
    { sent: 'gift=0&gift=on&to[name]=Ann', body: { gift: true, to: { name: 'Ann' } } },
    { sent: 'gift=maybe', invalid: ['gift'] }
  ])
})

t.test('fields of any kind may stand beside an invalid one', async t => {
  const schema = object({
    none: { type: ['string', 'null'] },
    untyped: { not: { const: 'x' } },
    pair: { enum: [[1, 2], 'neither'] },
    count: integer
  })
  await checkRows(t, await startForm(t, schema), [
    { sent: 'none=&untyped=x&pair=neither&count=x', invalid: ['untyped', 'count'] }
  ])
})

t.test('files where a union or a checkbox expects texts', async t => {
  const branches = [object({ kind: { const: 'a' } }), object({ kind: { const: 'b' } })]
  const schema = object({ box: boolean, pay: { anyOf: branches } })
  const file = new File(['text'], 'a.txt')
  const sent = [
    ['box', '0'],
    ['box', file],
    ['pay[kind]', file]
  ]
  await checkRows(t, await startForm(t, schema, { parser: 'keyValues' }), [
    { sent, invalid: ['box'] }
  ])
})

t.test('conditions and dependencies', async t => {
  const schema = object(
    { title: { ...text, minLength: 3 }, ships: boolean, from: text, to: text, coupon: text },
    {
      if: { properties: { ships: { const: true } } },
      then: { required: ['street', 'floor'], properties: { street: text, floor: integer } },
      dependencies: { from: ['to'], coupon: { properties: { uses: { ...integer, minimum: 1 } } } }
    }
  )
  await checkRows(t, await startForm(t, schema), [
    { sent: 'ships=on&street=X&floor=2', body: { ships: true, street: 'X', floor: 2 } },
    { sent: 'title=A', invalid: ['title'] },
    {
      sent: 'title=A&ships=on&from=X&coupon=C&uses=0',
      invalid: ['title', 'street', 'floor', 'to', 'uses']
    }
  ])
})

t.test('a schema for each media type, and JSON as it is', async t => {
  const content = {
    'application/x-www-form-urlencoded': { schema: object({ a: { type: ['integer', 'null'] } }) },
    'application/json': { schema: object({ a: text, b: boolean, c: integer }) }
  }
  const form = await startForm(t, { content })
  await checkRows(t, form, [
    { sent: 'a=', body: { a: null } },
    { sent: 'a=0x10', errors: { a: WHOLE } }
  ])
  t.strictSame(await form.send(json({ a: '', c: '1' })), { status: 200, body: { a: '', c: 1 } })
})

t.test('a condition is not followed once there are more errors than a form can show', async t => {
  const schema = object(
    { a: listOf(integer) },
    { if: { required: ['a'] }, then: { required: ['b'] } }
  )
  const { errors } = await (await startForm(t, schema)).submit('a=x&'.repeat(1500))
  t.match({ count: Object.keys(errors).length, b: errors.b }, { count: 1000, b: undefined })
})
