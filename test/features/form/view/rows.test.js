// A list has one entry in `rows` for each of its rows, stored or typed.
import t from 'tap'
import { noSession } from '../../../support/backends.js'
import { formApp, pick } from '../../../support/form-page.js'

/** The name and the value of one input in each row. */
const inputsOf = (list, path) =>
  Object.fromEntries(list.rows.map(row => [row.field(path).name, row.field(path).value]))

const stored = {
  lines: [
    { id: 11, qty: 1, sku: 'A' },
    { id: 12, qty: 2, sku: 'B' }
  ]
}

t.test('a stored list has its rows', async t => {
  const { open } = await formApp(t)
  for (const lines of [stored.lines, new Set(stored.lines)]) {
    const form = await open({ lines })
    t.strictSame(inputsOf(form.fields.lines, 'qty'), { 'lines[0][qty]': '1', 'lines[1][qty]': '2' })

    const [, second] = form.fields.lines.rows
    t.strictSame(pick(second, 'index', 'name'), { index: 1, name: 'lines[1]' })
    t.equal(second.fields.qty, second.field('qty'))
    t.equal(second.fields.qty.id, form.field('lines.1.qty').id)
    t.strictSame(Object.keys(second.fields), ['id', 'qty', 'sku'])
  }
})

t.test('what is no list has no rows', async t => {
  const { open, send } = await formApp(t)
  const { fields } = await open({ title: 'Dune', nil: null })
  for (const name of ['title', 'nil', 'missing']) t.strictSame(fields[name].rows, [], name)
  t.strictSame((await send('title=Dune', stored)).fields.lines.rows, [], 'all rows were removed')
})

t.test('typed rows keep the numbers that they were sent with', async t => {
  const { send } = await formApp(t)
  const expected = { 'lines[3][qty]': 'a', 'lines[10][qty]': 'b' }
  for (const [label, body] of [
    ['flat names', 'lines[10][qty]=b&lines[3][qty]=a'],
    ['dotted names', 'lines.3.qty=a&lines.10.qty=b'],
    ['an object', { payload: { lines: { 3: { qty: 'a' }, 10: { qty: 'b' } } } }]
  ]) {
    t.strictSame(inputsOf((await send(body, stored)).fields.lines, 'qty'), expected, label)
  }

  const { lines } = (await send({ payload: { lines: [{ qty: 5, note: 'n' }] } }, stored)).fields
  t.strictSame(inputsOf(lines, 'qty'), { 'lines[0][qty]': '5' }, 'an array')
  t.strictSame(Object.keys(lines.rows[0].fields), ['id', 'qty', 'sku', 'note'])

  const { rows } = (await send('lines[new_1][qty]=b&lines[3][qty]=a')).fields.lines
  t.strictSame(
    rows.map(row => pick(row, 'name', 'index')),
    [
      { name: 'lines[3]', index: 3 },
      { name: 'lines[new_1]', index: 4 }
    ],
    'a row that a script has added'
  )

  const huge = await send('lines[4294967296][qty]=a')
  t.strictSame(inputsOf(huge.fields.lines, 'qty'), { 'lines[4294967296][qty]': 'a' })
})

t.test('rows may have rows', async t => {
  const { open, send } = await formApp(t)
  for (const [label, form] of [
    ['stored', await open({ order: { boxes: [{ items: [{ sku: 'A' }] }] } })],
    ['typed', await send('order[boxes][0][items][0][sku]=A')]
  ]) {
    const [box] = form.field('order.boxes').rows
    t.strictSame(
      inputsOf(box.fields.items, 'sku'),
      { 'order[boxes][0][items][0][sku]': 'A' },
      label
    )
  }
})

t.test('in a list of texts, each row is the field', async t => {
  const { open, send } = await formApp(t)
  const rowsOf = form => form.fields.phones.rows.map(row => pick(row, 'name', 'value'))
  const first = { name: 'phones[0]', value: '1' }
  const second = { name: 'phones[1]', value: '' }
  t.strictSame(rowsOf(await open({ phones: [1, null] })), [first, second], 'stored')
  t.strictSame(rowsOf(await send('phones[]=1&phones[]=')), [first, second], 'two sent')
  t.strictSame(rowsOf(await send('phones=1')), [first], 'one sent')
})

