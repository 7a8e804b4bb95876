// A form is cut to fit, and says what was left out.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { thrown } from '../../support/app.js'
import { json, urlEncoded } from '../../support/bodies.js'
import { start } from '../../support/stored-form.js'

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
  const nested = `{"t":"ok","deep":${'{"a":['.repeat(50_000)}${']}'.repeat(50_000)}}`
  const results = {
    manyFields: await submit(urlEncoded([['t', 'ok'], ...many])),
    longName: await submit(urlEncoded({ t: 'ok', ['n'.repeat(500_000)]: 'v' })),
    longPaths: await submit(json({ t: 'ok', ['n'.repeat(250)]: Object.fromEntries(many) })),
    depth: await submit(json(nested)),
    manyErrors: await submit(json({ t: 'ok' }), withErrors(Object.fromEntries(many))),
    longError: await submit(json({ t: 'ok' }), withErrors({ t: ['😀'.repeat(50_000), 'second'] }))
  }
  for (const [label, { form, bytes }] of Object.entries(results)) {
    t.strictSame({ kept: form.values.t, fits: bytes <= 65_536 }, { kept: 'ok', fits: true }, label)
  }
  t.ok(results.manyFields.form.omitted.length > 100)
  t.strictSame(results.manyErrors.form.errors.f0, ['v'])
  t.strictSame(results.longError.form.errors, { t: ['😀'.repeat(200)] })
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
    const property = fc.asyncProperty(forms, async ([fields, errors]) => {
      const { status, body } = await browser.go('/', (request, reply) => {
        request.body = fields
        return reply.deferForm(errors).peekDeferred()
      })
      assert.equal(status, 200)
      assert.ok(Buffer.byteLength(body) <= maxBatchBytes)
    })
    await t.resolves(fc.assert(property, { seed: 65536, numRuns: 100 }), `${maxBatchBytes} bytes`)
  }
})
