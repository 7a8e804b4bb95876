// Names give nested values, and errors come back under the names that were sent.
import t from 'tap'
import { checkRows, listOf, object, startForm } from '../../../support/html-forms.js'

const text = { type: 'string' }
const integer = { type: 'integer' }
const boolean = { type: 'boolean' }
const FILL_IN = 'Fill in this field'

t.test('names', async t => {
  const schema = object({
    rows: listOf(object({ qty: integer })),
    'user.email': text,
    author: object({ name: text }),
    prices: { type: 'object', additionalProperties: { type: 'number' } }
  })
  const rows = [
    { sent: 'rows.1.qty=1&rows[10].qty=2', body: { rows: [{ qty: 1 }, { qty: 2 }] } },
    { sent: 'rows[new_1][qty]=2&rows[4][qty]=1&rows=', body: { rows: [{ qty: 1 }, { qty: 2 }] } },
    { sent: 'rows[][qty]=1', body: { rows: [{ qty: 1 }] } },
    { sent: 'rows[][qty]=1&rows[][qty]=2', invalid: ['rows.0.qty'] },
    { sent: `rows[${'9'.repeat(40)}][qty]=1`, body: { rows: [{ qty: 1 }] } },
    { sent: 'user.email=a&save.x=1', body: { 'user.email': 'a', 'save.x': '1', rows: [] } },
    {
      sent: 'prices[example.com]=1&prices[1000]=2&prices[4294967294]=3&prices[7]=4',
      body: { prices: { 'example.com': 1, 1000: 2, 4294967294: 3, 7: 4 }, rows: [] }
    },
    { sent: 'a[b=1&a[b]c=2&[x]=3', body: { 'a[b': '1', 'a[b]c': '2', '[x]': '3', rows: [] } },
    { sent: 'author=1&author[name]=2', invalid: ['author'] },
    { sent: 'author=&author[name]=A', body: { author: { name: 'A' }, rows: [] } },
    { sent: 'author=Ann', invalid: ['author'] }
  ]
  await checkRows(t, await startForm(t, schema), rows)
})

t.test('no name reaches a prototype, or hides one of its methods', async t => {
  const schema = object({ rows: listOf({ type: 'object' }, { uniqueItems: true }) })
  const names = ['__proto__[x]', 'a[__proto__][x]', 'constructor[prototype][x]', 'a.__proto__.x']
  const sent = [...names, 'rows[0][valueOf]', 'rows[0][a]', 'rows[1][valueOf]', 'rows[1][b]']
  const { submit } = await startForm(t, schema)
  const { body } = await submit(sent.map(name => [name, '1']))
  t.strictSame(body, { 'a.__proto__.x': '1', rows: [{ a: '1' }, { b: '1' }] })
  t.equal({}.x, undefined)
})

t.test('without a schema, names nest and empty inputs are missing', async t => {
  const deep = `a${'[a]'.repeat(40)}`
  await checkRows(t, await startForm(t, undefined), [
    { sent: 'a[b]=1&c.d=2&e=&f[g]=', body: { a: { b: '1' }, c: { d: '2' } } },
    { sent: 'a[]=1&b=1&b=2&c[9]=y&c[2]=x', body: { a: ['1'], b: ['1', '2'], c: ['x', 'y'] } },
    { sent: 'a=1&a[0]=2', invalid: ['a'] },
    { sent: `${deep}=1`, body: { [deep]: '1' } }
  ])
  await checkRows(t, await startForm(t, undefined, { parser: 'qs' }), [
    { sent: 'a[b][c][d][e][f][g]=1', body: { a: { b: { c: { d: { e: { f: { g: '1' } } } } } } } }
  ])
})

