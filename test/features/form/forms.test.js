import { parse } from 'node:querystring'
import fastifyFormbody from '@fastify/formbody'
import fastifyMultipart from '@fastify/multipart'
import fc from 'fast-check'
import t from 'tap'
import { build, runScript, thrown } from '../../support/app.js'
import { storeObject } from '../../support/backends.js'
import { json, multipart, urlEncoded } from '../../support/bodies.js'

async function start(t, { options, server, multipart, schema, route } = {}) {
  const backend = storeObject()
  const { browser } = await build(t, {
    backend,
    options,
    server,
    async after(app) {
      await app.register(fastifyFormbody, { parser: text => parse(text, '&', '=', { maxKeys: 0 }) })
      await app.register(fastifyMultipart, { attachFieldsToBody: multipart })
      app.post('/form', { schema: { ...schema }, attachValidation: true, ...route }, runScript)
    }
  })
  /** Posts, and gives the next page's form, along with all that the store held. */
  async function submit(
    request,
    script = (request, reply) => {
      reply.deferForm(request.validationError)
    },
    path = '/form'
  ) {
    const url = await browser.redirectAfter(script, path, { method: 'POST', ...request })
    const stored = Array.from(backend.storage.records.values()).join()
    const { body } = await browser.go(url)
    return { ...JSON.parse(body), stored, bytes: Buffer.byteLength(body) }
  }
  return { browser, submit }
}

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
  for (const body of [
    {},
    urlEncoded([]),
    json('null'),
    json([1]),
    text,
    await multipart([['unread', 'stream']])
  ]) {
    t.strictSame((await submit(body)).form, { values: {}, errors: {} })
  }
})

t.test('secret names are left out at any depth and in any letter case', async t => {
  const secret = [
    'password',
    'PASSWORD',
    'pAsSwOrD',
    'newPassword',
    'newpassword',
    'password_confirmation',
    'password2',
    'passwd',
    'userpwd',
    'passphrase',
    'secret',
    'clientsecret',
    'secretAnswer',
    'SECRETKEY',
    'token',
    'apitoken',
    'tokenId',
    '_csrf',
    'otp',
    'OTPCode',
    'totp',
    'pin',
    'pIn',
    'PIN2',
    'userPIN',
    'pincode',
    'new-pin',
    'user[pin]',
    'card',
    'cardNumber',
    'creditcard',
    'CARD_NO',
    'cvv',
    'cvv2',
    'CVC',
    'ssn',
    'spouseSSN',
    'cardpin',
    'CARDPIN',
    'newuserpin',
    'customerssn',
    'ssnlast4',
    'verifyotp',
    'otpvalue',
    'mycardnumber',
    'pass_word',
    'tokenIsActive',
    'pinkPin',
    'x'.repeat(257),
    'iban',
    'myIBAN',
    'date_of_birth',
    'DATEOFBIRTH',
    'age',
    'пароль'
  ]
  const harmless = [
    'secretary',
    'SECRETARIAT',
    'shipping',
    'SHIPPING',
    'opinion',
    'spin',
    'pink',
    'footprint',
    'discard',
    'cardigan',
    'className',
    'businessname',
    'tokenizer',
    'passenger',
    'message',
    'date',
    'postcard',
    'pinned',
    'Pinterest',
    'shippingAddress',
    'Philippines'
  ]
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
      stream: request.raw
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
    rows: [null, 'second']
  })
})

t.test(
  'a form can have a name, which survives cutting, and values in place of the body',
  async t => {
    const { browser, submit } = await start(t)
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
    await browser.json('/', (request, reply) =>
      ['book', null, { name: 1 }, { values: new URLSearchParams() }, { nmae: 'book' }].map(
        options =>
          t.match(
            thrown(() => reply.deferForm({}, options)),
            { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /\{ name, values \}/ }
          )
      )
    )
  }
)

