// A default has a text, whichever ORM or library it came from.
import Decimal from 'decimal.js'
import { Duration } from 'luxon'
import mongoose from 'mongoose'
import { DataTypes, Sequelize } from 'sequelize'
import t from 'tap'
import { formApp, pick } from '../../../support/form-page.js'

const { ObjectId, Decimal128, UUID } = mongoose.Types
const HEX = '65f1a2b3c4d5e6f708192a3b'
const AN_UUID = '09190f70-3d30-11e5-8814-0f4df9a59c41'

const withoutPrototype = members => Object.assign(Object.create(null), members)

function fail() {
  throw new Error('Not loaded')
}

const withText = [
  ['a text with line breaks', '\none\r\ntwo', '\none\r\ntwo'],
  ['zero', 0, '0'],
  ['a large number', 1e21, `1${'0'.repeat(21)}`],
  ['a small number', -1e-7, '-0.0000001'],
  ['a bigint', 2n ** 64n, '18446744073709551616'],
  ['true', true, 'true'],
  ['false', false, ''],
  ['null', null, ''],
  ['nothing', undefined, ''],
  ['a decimal', new Decimal('19.99'), '19.99'],
  ['a small decimal', new Decimal('0.00000001'), '0.00000001'],
  ['a huge decimal', new Decimal('1e+9000'), '1e+9000'],
  ['a Decimal128', Decimal128.fromString('19.90'), '19.90'],
  ['an ObjectId', new ObjectId(HEX), HEX],
  ['a UUID', new UUID(AN_UUID), AN_UUID],
  ['a URL', new URL('https://shop.example/?a=1'), 'https://shop.example/?a=1'],
  ['a related record', { id: 7, name: 'Ann' }, '7'],
  ['a related record whose id is 0', { id: 0 }, '0'],
  ['a related record with a label', { id: 7, toString: () => 'Ann' }, '7'],
  ['a related record with an _id', { _id: new ObjectId(HEX) }, HEX],
  ['a related record without a prototype', withoutPrototype({ id: 7n }), '7']
]

for (const [label, stored, text] of withText) {
  t.test(`${label} has a text`, async t => {
    const { open, problems } = await formApp(t)
    const { fields } = await open({ one: stored, list: [stored], set: new Set([stored]) })
    const values = text === '' ? [] : [text]
    t.strictSame(pick(fields.one, 'value', 'values', 'initial'), {
      value: text,
      values,
      initial: text
    })
    t.strictSame(pick(fields.list, 'value', 'values'), { value: '', values }, 'in a list')
    t.strictSame(pick(fields.set, 'value', 'values'), { value: '', values }, 'in a Set')
    t.strictSame(problems(), [])
  })
}

const circle = {}
circle.id = { id: circle }

const withoutText = [
  ['a plain object', { name: 'Ann' }],
  ['an object without a prototype', withoutPrototype({ name: 'Ann' })],
  ['a Buffer', Buffer.from('bytes')],
  ['a Map', new Map([['a', 1]])],
  ['a list of lists', [[1, 2]]],
  ['NaN', NaN],
  ['a symbol', Symbol('a')],
  ['an invalid date', new Date(NaN)],
  ['an object whose toString throws', { toString: fail }],
  ['an object whose toString gives no text', { toString: () => 1 }],
  ['an object whose toDate throws', { toDate: fail }],
  ['a record whose id is a circle', circle]
]

for (const [label, stored] of withoutText) {
  t.test(`${label} has no text, and reading it warns once`, async t => {
    const { open, problems } = await formApp(t)
    const unread = await open({ title: 'Dune', odd: stored })
    t.equal(unread.fields.title.value, 'Dune')
    t.equal(unread.fields.odd.name, 'odd')
    t.match(JSON.stringify(unread), /"odd"/)
    t.strictSame(problems(), [], 'not while the template has not read it')

    for (const visit of ['first', 'second']) {
      const { odd } = (await open({ odd: stored })).fields
      const expected = { value: '', values: [], date: '' }
      t.strictSame(pick(odd, 'value', 'values', 'date'), expected, `${visit} visit`)
    }
    t.match(problems(), { length: 1, 0: { level: 40, msg: /"odd" has no text/ } })
  })
}

