import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { splitTokens } from '../../../dist/core/http/url.js'
import { build } from '../../support/app.js'
import { batchCookies } from '../../support/backends.js'
import { saveAndAnswer } from '../../support/handlers.js'
import { navigation, post, script } from '../../support/headers.js'

const TOKEN = 'T'.repeat(21)
/** Texts that are made of the pieces that matter to a parser, and now and then of any others. */
function madeOf(...groups) {
  const pieces = fc.array(fc.constantFrom(...groups.flat()), { maxLength: 14 })
  return fc.oneof(
    pieces.map(parts => parts.join('')),
    fc.string()
  )
}

const holds = (t, arbitrary, check) =>
  t.resolves(fc.assert(fc.asyncProperty(arbitrary, check), { seed: 20261222, numRuns: 400 }))

t.test('URLs', async t => {
  const url = madeOf(
    ['/', '?', '&', '=', '#'],
    ['%', '%6did', 'mid', 'mid=42'],
    ['\t', 'é', '\ud800', ' ']
  )
  await holds(t, url, async text =>
    assert.deepEqual(splitTokens(text, 'mid'), { rest: text, values: [] })
  )

  const { browser, problems } = await build(t, {
    options: { basePath: request => request.headers['x-prefix'], tokenIn: 'cookie' }
  })
  const address = madeOf(
    ['http://localhost', 'https:', 'httpx:'],
    ['/', '\\', '//', '?', '#'],
    ['%', '%2f', '%E0'],
    ['@', ':', '..', '[', 'a', ';']
  )
  await holds(t, fc.tuple(address, address, address), async ([referer, prefix, target]) => {
    const request = post(
      navigation('/', { referer, 'hx-current-url': target, origin: prefix, 'x-prefix': prefix })
    )
    const { status, location } = await browser.go(
      '/',
      (request, reply) => reply.deferred('a', 1).redirect(target || '/'),
      request
    )
    assert.deepEqual(
      { status, location, problems: problems() },
      { status: 302, location: target || '/', problems: [] }
    )
  })
})

t.test('HX-Location', async t => {
  const { browser, problems } = await build(t)
  const value = madeOf(
    ['path', ':', ' ', ',', '"', "'", '<', '/>', '{', '}'],
    ['/books', 'target', '"path"', '//other.example']
  )
  await holds(t, value, async text => {
    const { headers } = await browser.go('/', (request, reply) =>
      reply.deferred('a', 1).header('hx-location', text).send()
    )
    const sent = headers['hx-location']
    const withoutNewQuery = sent.replace(/\??dpdid=[\w-]{21}/, '')
    const withoutNewParameter = sent.replace(/&?dpdid=[\w-]{21}/, '')
    assert.ok(text === withoutNewQuery || text === withoutNewParameter, sent)
    assert.deepEqual(problems(), [])
  })
})

t.test('cookies and tickets', async t => {
  const { app, problems } = await build(t, { backend: batchCookies() })
  const cookies = madeOf(
    ['dpdid.0=', 'dpdid.f=', 'deferred~', 'deferred~1of8=', 'session=', 'own=1'],
    ['; ', ';', '=', '~', '.', 'n', 'p', 'x', '2'],
    [TOKEN, `n.${TOKEN}..zzzzzzzzz`, `2.${TOKEN}.zzzzzzzzz.`],
    ['%', '"']
  )
  await holds(t, cookies, async cookie => {
    const page = await app.inject({
      url: `/?dpdid=${TOKEN}`,
      headers: { ...navigation('/').headers, cookie }
    })
    const otherCookies = page.cookies.filter(({ name }) => !/^(dpdid\.|deferred~)/.test(name))
    assert.deepEqual(
      { body: page.body, otherCookies, problems: problems() },
      { body: '{}', otherCookies: [], problems: [] }
    )
  })
  const { browser } = await build(t, { backend: batchCookies() })
  await holds(t, cookies, async junk => {
    browser.cookies = new Map([['junk', `1; ${junk}`]])
    await browser.go('/', saveAndAnswer, post(script('/books')))
    browser.cookies.delete('junk')
    assert.deepEqual(await browser.json('/books', undefined, navigation()), { a: 1 })
  })
})

t.test('field paths', async t => {
  const { browser } = await build(t)
  const path = fc.oneof(
    madeOf('.', '[', ']', '[]', '0', 'a', '/', '~1', '__proto__', 'constructor', 'length'),
    fc.string({ unit: 'binary' })
  )
  await holds(t, path, async name => {
    const { form, field } = await browser.json('/', (request, reply) => {
      request.body = { [name]: 'typed' }
      reply.deferForm([
        { message: 'a', path: [name] },
        { message: 'b', instancePath: name },
        { message: 'c', name: 'ValidationError', path: name }
      ])
      return {
        form: reply.peekDeferred().form,
        field: reply.deferredForm({ defaults: {} }).field(name)
      }
    })
    const found = {
      name: field.name,
      hasError: field.errors.includes('a'),
      keepsValue: field.withheld || field.value === 'typed',
      keepsName: field.withheld || Object.keys(form.values)[0] === name
    }
    assert.deepEqual(found, { name, hasError: true, keepsValue: true, keepsName: true })
    assert.match(field.id, /^[\p{L}\p{N}_-]+$/u)
  })
})
