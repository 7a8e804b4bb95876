// A field has its default until the form comes back, and then what was typed.
import t from 'tap'
import { build, thrown } from '../../../support/app.js'
import { cookie, noSession, storeObject } from '../../../support/backends.js'
import { formApp, pick } from '../../../support/form-page.js'
import { script } from '../../../support/headers.js'

const body = {
  type: 'object',
  required: ['title', 'terms'],
  properties: {
    title: { type: 'string', minLength: 2 },
    terms: { const: 'on' },
    year: { type: 'integer' },
    tags: { type: 'array', items: { enum: ['a', 'b'] } }
  }
}
const server = { ajv: { customOptions: { allErrors: true } } }
const validatingApp = (t, config) => formApp(t, { server, route: { schema: { body } }, ...config })

class Model {
  text = 'Dune'
  list = [1, '', null, 'b', {}]
  author = { name: 'Ann' }
  'a.b' = 'flat'
  get computed() {
    return 'got'
  }
  save() {}
}

t.test('before a return, each path leads to its default', async t => {
  const form = await (await formApp(t)).open(new Model())
  t.strictSame(pick(form, 'invalid', 'errors', 'summary'), {
    invalid: false,
    errors: [],
    summary: []
  })

  const valuesByPath = {
    text: 'Dune',
    'text.0': 'Dune',
    computed: 'got',
    'a.b': 'flat',
    'author.name': 'Ann',
    'author[name]': 'Ann',
    'list.3': 'b',
    author: '',
    save: '',
    '': '',
    'missing.deeply': '',
    'constructor.name': '',
    '__proto__.computed': '',
    'text.length': ''
  }
  for (const [name, value] of Object.entries(valuesByPath)) {
    const values = value === '' ? [] : [value]
    const expected = { name, value, values, errors: [], invalid: false, withheld: false }
    t.strictSame(pick(form.field(name), ...Object.keys(expected)), expected, `"${name}"`)
  }
  t.strictSame(pick(form.fields.list, 'value', 'values'), { value: '', values: ['1', '', 'b'] })
})

t.test('without defaults, every field is empty', async t => {
  const { open } = await formApp(t)
  for (const defaults of [undefined, null]) {
    const { fields } = await open(defaults)
    t.equal(fields.text.value, '', String(defaults))
    t.strictSame(Object.keys(fields), [], String(defaults))
  }
})

t.test('fields has every path, and each has an id of its own', async t => {
  const { field, fields } = await (await formApp(t)).open(new Model())
  t.equal(fields.text, field('text'))
  t.ok('unknown' in fields)
  t.ok(Object.hasOwn(fields, 'unknown'), 'as an own property, for Handlebars')
  t.equal(fields.unknown.id, 'field-unknown')
  t.ok(Object.keys(fields).includes('author'))
  t.equal(fields[Symbol.iterator], undefined)
  t.notOk(Object.hasOwn(fields, Symbol.iterator))

  const ids = ['a.b', 'a-b', 'a_b', 'a b', 'a"b'].map(path => field(path).id)
  t.equal(new Set(ids).size, ids.length)
})

t.test('a wrong argument is refused', async t => {
  const { browser } = await build(t)
  const codes = await browser.json('/', (request, reply) => {
    const codeOf = options => thrown(() => reply.deferredForm(options))?.code
    return {
      'a name alone': codeOf('book'),
      'a number as the name': codeOf({ name: 1 }),
      'a text as the defaults': codeOf({ defaults: 'x' }),
      'a promise as the defaults': codeOf({ defaults: Promise.resolve() }),
      'a misspelt option': codeOf({ default: {} }),
      'no path': thrown(() => reply.deferredForm().field())?.code
    }
  })
  t.equal(Object.keys(codes).length, 6)
  for (const [label, code] of Object.entries(codes)) {
    t.equal(code, 'FST_DEFERRED_INVALID_ARGUMENT', label)
  }
})

t.test('after a return, a box that was not sent is cleared and a secret is withheld', async t => {
  const { send } = await validatingApp(t)
  const form = await send(
    'year=soon&tags=a&tags=x&api_key=HUSH&title=D&author[name]=Ann&list[]=1',
    { title: 'Old', signed: true, genres: ['a'], api_key: 'stored', other_key: 'stored' }
  )
  t.hasStrict(form.fields, {
    title: { value: 'D', invalid: true },
    signed: { value: '', withheld: false },
    api_key: { value: 'stored', withheld: true },
    other_key: { value: '', withheld: false },
    tags: { values: ['a', 'x'], errors: ['must be equal to one of the allowed values'] },
    'author.name': { value: 'Ann' },
    list: { values: ['1'] }
  })
  t.strictSame(form.fields.genres.values, [])
  t.equal(form.invalid, true)
  t.strictSame(
    form.summary.map(({ field }) => field),
    ['year', 'tags', 'api_key', 'title', 'terms']
  )
  for (const { field, id, text } of form.summary) {
    t.equal(form.field(field).id, id, `the link to ${field}`)
    t.ok(form.field(field).errors.includes(text), `the text for ${field}`)
  }
})

t.test('a list and its items are found however they were sent', async t => {
  const { send } = await validatingApp(t)
  for (const [sent, values] of [
    ['phones=1', ['1']],
    ['phones=1&phones=2', ['1', '2']],
    ['phones[]=1', ['1']],
    ['phones[0]=1&phones[1]=2', ['1', '2']]
  ]) {
    const { field } = await send(sent, { phones: ['old'] })
    t.strictSame(
      {
        all: field('phones').values,
        first: field('phones.0').value,
        second: field('phones[1]').value
      },
      { all: values, first: '1', second: values[1] ?? '' },
      sent
    )
  }
})

