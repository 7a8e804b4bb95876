// Each parser of our own, on arbitrary text: it never throws, and what it does not recognise it leaves alone.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { splitTokens } from '../../../dist/core/http/url.js'
import { build } from '../../support/app.js'
import { batchCookies } from '../../support/backends.js'
import { navigation, post, script } from '../../support/headers.js'

const TOKEN = 'T'.repeat(21)
const madeOf = (...pieces) =>
  fc.oneof(
    fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map(parts => parts.join('')),
    fc.string()
  )
const holds = (t, arbitrary, check) =>
  t.resolves(fc.assert(fc.asyncProperty(arbitrary, check), { seed: 20261222, numRuns: 400 }))

t.test('URLs', async t => {
  const url = madeOf(
    '/',
    '?',
    '&',
    '=',
    '#',
    '%',
    '%6did',
    'mid',
    'mid=42',
    '\t',
    'é',
    '\ud800',
    ' '
  )
  await holds(t, url, async text =>
    assert.deepEqual(splitTokens(text, 'mid'), { rest: text, values: [] })
  )

  const { browser, problems } = await build(t, {
    options: { basePath: request => request.headers['x-prefix'], tokenIn: 'cookie' }
  })
  const address = madeOf(
    'http://localhost',
    'https:',
    'httpx:',
    '/',
    '\\',
    '//',
    '?',
    '#',
    '%',
    '%2f',
    '%E0',
    '@',
    ':',
    '..',
    '[',
    'a',
    ';'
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
    assert.deepEqual([status, location, problems()], [302, target || '/', []])
  })
})

t.test('HX-Location', async t => {
  const { browser, problems } = await build(t)
  await holds(
    t,
    madeOf(
      'path',
      ':',
      ' ',
      ',',
      '"',
      "'",
      '<',
      '/>',
      '{',
      '}',
      '/books',
      'target',
      '"path"',
      '//other.example'
    ),
    async text => {
      const sent = (
        await browser.go('/', (request, reply) =>
          reply.deferred('a', 1).header('hx-location', text).send()
        )
      ).headers['hx-location']
      assert.ok(
        [sent.replace(/\??dpdid=[\w-]{21}/, ''), sent.replace(/&?dpdid=[\w-]{21}/, '')].includes(
          text
        ),
        sent
      )
      assert.deepEqual(problems(), [])
    }
  )
})

t.test('cookies and tickets', async t => {
  const { app, problems } = await build(t, { backend: batchCookies() })
  const cookies = madeOf(
    'dpdid.0=',
    'dpdid.f=',
    'deferred~',
    'deferred~1of8=',
    'session=',
    'own=1',
    '; ',
    ';',
    '=',
    '~',
    '.',
    'n',
    'p',
    'x',
    '2',
    TOKEN,
    `n.${TOKEN}..zzzzzzzzz`,
    `2.${TOKEN}.zzzzzzzzz.`,
    '%',
    '"'
  )
  await holds(t, cookies, async cookie => {
    const page = await app.inject({
      url: `/?dpdid=${TOKEN}`,
      headers: { ...navigation('/').headers, cookie }
    })
    assert.deepEqual(
      [
        page.body,
        page.cookies.filter(({ name }) => !/^(dpdid\.|deferred~)/.test(name)),
        problems()
      ],
      ['{}', [], []]
    )
  })
  const { browser } = await build(t, { backend: batchCookies() })
  await holds(t, cookies, async junk => {
    browser.cookies = new Map([['junk', `1; ${junk}`]])
    await browser.go(
      '/',
      (request, reply) => reply.deferred('a', 1).send({}),
      post(script('/books'))
    )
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
    const [form, field] = await browser.json('/', (request, reply) => {
      request.body = { [name]: 'typed' }
      reply.deferForm([
        { message: 'a', path: [name] },
        { message: 'b', instancePath: name },
        { message: 'c', name: 'ValidationError', path: name }
      ])
      return [reply.peekDeferred().form, reply.deferredForm({ defaults: {} }).field(name)]
    })
    assert.deepEqual(
      [
        field.name,
        field.errors.includes('a'),
        field.withheld || field.value === 'typed',
        field.withheld || Object.keys(form.values)[0] === name
      ],
      [name, true, true, true]
    )
    assert.match(field.id, /^[\p{L}\p{N}_-]+$/u)
  })
})

t.test("an app's own value under a token's name stays", async t => {
  const toObject = text => ({ mid: new URLSearchParams(text).getAll('mid') })
  for (const [querystringParser, show, expected] of [
    [undefined, query => query, { mid: '42' }],
    [
      text => Object.freeze({ mid: [...toObject(text).mid, '43'] }),
      query => query,
      { mid: ['42', '43'] }
    ],
    [text => new Map(Object.entries(toObject(text))), Array.from, [['mid', '42']]],
    [text => new URLSearchParams(text), String, 'mid=42'],
    [text => [...new URLSearchParams(text)], query => query, [['mid', '42']]]
  ]) {
    const { browser } = await build(t, {
      plugins: [[fastifyStatusMessage]],
      server: { routerOptions: { ...(querystringParser && { querystringParser }) } }
    })
    t.strictSame(await browser.json('/?mid=42', request => [request.url]), ['/?mid=42'])
    const { location } = await browser.go(
      '/',
      (request, reply) => reply.setStatusMsg('Saved') && reply.redirect('/next?mid=42')
    )
    t.strictSame(
      await browser.json(location, (request, reply) => [
        request.url,
        show(request.query),
        reply.loadStatusMsgs().status_msg
      ]),
      ['/next?mid=42', expected, 'Saved']
    )
  }
})
