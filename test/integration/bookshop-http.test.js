import { readFileSync } from 'node:fs'
import t from 'tap'
import { startBookshop } from '../support/bookshop.js'
import { Browser } from '../support/browser.js'
import { startRedis } from '../support/servers.js'

const redis = await startRedis()
t.teardown(() => redis.stop())
const shop = await startBookshop(t, { REDIS_URL: redis.url })

const found = (body, pattern) => Array.from(body.matchAll(pattern), match => match[1])
const messagesIn = ({ body }) => found(body, /data-deferred><p>(.*?)<\/p>/g)
const titlesIn = ({ body }) => found(body, /<h2>(.*?)<\/h2>/g)

function send(browser, url, pairs, headers) {
  return browser.go(url, undefined, {
    method: 'POST',
    payload: String(new URLSearchParams(pairs)),
    headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers }
  })
}

async function post(browser, url, fields = {}) {
  const [csrf] = found((await browser.go('/login')).body, /name="_csrf" value="(.*?)"/g)
  return send(browser, url, [
    ['_csrf', csrf],
    ...(Array.isArray(fields) ? fields : Object.entries(fields))
  ])
}

const follow = async (browser, response) => browser.go((await response).location)

async function signedIn(username) {
  const browser = new Browser(shop.origin)
  await post(browser, '/login', { username, password: 'mypass' })
  return browser
}

const BOOK = { title: 'Emma', rating: '4', 'authors[0]': 'Jane Austen' }
const CHANGES = ['/books', '/books/1', '/books/create/Emma/4/Austen']

t.test('no form works without its CSRF token', async t => {
  const admin = await signedIn('test01')
  for (const url of [...CHANGES, '/books/1/delete', '/login', '/logout']) {
    t.equal((await send(admin, url, { ...BOOK, _csrf: 'wrong' })).status, 403, url)
  }
  const { headers } = await send(admin, '/books/1/delete', {}, { 'hx-request': 'true' })
  const page = await admin.go(headers['hx-redirect'])
  t.strictSame(
    { messages: messagesIn(page), bookCount: titlesIn(page).length },
    { messages: ['That form had expired. Please try again.'], bookCount: 4 }
  )
})

t.test('changes need a signed-in admin', async t => {
  const user = await signedIn('test02')
  const visitor = new Browser(shop.origin)
  for (const url of CHANGES) {
    t.match(await post(user, url, BOOK), { status: 403, body: /Permission denied/ }, url)
    t.match((await post(visitor, url, BOOK)).location, /^\/login\?dpdid=/, url)
  }
  const old = user.copy()
  await post(user, '/logout')
  t.match((await old.go('/books')).location, /^\/login/, 'a signed-out cookie is dead')
})

t.test('signing in returns to local URLs alone', async t => {
  for (const next of [
    '//other.example',
    '/\\other.example',
    '/.//other.example',
    '/\t/other.example',
    'https://other.example/',
    'javascript:alert(1)',
    '//['
  ]) {
    const { location } = await post(
      new Browser(shop.origin),
      `/login?${new URLSearchParams({ next })}`,
      { username: 'test02', password: 'mypass' }
    )
    t.match(location, /^\/books\?dpdid=/, next)
  }
  const { location } = await post(
    new Browser(shop.origin),
    `/login?${new URLSearchParams({ next: '/books?title=日\r\n' })}`,
    { username: ' test02 ', password: 'mypass' }
  )
  t.match(location, /^\/books\?title=%E6%97%A5&dpdid=/)
})

t.test('the path creates a book, and the filters find it', async t => {
  const admin = await signedIn('test01')
  t.strictSame(
    messagesIn(
      await follow(
        admin,
        post(admin, `/books/create/${encodeURIComponent('Élan 100%/a_b')}/5/Anonymous`)
      )
    ),
    ['Added “Élan 100%/a_b”.']
  )
  t.strictSame(messagesIn(await follow(admin, post(admin, '/books/create/Emma/9/Austen'))), [
    'Choose a rating from 1 to 5.'
  ])
  for (const filter of [
    { title: 'éLAN' },
    { title: 'e\u0301lan' },
    { title: '%' },
    { title: '_' },
    { minutes: '5' }
  ]) {
    t.strictSame(
      titlesIn(await admin.go(`/books?${new URLSearchParams(filter)}`)),
      ['Élan 100%/a_b'],
      JSON.stringify(filter)
    )
  }
  t.match((await admin.go("/books?title='--&minutes=soon")).body, /No books match/)
})