t.test("a visitor's body that has no fields is no error as the values", async t => {
  const { submit } = await start(t)
  for (const body of ['[]', '"text"', 'null']) {
    t.strictSame(
      (
        await submit(json(body), (request, reply) => {
          reply.deferForm({}, { values: request.body })
        })
      ).form.values,
      {}
    )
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

t.test('errors by field become arrays', async t => {
  const { browser, submit } = await start(t)
  const { form } = await submit({}, (request, reply) => {
    t.equal(reply.deferForm(null), reply)
    reply.deferForm({
      title: 'Needed',
      password: ['Short', 'Common'],
      fine: undefined,
      ['__proto__']: 'Odd'
    })
  })
  t.strictSame(Object.entries(form.errors), [
    ['title', ['Needed']],
    ['password', ['Short', 'Common']],
    ['__proto__', ['Odd']]
  ])
  await browser.json('/', (request, reply) =>
    ['Needed', ['Needed'], new Map(), { title: 1 }].map(errors =>
      t.match(
        thrown(() => reply.deferForm(errors)),
        { code: 'FST_DEFERRED_INVALID_ARGUMENT' }
      )
    )
  )
})

const body = {
  type: 'object',
  required: ['title'],
  additionalProperties: false,
  properties: {
    title: { type: 'string' },
    rating: { type: 'integer', maximum: 5 },
    'a/b~c': { type: 'string', minLength: 3, pattern: '^x' },
    authors: { type: 'array', items: { type: 'object', required: ['name'] } }
  }
}

t.test("Fastify's validation error becomes messages by field", async t => {
  const submitted = json({ rating: '9', 'a/b~c': 'y', authors: [{ name: 'A' }, {}], extra: 1 })
  const first = await start(t, { schema: { body } })
  t.strictSame((await first.submit(submitted)).form.errors, {
    title: ["must have required property 'title'"]
  })
  t.strictSame((await first.submit({})).form.errors, { '': ['must be object'] })

  const all = await start(t, {
    schema: { body },
    server: { ajv: { customOptions: { allErrors: true, removeAdditional: false } } }
  })
  const { form } = await all.submit(submitted)
  t.equal(form.values.rating, 9, 'the values are as validation left them')
  t.strictSame(form.errors, {
    title: ["must have required property 'title'"],
    extra: ['must NOT have additional properties'],
    rating: ['must be <= 5'],
    'a/b~c': ['must NOT have fewer than 3 characters', 'must match pattern "^x"'],
    'authors.1.name': ["must have required property 'name'"]
  })
})

t.test('other errors belong to the whole form, and cannot quote a secret', async t => {
  for (const error of [new Error('"HUSH" is too short'), [{}]]) {
    const { submit } = await start(t, {
      schema: { body },
      route: { validatorCompiler: () => () => ({ error }) }
    })
    t.strictSame((await submit(json({}))).form.errors, { '': ['is not valid'] })
  }
  const { submit } = await start(t, {
    route: {
      errorHandler: (error, request, reply) => reply.deferForm(error).redirect('/next', 303)
    }
  })
  t.match((await submit(json('{"broken'))).form, { values: {}, errors: { '': [/not valid JSON/] } })
})

t.test('the largest fields are left out and listed', async t => {
  const { submit } = await start(t)
  const { form } = await submit(
    json({
      title: 'Dune',
      book: { review: 'é'.repeat(40_000), year: 1965, tags: {} },
      notes: 'n'.repeat(50_000),
      plot: 'p'.repeat(30_000)
    })
  )
  t.strictSame(form, {
    values: { title: 'Dune', book: { year: 1965, tags: {} }, plot: 'p'.repeat(30_000) },
    errors: {},
    omitted: ['book.review', 'notes']
  })
})

t.test('a form gives way to a value set after it, in that request or the next', async t => {
  const { browser } = await start(t, { options: { maxBatchBytes: 1000 } })
  const request = {
    method: 'POST',
    ...json({ title: 'Dune', a: 'a'.repeat(500), b: 'b'.repeat(400) })
  }
  const peek = (request, reply) => reply.peekDeferred()
  const url = await browser.redirectAfter(
    (request, reply) => {
      reply.deferForm().deferred('notice', 'n'.repeat(100))
    },
    '/',
    request
  )
  t.match(await browser.json(url, peek), { form: { omitted: { length: 1, 0: 'a' } }, notice: /^n/ })
  await browser.defer({ more: 'm'.repeat(500) }, url)
  t.strictSame((await browser.json(url, peek)).form, {
    values: { title: 'Dune' },
    errors: {},
    omitted: ['a', 'b']
  })

  await browser.redirectAfter((request, reply) => {
    t.match(
      thrown(() => reply.deferred('huge', 'h'.repeat(1000))),
      { code: 'FST_DEFERRED_TOO_LARGE' }
    )
    reply.deferred('last', 'l'.repeat(350)).deferForm({ title: 'No room' })
  }, url)
  t.strictSame(Object.keys(await browser.json(url)), ['notice', 'more', 'last'])
})

t.test('floods of fields, names, depth and errors are cut to fit', async t => {
  const { submit } = await start(t)
  const many = Array.from({ length: 50_000 }, (_, n) => [`f${n}`, 'v'])
  const withErrors = errors => (request, reply) => {
    reply.deferForm(errors)
  }
  const results = [
    await submit(urlEncoded([['t', 'ok'], ...many])),
    await submit(
      urlEncoded([
        ['t', 'ok'],
        ['n'.repeat(500_000), 'v']
      ])
    ),
    await submit(json({ t: 'ok', ['n'.repeat(250)]: Object.fromEntries(many) })),
    await submit(json(`{"t":"ok","deep":${'{"a":['.repeat(50_000)}${']}'.repeat(50_000)}}`)),
    await submit(json({ t: 'ok' }), withErrors(Object.fromEntries(many))),
    await submit(json({ t: 'ok' }), withErrors({ t: ['😀'.repeat(50_000), 'second'] }))
  ]
  for (const { form, bytes } of results) {
    t.ok(form.values.t === 'ok' && bytes <= 65_536, `${bytes} bytes`)
  }
  t.ok(results[0].form.omitted.length > 100)
  t.strictSame(results[4].form.errors.f0, ['v'])
  t.strictSame(results[5].form.errors, { t: ['😀'.repeat(200)] })
})

t.test('a name made to be slow to normalize is left out', async t => {
  const name = `a${'\u0301'.repeat(200_000)}${'\u0316'.repeat(200_000)}`
  t.strictSame((await (await start(t)).submit(json({ t: 'ok', [name]: 'x' }))).form, {
    values: { t: 'ok' },
    errors: {}
  })
})

t.test('no body and no limit makes deferForm fail or overflow', async t => {
  const text = fc.string({ unit: 'binary', size: 'medium' })
  const forms = fc.tuple(
    fc.dictionary(text, fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 })),
    fc.dictionary(text, text)
  )
  for (const maxBatchBytes of [10, 60, 300, 2000]) {
    const { browser } = await start(t, { options: { maxBatchBytes } })
    await t.resolves(
      fc.assert(
        fc.asyncProperty(forms, async ([fields, errors]) => {
          const { status, body } = await browser.go(
            '/',
            (request, reply) =>
              Object.assign(request, { body: fields }) && reply.deferForm(errors).peekDeferred()
          )
          return status === 200 && Buffer.byteLength(body) <= maxBatchBytes
        }),
        { seed: 65536, numRuns: 100 }
      )
    )
  }
})