t.test("the summary's links lead to the inputs of the rows", async t => {
  const errors = { 'lines.3.qty': 'Too many', 'phones.1': 'No number' }
  const handler = (request, reply) => reply.deferForm(errors).redirect('/edit', 303)
  const { send } = await formApp(t, { handler })
  const { fields, summary } = await send('lines[3][qty]=9&phones[0]=1&phones[1]=x')
  const inputs = [fields.lines.rows[0].fields.qty, fields.phones.rows[1]]
  t.strictSame(
    summary.map(({ id, text }) => ({ id, errors: [text] })),
    inputs.map(input => pick(input, 'id', 'errors'))
  )
})

t.test('initial follows a row by its id, and otherwise by its number', async t => {
  const { send } = await formApp(t)
  const skusAfter = async sent =>
    (await send(sent, stored)).fields.lines.rows.map(row => row.fields.sku.initial)
  t.strictSame(await skusAfter('lines[0][id]=12&lines[1][id]='), ['B', ''])
  t.strictSame(await skusAfter('lines[1][qty]=2'), ['B'])
})

t.test('a list that was too long has the stored rows, whole, and a notice', async t => {
  const { send } = await formApp(t, { backend: noSession() })
  const payload = { lines: [{ sku: 'x'.repeat(5000), api_key: '' }] }
  const defaults = { lines: [{ sku: 'A', api_key: 'first' }, { sku: 'B' }] }
  const { lines } = (await send({ payload }, defaults)).fields
  t.strictSame(inputsOf(lines, 'sku'), { 'lines[0][sku]': 'A', 'lines[1][sku]': 'B' })
  t.equal(lines.rows[0].fields.api_key.value, 'first')
  t.match(lines, { withheld: true, errors: { length: 1, 0: /not kept/ } })
})

t.test("a withheld field never gets another row's default", async t => {
  const { send } = await formApp(t, { backend: noSession() })
  const defaults = {
    hosts: [
      { name: 'a', api_key: 'first secret', notes: 'first' },
      { name: 'b', api_key: 'second secret', notes: 'n'.repeat(5000) }
    ]
  }
  for (const [label, body, path] of [
    ['flat names', 'hosts[0][name]=b&hosts[0][api_key]=second+secret', 'api_key'],
    ['an array', { payload: { hosts: [{ name: 'b', api_key: 'second secret' }] } }, 'api_key'],
    ['a row of only the secret', 'hosts[0][api_key]=second+secret', 'api_key'],
    ['a row beyond the stored ones', 'hosts[7][api_key]=second+secret', 'api_key'],
    ['a long text', `hosts[0][notes]=${'n'.repeat(5000)}`, 'notes']
  ]) {
    const { rows } = (await send(body, defaults)).fields.hosts
    t.equal(rows.length, 1, label)
    const field = rows[0].field(path)
    const expected = { value: '', initial: '', withheld: true, invalid: true }
    t.strictSame(pick(field, ...Object.keys(expected)), expected, label)
  }

  const unmoved = await send(`hosts[1][notes]=${'n'.repeat(5000)}`, defaults)
  t.strictSame(
    pick(unmoved.field('hosts.1.notes'), 'value', 'errors'),
    { value: 'n'.repeat(5000), errors: [] },
    'a long text that is still that of its row comes back'
  )
})

t.test("a secret that was sent empty does not get another row's as its initial", async t => {
  const { send } = await formApp(t)
  const defaults = { api_key: 'top', hosts: [{ password: 'first' }, { password: 'second' }] }
  const form = await send('api_key=&hosts[0][name]=b&hosts[0][password]=', defaults)
  t.strictSame(
    { inRow: form.field('hosts.0.password').initial, outside: form.fields.api_key.initial },
    { inRow: '', outside: 'top' }
  )
})

t.test('a password in a row has a notice only if some stored row has one', async t => {
  const { send } = await formApp(t)
  const sent = 'hosts[0][password]=HUSH&hosts[1][password]=HUSH'
  const { summary } = await send(sent, { hosts: [{}, {}, { password: 'third' }] })
  t.equal(summary.length, 2)
  t.strictSame((await send(sent, { hosts: [{}] })).summary, [])
})

t.test('the rows that overflow a cookie are summed up in the order of the form', async t => {
  const { send } = await formApp(t, { backend: noSession() })
  const fields = { due: 'd'.repeat(60) }
  for (let row = 0; row < 25; row++) fields[`lines[${row}][text]`] = 't'.repeat(60 + row * 3)
  const inFormOrder = Object.keys(fields).map(name => name.replace(/\[(\w+)\]/g, '.$1'))

  const { summary } = await send(String(new URLSearchParams(fields)))
  const listed = summary.map(({ field }) => field)
  t.ok(listed.length > 5, 'several rows were left out')
  t.strictSame(
    listed,
    inFormOrder.filter(path => listed.includes(path))
  )
})