t.test('an object or a row that was left alone', async t => {
  const address = object({ street: text, main: boolean }, { required: ['street'] })
  const check = async (schema, rows) => checkRows(t, await startForm(t, schema), rows)

  await check(object({ a: address }), [
    { sent: '', body: {} },
    { sent: 'a[street]=&a[main]=0', body: {} },
    { sent: 'a[street]=&a[main]=on', errors: { 'a.street': FILL_IN } }
  ])
  await check(object({ a: { anyOf: [address, { type: 'null' }] } }), [
    { sent: '', body: {} },
    { sent: 'a[street]=', body: { a: null } }
  ])
  await check(object({ a: address }, { required: ['a'] }), [
    { sent: '', errors: { 'a.street': FILL_IN } },
    { sent: 'a[street]=', errors: { 'a.street': FILL_IN } }
  ])
  await check(object({ a: object({ mail: { ...boolean, default: true }, days: listOf(text) }) }), [
    { sent: '', body: { a: { mail: false, days: [] } } }
  ])
  await check(object({ a: listOf({ ...address, nullable: true }) }), [
    {
      sent: 'a[0][street]=&a[0][main]=0&a[1][street]=X',
      body: { a: [{ street: 'X', main: false }] }
    }
  ])
  await check(object({ a: listOf(object({ done: boolean })) }), [
    {
      sent: 'a[0][done]=0&a[1][done]=0&a[1][done]=1',
      body: { a: [{ done: false }, { done: true }] }
    }
  ])
})

t.test("an object's default is used, unless it would tick a box that was cleared", async t => {
  const fallback = { street: 'Main Street', main: true }
  const formOf = required =>
    startForm(
      t,
      object({ a: object({ street: text, main: boolean }, { required, default: fallback }) })
    )
  await checkRows(t, await formOf(['street']), [
    { sent: '', body: { a: fallback } },
    { sent: 'a[street]=', body: { a: fallback } }
  ])
  await checkRows(t, await formOf([]), [{ sent: 'a[street]=', body: { a: { main: false } } }])
})

t.test('a schema that never ends gives an error, and does not overflow the stack', async t => {
  const self = { $ref: '#/properties/a' }
  const schemas = { lists: listOf(self), objects: object({ a: self }, { required: ['a'] }) }
  for (const [label, a] of Object.entries(schemas)) {
    const { submitForForm } = await startForm(t, object({ a }, { required: ['a'] }))
    t.equal((await submitForForm(label === 'lists' ? 'a=1' : '')).status, 303, label)
  }
})

t.test("a tuple's positions stay", async t => {
  const pair = { type: 'array', items: [integer, text], additionalItems: boolean }
  const server = { ajv: { customOptions: { strictTuples: false } } }
  await checkRows(t, await startForm(t, object({ a: pair }), { server }), [
    { sent: 'a=1&a=2', body: { a: [1, '2'] } },
    { sent: 'a[0]=1&a[1]=2&a[9]=on', body: { a: [1, '2', true] } },
    { sent: 'a[0]=&a[1]=2', errors: { 'a.0': FILL_IN } },
    { sent: 'a=&a=', body: {} },
    { sent: '', body: {} }
  ])
})

t.test('values and errors come back on the row that sent them', async t => {
  const row = object({ qty: { ...integer, minimum: 1 }, codes: listOf(integer) })
  const handler = (_request, reply) =>
    reply
      .deferForm({ 'rows[1][qty]': 'Sold out', 'rows.1.codes.0': 'Used', 'to[name]': 'Unknown' })
      .redirect('/form', 303)
  const { submitForForm } = await startForm(t, object({ rows: listOf(row) }), { handler })
  const sent = { 'rows[0][qty]': '', 'rows[3][qty]': '01', 'rows[8][codes][5]': '7' }

  const refused = { ...sent, 'rows[8][qty]': '0', 'rows[9][qty]': 'x' }
  const { form } = await submitForForm(Object.entries(refused))
  t.strictSame(form, {
    values: refused,
    errors: { 'rows.8.qty': ['Enter 1 or more'], 'rows.9.qty': ['Enter a whole number'] }
  })

  const accepted = await submitForForm(Object.entries({ ...sent, 'rows[8][qty]': '2' }))
  t.strictSame(accepted.form.errors, {
    'rows.8.qty': ['Sold out'],
    'rows.8.codes.5': ['Used'],
    'to[name]': ['Unknown']
  })
})

t.test('an object that has a field called `value` is no multipart part', async t => {
  const text = { type: 'string' }
  const price = object({ value: { type: 'number' }, unit: text }, { required: ['value', 'unit'] })
  const schema = object({ title: text, price }, { required: ['price'] })
  for (const parser of ['flat', 'parts']) {
    const rows = [{ sent: 'title=Dune', invalid: ['price.value', 'price.unit'] }]
    await checkRows(t, await startForm(t, schema, { parser }), rows, parser)
  }
})
