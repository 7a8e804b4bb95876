// The routes of the guide to forms run as they are written. A browser tries the guide's inputs, in
// test/integration/forms-guide.test.js.
import fastifyCsrf from '@fastify/csrf-protection'
import t from 'tap'
import { recipeApp } from '../support/recipe-app.js'
import { codeUnder, textOfPage } from '../support/recipes.js'

const under = heading => codeUnder(heading, 'forms')
const [register, routes, template] = under('Forms')
const views = { 'book-form.ejs': template }
const newBooks = () => new Map([['7', { title: 'Dune' }]])
const requiring = name => ({
  type: 'object',
  required: [name],
  properties: { [name]: { type: 'string' } }
})
const body = requiring('title')

t.test('the first example', async t => {
  const books = newBooks()
  const code = [register, routes]
  const { tab } = await recipeApp(t, { plugins: [], code, scope: { books }, views })
  t.match((await tab.inject('/books/7/edit')).body, /value="Dune"/)
  t.match(await tab.post('/books/7', { title: '' }), {
    url: '/books/7/edit',
    body: /value=""><\/label> Fill in this field/
  })
  t.match(await tab.post('/books/7', { title: 'Emma' }), {
    url: '/books',
    deferred: { messages: [{ text: 'Saved' }] }
  })
  t.strictSame(books.get('7'), { title: 'Emma' })
})

t.test('errors that the handler finds', async t => {
  const scope = { body: requiring('name'), authors: new Set() }
  const { tab } = await recipeApp(t, { code: under('Errors that the handler finds'), scope })
  t.equal((await tab.post('/authors', { name: 'Ann' })).url, '/authors')
  await tab.inject('/books/7/edit')
  t.match(await tab.post('/authors', { name: 'Ann' }), {
    url: '/books/7/edit',
    deferred: { form: { values: { name: 'Ann' }, errors: { name: ['That name is taken'] } } }
  })
})

t.test('a named page needs no Referer', async t => {
  const { tab } = await recipeApp(t, {
    code: under('Where the form goes back to'),
    scope: { body }
  })
  t.equal((await tab.post('/books/7', { title: '' })).url, '/books/7/edit')
})

t.test('errors without a redirect', async t => {
  const code = under('Showing errors without a redirect')
  const { tab } = await recipeApp(t, { code, scope: { body, books: newBooks() }, views })
  t.match(await tab.post('/books/7', { title: '' }), {
    statusCode: 422,
    url: '/books/7',
    body: /Fill in this field/
  })
})

t.test('the sign-in check and the CSRF check answer ahead of the form', async t => {
  async function requireSignIn(request, reply) {
    if (request.query.user === undefined) return reply.code(401).send()
  }
  const { tab } = await recipeApp(t, {
    code: under('Sign-in checks, CSRF and other hooks'),
    scope: { body, requireSignIn },
    async setUp(app) {
      await app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
      app.get('/edit', (request, reply) => reply.generateCsrf())
    }
  })
  const { body: _csrf } = await tab.inject('/edit')
  t.equal((await tab.post('/books/7', { title: '', _csrf })).statusCode, 401)
  t.equal((await tab.post('/books/7?user=ann', { title: '' })).statusCode, 403)
  await tab.inject('/edit')
  t.equal((await tab.post('/books/7?user=ann', { title: '', _csrf })).url, '/edit')
})

t.test('a form with a file takes its CSRF token as any other does', async t => {
  const { tab } = await recipeApp(t, {
    code: [under('A file')[0], ...under('Sign-in checks, CSRF and other hooks')],
    scope: { body, requireSignIn: async () => {} },
    async setUp(app) {
      await app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
      app.get('/edit', (request, reply) => reply.generateCsrf())
    }
  })
  function upload(token, bytes) {
    const data = new FormData()
    data.append('_csrf', token)
    data.append('title', 'Dune')
    data.append('cover', new File([Buffer.alloc(bytes)], 'cover.png'))
    return tab.post('/books/7', data)
  }
  const { body: token } = await tab.inject('/edit')
  t.equal((await upload(token, 10)).body, 'Saved')
  t.equal((await upload('stale', 10)).statusCode, 403)
  t.equal((await upload(token, 2_000_001)).statusCode, 413)
})

t.test('omit and keep', async t => {
  const { tab } = await recipeApp(t, { code: under('Secrets'), scope: { body } })
  await tab.inject('/settings')
  const kept = { map_key: 'north', 'tickets[0][pin]': 'red', key: 'k', number: '12' }
  const secrets = { code: '123456', password: 'hush', api_key: 'hush', userPIN: '1234' }
  const { deferred } = await tab.post('/settings', { ...kept, ...secrets })
  t.strictSame(deferred.form.values, kept)
})

t.test('the table of names that count as secrets', async t => {
  const { tab } = await recipeApp(t, {
    last: app => app.post('/', (request, reply) => reply.deferForm().redirect('/', 303))
  })
  const [, section] = textOfPage('limits').split('## Which names count as secrets')
  const rows = section.match(/^\|.*`.*\|$/gm).map(row => row.split('|').slice(2, 4))
  const namesIn = cell => cell.match(/(?<=`)[^`, ]+(?=`)/g) ?? []
  for (const [secrets, stored] of rows) {
    const fields = namesIn(secrets + stored).map(name => [name, `the text of ${name}`])
    const { deferred } = await tab.post('/', [['password', 'the text of confirm'], ...fields])
    t.strictSame(Object.keys(deferred.form.values), namesIn(stored), stored)
  }
})