t.test('the rows of a list share one warning', async t => {
  const { open, problems } = await formApp(t)
  const form = await open({ lines: [{ unit: {} }, { unit: {} }] })
  t.strictSame(
    form.fields.lines.rows.map(row => row.fields.unit.value),
    ['', '']
  )
  t.match(problems(), { length: 1, 0: { msg: /"lines\.0\.unit"/ } })
})

t.test('what a visitor sent never causes a warning', async t => {
  const { send, problems } = await formApp(t)
  const form = await send({ payload: { odd: { a: [[1]] }, day: '1/2/3' } })
  t.strictSame({ odd: form.fields.odd.value, day: form.fields.day.date }, { odd: '', day: '1/2/3' })
  t.strictSame(problems(), [])
})

t.test('a Mongoose document can be the defaults', async t => {
  const Author = mongoose.model('Author', { name: String })
  const Book = mongoose.model('Book', {
    price: Decimal128,
    author: { type: ObjectId, ref: 'Author' },
    editors: [{ type: ObjectId, ref: 'Author' }],
    labels: { type: Map, of: String },
    lines: [{ qty: Number }],
    login: new mongoose.Schema({ password: String }, { _id: false })
  })
  const book = new Book({
    price: '19.90',
    author: new Author({ _id: HEX, name: 'Ann' }),
    editors: [HEX],
    labels: { de: 'Der Wüstenplanet' },
    lines: [{ qty: 2 }],
    login: { password: 'HUSH' }
  })
  const { fields } = await (await formApp(t)).open(book)
  t.strictSame(
    {
      price: fields.price.value,
      author: fields.author.value,
      editors: fields.editors.values,
      label: fields['labels[de]'].value,
      quantities: fields.lines.rows.map(row => row.fields.qty.value),
      login: fields.login.value
    },
    {
      price: '19.90',
      author: HEX,
      editors: [HEX],
      label: 'Der Wüstenplanet',
      quantities: ['2'],
      login: ''
    }
  )
})

t.test('a Sequelize instance can be the defaults', async t => {
  const sequelize = new Sequelize({ dialect: 'postgres' })
  const Tag = sequelize.define('tag', { name: DataTypes.STRING })
  const Book = sequelize.define('book', { published: DataTypes.DATEONLY, at: DataTypes.DATE })
  Book.hasMany(Tag)
  const book = Book.build(
    { published: '1965-08-01', at: '2026-03-04T10:30Z', tags: [{ id: 3 }, { id: 5 }] },
    { include: Tag }
  )
  const { fields } = await (await formApp(t, { options: { timeZone: 'UTC' } })).open(book)
  t.strictSame(
    { published: fields.published.date, at: fields.at.dateTime, tags: fields.tags.values },
    { published: '1965-08-01', at: '2026-03-04T10:30', tags: ['3', '5'] }
  )
})

t.test('a Map can be the defaults', async t => {
  const { fields } = await (await formApp(t)).open(new Map([['title', 'Dune']]))
  t.strictSame(Object.keys(fields), ['title'])
  t.equal(fields.title.value, 'Dune')
})

t.test('initial is the default, also after a return', async t => {
  const { send } = await formApp(t)
  const { fields } = await send('title=New', { title: 'Old', isbn: 441 })
  t.strictSame(pick(fields.title, 'value', 'initial'), { value: 'New', initial: 'Old' })
  t.strictSame(pick(fields.isbn, 'value', 'initial'), { value: '', initial: '441' })
})

t.test("the app's own values come back as texts", async t => {
  const values = { price: new Decimal('1.5'), tags: new Set(['a']), author: { id: 7 } }
  const handler = (request, reply) => reply.deferForm({}, { values }).redirect('/edit', 303)
  const { fields } = await (await formApp(t, { handler })).send('')
  t.strictSame(
    { price: fields.price.value, tags: fields.tags.values, author: fields.author.value },
    { price: '1.5', tags: ['a'], author: '7' }
  )
})

t.test("a value that merely has a `toObject`, as Luxon's do, keeps its text", async t => {
  const { open } = await formApp(t)
  const { fields } = await open({ length: Duration.fromObject({ hours: 1 }) })
  t.equal(fields.length.value, 'PT1H')
})
