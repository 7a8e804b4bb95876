// A body is stored as it was typed, without its secrets and files.
import t from 'tap'
import { thrown } from '../../support/app.js'
import { json, multipart, urlEncoded } from '../../support/bodies.js'
import { start } from '../../support/stored-form.js'

const typed = {
  name: 'Zoë Ångström',
  decomposed: 'Zoe\u0308',
  città: 'Москва 東京 القاهرة 👩‍👩‍👧',
  review: 'one\r\ntwo\r\n\r\n',
  spaced: '\ufeff\u00a0 1.234,5\t',
  markup: '<b a="1">&amp; “quoted” 100% a+b\\',
  empty: '',
  tags: ['a', '', 'a'],
  'author[name]': 'Le Guin'
}
const pairs = Object.entries(typed).flatMap(([name, value]) =>
  [value].flat().map(each => [name, each])
)
const hidden = [
  ['password', 'HUSH'],
  ['_csrf', 'HUSH']
]
const files = [
  ['cover', new Blob(['HUSH']), 'cover.png'],
  ['scans', new Blob(['HUSH']), 'a.png'],
  ['scans', new Blob([]), '']
]

for (const [name, config, body] of [
  ['URL-encoded', {}, urlEncoded([...pairs, ...hidden])],
  ['JSON', {}, json({ ...typed, ...Object.fromEntries(hidden) })],
  ['multipart with parts', { multipart: true }, await multipart([...pairs, ...hidden, ...files])],
  [
    'multipart with values',
    { multipart: 'keyValues' },
    await multipart([...pairs, ...hidden, ...files])
  ]
]) {
  t.test(`a ${name} body comes back as typed, without secrets and files`, async t => {
    const { form, stored } = await (await start(t, config)).submit(body)
    t.strictSame(form, { values: typed, errors: {} })
    t.match(stored, /Le Guin/)
    t.notMatch(stored, /HUSH|\.png/)
  })
}

t.test('a body without fields gives empty values', async t => {
  const { submit } = await start(t)
  const text = { payload: 'password=HUSH', headers: { 'content-type': 'text/plain' } }
  for (const [label, body] of [
    ['no body', {}],
    ['an empty form', urlEncoded([])],
    ['null', json('null')],
    ['an array', json([1])],
    ['a text', text],
    ['a stream that was not read', await multipart([['unread', 'stream']])]
  ]) {
    t.strictSame((await submit(body)).form, { values: {}, errors: {} }, label)
  }
})

t.test('whatever a parser or validator put in the body, the form is JSON', async t => {
  const { submit } = await start(t)
  const { form } = await submit({}, (request, reply) => {
    request.body = {
      on: new Date(0),
      big: 1n,
      nan: NaN,
      no: false,
      nil: null,
      none: [],
      run() {},
      blob: new Blob([]),
      raw: new ArrayBuffer(1),
      stream: request.raw,
      invalid: new Date(NaN),
      emptyFiles: [Buffer.alloc(0)]
    }
    request.body.self = request.body
    request.body.rows = [Buffer.from('file'), 'second']
    reply.deferForm()
  })
  t.strictSame(form.values, {
    on: '1970-01-01T00:00:00.000Z',
    big: '1',
    no: false,
    nil: null,
    none: [],
    invalid: null,
    rows: [null, 'second']
  })
})

t.test('a form can have a name, which survives cutting, and values of its own', async t => {
  const { submit } = await start(t)
  const values = { title: 'Dune', password: 'HUSH', review: 'r'.repeat(70_000) }
  const { form } = await submit(json({ other: 1 }), (request, reply) => {
    reply.deferForm({ title: 'Not HUSH' }, { name: 'book', values })
  })
  t.strictSame(form, {
    name: 'book',
    values: { title: 'Dune' },
    errors: { title: ['Not …'] },
    omitted: ['review']
  })
})

t.test('a wrong second argument is refused', async t => {
  const { submit } = await start(t)
  await submit({}, (request, reply) => {
    for (const [label, options] of [
      ['a name alone', 'book'],
      ['null', null],
      ['a number as the name', { name: 1 }],
      ['a collection as the values', { values: new URLSearchParams() }],
      ['a misspelt option', { nmae: 'book' }]
    ]) {
      const error = thrown(() => reply.deferForm({}, options))
      t.match(
        error,
        { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /\{ name, values \}/ },
        label
      )
    }
  })
})

t.test("a visitor's body that has no fields is no error as the values", async t => {
  const { submit } = await start(t)
  for (const body of ['[]', '"text"', 'null']) {
    const { form } = await submit(json(body), (request, reply) => {
      reply.deferForm({}, { values: request.body })
    })
    t.strictSame(form.values, {}, body)
  }
})

t.test("the error of a multipart part is under the field's name", async t => {
  const schema = {
    body: {
      type: 'object',
      properties: {
        title: { type: 'object', properties: { value: { type: 'string', minLength: 3 } } }
      }
    }
  }
  const { form } = await (
    await start(t, { multipart: true, schema })
  ).submit(await multipart([['title', 'D']]))
  t.strictSame(form, {
    values: { title: 'D' },
    errors: { title: ['must NOT have fewer than 3 characters'] }
  })
})

t.test('the fields that request.file() has read can be the values', async t => {
  const { form } = await (
    await start(t)
  ).submit(await multipart([...pairs, ...hidden, files[0]]), async (request, reply) => {
    const file = await request.file()
    await file.toBuffer()
    reply.deferForm({ cover: 'Too small' }, { values: file.fields })
  })
  t.strictSame(form, { values: typed, errors: { cover: ['Too small'] } })
})

t.test('secret names are left out at any depth and in any letter case', async t => {
  const words = text => text.trim().split(/\s+/)
  const secret = words(`
    password PASSWORD pAsSwOrD newPassword newpassword password_confirmation password2 passwd
    userpwd passphrase secret clientsecret secretAnswer SECRETKEY token apitoken tokenId _csrf
    otp OTPCode totp pin pIn PIN2 userPIN pincode new-pin user[pin] card cardNumber creditcard
    CARD_NO cvv cvv2 CVC ssn spouseSSN cardpin CARDPIN newuserpin customerssn ssnlast4 verifyotp
    otpvalue mycardnumber pass_word tokenIsActive pinkPin iban myIBAN date_of_birth DATEOFBIRTH
    age пароль
  `)
  secret.push('x'.repeat(257))
  const harmless = words(`
    secretary SECRETARIAT shipping SHIPPING opinion spin pink footprint discard cardigan
    className businessname tokenizer passenger message date postcard pinned Pinterest
    shippingAddress Philippines
  `)
  const fields = (names, value) => Object.fromEntries(names.map(name => [name, value]))
  const all = { ...fields(secret, 'HUSH'), ...fields(harmless, 'ok') }
  const kept = fields(harmless, 'ok')

  const { submit } = await start(t, {
    options: { formOmit: ['IBAN', 'dateOfBirth', 'age', 'Пароль'] }
  })
  const { form, stored } = await submit(
    json({ ...all, user: { list: [all], card: { number: 'HUSH' } } })
  )
  t.strictSame(form.values, { ...kept, user: { list: [kept] } })
  t.notMatch(stored, /HUSH/)
})