t.test('odd input gets an answer, never a server error', async t => {
  const admin = await signedIn('test01')
  const untidy =
    'title=%EF%BB%BF+Per%00suasion%C2%A0&rating=4&authors=A&authors=+&authors=A&authors=B'
  const added = await follow(admin, post(admin, '/books', Array.from(new URLSearchParams(untidy))))
  t.match(added, { body: /Added “Per suasion”[^]*A, B/ })

  const twice = 'title=a&title=b&rating=1&rating=2'
  const manyAuthors = Array.from({ length: 500 }, (_, n) => [`authors[${n}]`, 'A'])
  for (const [label, fields] of [
    ['one empty field', { title: '' }],
    ['no field', {}],
    ['fields that are sent twice', Array.from(new URLSearchParams(twice))],
    ['a huge title', { ...BOOK, title: 'x'.repeat(900_000) }],
    ['an invisible title', { ...BOOK, title: '\u200b' }],
    ['a rating in hexadecimal', { ...BOOK, rating: '0x1' }],
    ['a price with a comma', { ...BOOK, price: '1,5' }],
    ['a part of a cent', { ...BOOK, price: '1.005' }],
    ['a day that no calendar has', { ...BOOK, published: '2026-02-30' }],
    ['an object as an author', { ...BOOK, 'authors[99999999999][a]': 'A' }],
    ['too many authors', [...Object.entries(BOOK), ...manyAuthors]]
  ]) {
    const page = await follow(admin, post(admin, '/books', fields))
    t.match(page, { status: 200, body: /class="field-error"/ }, label)
  }
  t.strictSame(messagesIn(await follow(admin, post(admin, '/books/999', BOOK))), [
    'That book has already been deleted.'
  ])
  t.strictSame(
    messagesIn(
      await follow(
        admin,
        post(admin, '/login', [
          ['username', 'a'],
          ['username', 'b']
        ])
      )
    ),
    ['Wrong username or password.']
  )
  t.match(await admin.go('/books/abc/edit'), { status: 404, body: /Not found/ })
  t.equal(
    (
      await admin.go('/books', undefined, {
        method: 'POST',
        payload: '{}',
        headers: { 'content-type': 'application/json' }
      })
    ).status,
    415
  )
  t.notMatch(shop.output(), /"level":50/)
})

t.test('books, sessions and messages outlive a restart', async t => {
  const admin = await signedIn('test01')
  const { location } = await post(admin, '/books', BOOK)
  await shop.restart()
  const page = await admin.copy(shop.origin).go(location)
  t.strictSame(
    { messages: messagesIn(page), newest: titlesIn(page)[0] },
    { messages: ['Added “Emma”.'], newest: 'Emma' }
  )
})

for (const [age, details] of [
  ['before-genres', ''],
  ['before-prices', '· Classic · Horror · Signed copy']
]) {
  t.test(`a database file from ${age} opens, and takes the newer fields`, async t => {
    const sql = readFileSync(new URL(`../fixtures/bookshop-${age}.sql`, import.meta.url), 'utf8')
    const older = await startBookshop(t, {}, sql)
    const admin = new Browser(older.origin)
    const signIn = { username: 'test01', password: 'mypass' }
    const list = await follow(admin, post(admin, '/login', signIn))
    t.equal(titlesIn(list).at(-1), 'From an older file')
    t.equal(found(list.body, /<span class="soft">(.*?)</g).at(-1), details)

    const newer = { genres: 'Satire', signed: 'on', published: '1815-12-23', price: '19.9' }
    const saved = await follow(admin, post(admin, '/books/1', { ...BOOK, ...newer }))
    t.match(saved, { body: /· Satire · Signed copy · 1815 · \$19\.90/ })

    await older.restart()
    t.equal((await new Browser(older.origin).go('/login')).status, 200)
  })
}
