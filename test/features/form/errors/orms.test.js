// The errors of Mongoose and Sequelize arrive by field.
import mongoose from 'mongoose'
import {
  DataTypes,
  Sequelize,
  UniqueConstraintError,
  ValidationError,
  ValidationErrorItem
} from 'sequelize'
import t from 'tap'
import { formApp } from '../../../support/form-page.js'

/** The errors that are stored when `failWith(body)` gives what the handler caught. */
async function errorsOf(t, payload, failWith, options) {
  const handler = async (request, reply) =>
    reply.deferForm(await failWith(request.body)).allDeferred().form.errors
  const { browser } = await formApp(t, { handler, options })
  return browser.json('/save', undefined, { method: 'POST', payload })
}

const caught = promise => promise.catch(error => error)
const withCodes = { formMessage: ({ code, params }) => `${code} ${JSON.stringify(params)}` }

const Book = mongoose.model('Book', {
  title: { type: String, required: [true, 'Enter a title'] },
  year: { type: Number, min: 1450 },
  isbn: { type: String, unique: [true, 'We have that book'] },
  password: { type: String, maxLength: 35 },
  authors: [{ name: { type: String, required: true } }],
  publisher: new mongoose.Schema({ city: { type: String, required: true } })
})

t.test('Mongoose', async t => {
  const payload = { year: 'soon', authors: [{ name: 'Ann' }, {}], publisher: {} }
  const validate = body => caught(new Book(body).validate())
  for (const [label, failWith] of [
    ['its ValidationError', validate],
    ['the errors of that', async body => (await validate(body)).errors]
  ]) {
    const errors = await errorsOf(t, payload, failWith)
    const fields = ['authors.1.name', 'publisher.city', 'title', 'year']
    t.strictSame(Object.keys(errors).sort(), fields, label)
    t.strictSame(errors.title, ['Enter a title'], label)
  }

  const cast = await errorsOf(t, payload, body => caught(Book.findOne({ year: body.year }).exec()))
  t.match(cast, { year: [/^Cast to Number failed/] }, 'a CastError from a query')

  t.match(await errorsOf(t, { year: 1 }, validate, withCodes), {
    title: [/^required /],
    year: [/^min .*"min":1450/]
  })
})

t.test('Mongoose does not quote the start of a long secret', async t => {
  const payload = { title: 'Dune', password: 'correct horse battery staple and more' }
  const errors = await errorsOf(t, payload, body => caught(new Book(body).validate()))
  t.match(errors.password[0], /longer than the maximum/)
  t.notMatch(errors.password[0], /horse/)
})

t.test("MongoDB's duplicate key", async t => {
  const duplicate = field =>
    new mongoose.mongo.MongoServerError({
      message: 'E11000 duplicate key error collection: shop.books',
      code: 11000,
      keyPattern: { [field]: 1 }
    })
  t.strictSame(await errorsOf(t, {}, () => duplicate('title')), { title: ['must be unique'] })

  // Mongoose finds a schema's own message when it lists the indexes, and applies it after a save.
  Book.schema.indexes()
  const reworded = Book.schema._transformDuplicateKeyError(duplicate('isbn'))
  t.strictSame(await errorsOf(t, {}, () => reworded), { isbn: ['We have that book'] })
})

const sequelize = new Sequelize({ dialect: 'postgres' })
const User = sequelize.define(
  'user',
  {
    firstName: { type: DataTypes.STRING, allowNull: false },
    email: { type: DataTypes.STRING, validate: { len: [5, 50] } }
  },
  {
    underscored: true,
    validate: {
      isReachable() {
        throw new Error('Give an email or a phone')
      }
    }
  }
)

t.test('Sequelize', async t => {
  const validate = body => caught(User.build(body).validate())
  const expected = {
    email: ['Validation len on email failed'],
    firstName: ['user.firstName cannot be null'],
    '': ['Give an email or a phone']
  }
  t.strictSame(await errorsOf(t, { email: 'a' }, validate), expected)
  const items = async body => (await validate(body)).errors
  t.strictSame(await errorsOf(t, { email: 'a' }, items), expected, 'the errors of its error')
  t.match(await errorsOf(t, { email: 'a' }, validate, withCodes), {
    email: ['len {"args":[5,50]}']
  })
})

t.test("Sequelize's unique constraint", async t => {
  const asFromPostgres = instance =>
    new sequelize.dialect.Query({}, sequelize, { instance }).formatError({
      code: '23505',
      message: 'duplicate key value',
      detail: 'Key (first_name)=(Ann) already exists.'
    })
  const text = 'first_name must be unique'
  t.strictSame(await errorsOf(t, {}, () => asFromPostgres(User.build())), { firstName: [text] })
  t.strictSame(await errorsOf(t, {}, () => asFromPostgres()), { first_name: [text] }, 'no instance')
  t.strictSame(
    await errorsOf(t, {}, () => new UniqueConstraintError({ message: 'Taken' })),
    { '': ['Taken'] },
    'no columns'
  )
})

t.test('an error that an app has made of the same parts', async t => {
  const own = new ValidationError('Invalid', [new ValidationErrorItem('We are closed')])
  t.strictSame(await errorsOf(t, {}, () => own), { '': ['We are closed'] })
  const several = new AggregateError([new Error('One')], 'Nothing was saved')
  t.strictSame(await errorsOf(t, {}, () => several), { '': ['Nothing was saved'] })
})

t.test('one field shows a text once', async t => {
  const errors = { title: ['Needed', 'Needed'], 'tags.0': 'Unknown', 'tags.1': 'Unknown' }
  t.strictSame((await errorsOf(t, {}, () => errors)).title, ['Needed'])

  const handler = (request, reply) => reply.deferForm(errors).redirect('/edit', 303)
  const { fields, summary } = await (await formApp(t, { handler })).send('title=&tags=a&tags=b')
  t.strictSame(fields.tags.errors, ['Unknown'])
  t.strictSame(
    summary.map(({ text }) => text),
    ['Needed', 'Unknown']
  )
})