t.test('a cleared box stays cleared where the names of the withheld fields do not fit', async t => {
  const names = Array.from({ length: 150 }, (_, n) => `items[${n}][description]`)
  const typed = 'A line of the invoice'
  const payload = new URLSearchParams([['password', 'HUSH'], ...names.map(name => [name, typed])])
  for (const [label, config] of [
    ['a batch cookie', { backend: noSession() }],
    ['a cookie session', { backend: cookie() }],
    ['a small batch', { backend: noSession(), options: { maxBatchBytes: 4000 } }]
  ]) {
    const { send } = await validatingApp(t, config)
    const form = await send({ payload }, { published: true, tags: ['a'] })
    const expected = {
      published: { value: '', withheld: false },
      tags: { withheld: false },
      password: { withheld: true }
    }
    t.hasStrict(form.fields, expected, label)
    const outcomes = names.map(form.field).map(field => (field.withheld ? 'withheld' : field.value))
    t.strictSame(new Set(outcomes), new Set([typed, 'withheld']), label)
  }
})

t.test('a field that was too large is withheld, even where it could not be named', async t => {
  const { send } = await validatingApp(t, { backend: noSession() })
  const defaults = { review: 'stored', f1999: 'stored', password: 'stored' }
  const payload = { review: 'r'.repeat(5000), year: '1965', password: 'HUSH' }
  t.hasStrict((await send({ payload }, defaults)).fields, {
    review: { value: 'stored', withheld: true },
    password: { withheld: true },
    year: { value: '1965' },
    signed: { withheld: false }
  })

  for (const [prefix, count] of [
    ['f', 2000],
    ['f', 50_000],
    ['password', 300]
  ]) {
    const names = Array.from({ length: count }, (_, n) => prefix + n)
    const flood = Object.fromEntries(names.map(name => [name, 'typed']))
    const { field } = await send({ payload: flood }, defaults)
    const lost = names.filter(name => !field(name).withheld && field(name).value !== 'typed')
    t.strictSame(lost, [], `${count} fields`)
  }
})

t.test('a form of another name is not this one', async t => {
  for (const { sentAs, askedFor, isThisOne } of [
    { sentAs: 'book', askedFor: 'book', isThisOne: true },
    { sentAs: 'book', askedFor: 'review', isThisOne: false },
    { sentAs: 'book', askedFor: undefined, isThisOne: false },
    { sentAs: undefined, askedFor: 'book', isThisOne: false }
  ]) {
    const { send } = await validatingApp(t, { deferForm: { name: sentAs } })
    const { invalid, fields } = await send('title=D', { title: 'Old' }, { name: askedFor })
    t.strictSame(
      { invalid, ...pick(fields.title, 'value', 'id') },
      { invalid: isThisOne, value: isThisOne ? 'D' : 'Old', id: `${askedFor ?? 'field'}-title` },
      `sent as ${sentAs}, asked for ${askedFor}`
    )
  }
})

t.test("the app's own value under the form's key is no form", async t => {
  const { browser } = await build(t)
  for (const own of ['mine', { values: {} }, { values: {}, errors: { title: 'No list' } }]) {
    const url = await browser.defer({ form: own })
    const read = (request, reply) => ({
      invalid: reply.deferredForm().invalid,
      own: reply.deferred('form')
    })
    t.strictSame(await browser.json(url, read), { invalid: false, own }, JSON.stringify(own))
  }
})

t.test('reading the form spends it, and only it', async t => {
  const { browser } = await build(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferForm({ title: 'No' }).deferred('a', 1)
  })
  const readTwice = (request, reply) => ({
    first: reply.deferredForm().invalid,
    second: reply.deferredForm().invalid
  })
  t.strictSame(await browser.json(url, readTwice), { first: true, second: true })
  t.strictSame(await browser.json(url), { a: 1 })
})

t.test('onInvalid answers every client, after the guards, with nothing stored or cut', async t => {
  async function onInvalid(request, reply) {
    const { fields, summary } = reply.deferredForm()
    return reply.code(422).send({
      reviewLength: fields.review.value.length,
      password: pick(fields.password, 'value', 'withheld'),
      firstLink: summary[0].id,
      isInvalidByItsName: reply.deferredForm({ name: 'book' }).invalid,
      isInvalidByAnother: reply.deferredForm({ name: 'other' }).invalid
    })
  }
  async function preHandler(request, reply) {
    if (request.query.guest) return reply.code(401).send()
  }
  const backend = storeObject()
  const { browser } = await formApp(t, {
    backend,
    route: { schema: { body }, preHandler },
    deferForm: { back: undefined, name: 'book', onInvalid }
  })

  const post = { method: 'POST', payload: { review: 'r'.repeat(500_000), password: 'HUSH' } }
  for (const [label, sender] of [
    ['a plain client', {}],
    ['a script', script('/edit')]
  ]) {
    const response = await browser.go('/save', undefined, { ...post, ...sender })
    const expected = {
      status: 422,
      reviewLength: 500_000,
      password: { value: '', withheld: true },
      firstLink: 'book-title',
      isInvalidByItsName: true,
      isInvalidByAnother: false
    }
    t.strictSame({ status: response.status, ...JSON.parse(response.body) }, expected, label)
  }
  t.equal((await browser.go('/save?guest=1', undefined, post)).status, 401)
  t.strictSame(backend.storage.calls, [])
})
