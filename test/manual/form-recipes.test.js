// The form recipes run as they are written.
import { createRequire } from 'node:module'
import fastifyCookie from '@fastify/cookie'
import fastifyCsrf from '@fastify/csrf-protection'
import fastifyFormbody from '@fastify/formbody'
import fastifyView from '@fastify/view'
import { transformSync } from 'esbuild'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import nunjucks from 'nunjucks'
import t from 'tap'
import { z } from 'zod'
import { SECRET, build } from '../support/app.js'
import { formTab, recipeApp, useZod } from '../support/recipe-app.js'
import { codeUnder, runCode } from '../support/recipes.js'

const under = heading => codeUnder(heading, 'form-recipes')
const body = {
  type: 'object',
  required: ['title'],
  properties: { title: { type: 'string', minLength: 3 }, year: { type: 'integer' } }
}
const formRoute = { schema: { body }, config: { deferForm: true } }

/** A tab that shows /books/new, on an app with the recipe's first block. */
async function tabWith(t, heading, { scope, ...config } = {}) {
  const code = [under(heading)[0]]
  const { tab } = await recipeApp(t, { code, scope: { body, ...scope }, ...config })
  await tab.inject('/books/new')
  return tab
}

function withCover(title, cover) {
  const data = new FormData()
  data.append('title', title)
  data.append('cover', cover)
  return data
}

const fileOf = (bytes, type) => new File([Buffer.alloc(bytes)], 'cover.png', { type })

t.test('several forms on one page', async t => {
  const books = [
    { id: 1, title: 'Dune' },
    { id: 2, title: 'Emma' }
  ]
  const tab = await tabWith(t, 'Several forms on one page', { scope: { books } })
  await tab.inject('/books')
  const { forms } = (await tab.post('/books/2/rename', { title: 'E' })).json()
  t.hasStrict(forms[0].fields.title, { value: 'Dune', invalid: false })
  t.hasStrict(forms[1].fields.title, { value: 'E', invalid: true })
})

t.test('a form far down its page', async t => {
  const tab = await tabWith(t, 'A form far down its page')
  t.match(await tab.post('/books/7/reviews', { title: 'D' }), {
    url: '/books/7#review',
    deferred: { form: { name: 'review' } }
  })
})

t.test('rows with an ID', async t => {
  const [template, route] = under('Rows with an ID')
  const authors = [
    { id: 4, name: 'Ann' },
    { id: 9, name: 'Bo' }
  ]
  const { tab } = await recipeApp(t, {
    code: [route],
    views: { 'rows.ejs': template },
    setUp: useZod,
    last(app) {
      app.get('/edit', (request, reply) =>
        reply.view('rows.ejs', { form: reply.deferredForm({ defaults: { authors } }) })
      )
    }
  })
  const page = await tab.inject('/edit')
  const inputs = Array.from(page.body.matchAll(/name="(.*?)" value="(.*?)"/g), match =>
    match.slice(1)
  )
  const [, firstBox] = page.body.match(/"checkbox" name="(.*?)"/)
  const saved = await tab.post('/books/7/authors', [...inputs, [firstBox, 'on']])
  t.strictSame(saved.json(), [{ id: 9, name: 'Bo', remove: false }])
})

t.test("an upload's name and type", async t => {
  const tab = await tabWith(t, "An upload's name and type", { setUp: useZod })
  const wrongType = await tab.post('/covers', withCover('Dune', fileOf(10, 'text/html')))
  t.strictSame(wrongType.deferred.form, {
    values: { title: 'Dune' },
    errors: { cover: ['Choose a PNG or JPEG image'] }
  })
  const chosen = await tab.post('/covers', withCover('Dune', fileOf(10, 'image/png')))
  t.equal(chosen.body, 'Got cover.png, 10 bytes')
})

t.test('an upload over the size limit', async t => {
  const tab = await tabWith(t, 'An upload over the size limit')
  await tab.inject('/covers/new')
  const upload = bytes => tab.post('/covers', withCover('Dune', fileOf(bytes, 'image/png')))
  const { url, deferred } = await upload(200_000)
  t.equal(url, '/covers/new')
  t.strictSame(deferred.form, {
    values: { title: 'Dune' },
    errors: { cover: ['Choose a file under 100 kB'] }
  })
  t.equal((await upload(10)).body, 'Saved')
})

t.test('an error thrown below the handler', async t => {
  async function createBook(fields) {
    if (fields.title === 'Crash') throw new Error('The database is down')
    z.object({ title: z.string().min(3, 'Too short') }).parse(fields)
  }
  const tab = await tabWith(t, 'An error thrown below the handler', { scope: { createBook } })
  const { url, deferred } = await tab.post('/books', { title: 'D' })
  t.equal(url, '/books/new')
  t.strictSame(deferred, { form: { values: { title: 'D' }, errors: { title: ['Too short'] } } })
  t.equal((await tab.post('/books', { title: 'Crash' })).statusCode, 500)
  t.equal((await tab.post('/books', { title: 'Dune' })).url, '/books')
})

t.test('a stale CSRF token', async t => {
  const tab = await tabWith(t, 'A stale CSRF token', {
    setUp: app => app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
  })
  const { url, deferred } = await tab.post('/books', { _csrf: 'stale', title: 'Dune' })
  t.equal(url, '/books/new')
  t.strictSame(deferred.form.values, { title: 'Dune' })
  t.match(deferred.form.errors, { '': [/expired/] })
  const forged = await tab.post('/books', { title: 'Forged' }, { 'sec-fetch-site': 'cross-site' })
  t.equal(forged.statusCode, 403)
})

t.test('a session that expired', async t => {
  const findUser = async ({ password }) => password === 'right' && { id: 1 }
  const edit = { title: 'Dune', email: 'publisher@example.com' }
  const actionOn = page => page.body.match(/action="(.*?)"/)[1]
  async function editPage(t) {
    const views = { 'login.ejs': under('A session that expired')[1] }
    const tab = await tabWith(t, 'A session that expired', { scope: { findUser }, views })
    await tab.inject('/books/7/edit')
    return tab
  }

  t.test('the edit returns to its own page, and stays out of the sign-in form', async t => {
    const tab = await editPage(t)
    const first = await tab.post('/books/7', edit)
    t.match(first.body, /type="email" value=""/)
    const second = await tab.post(actionOn(first), { email: 'ann@example.com', password: 'wrong' })
    t.match(second, { statusCode: 401, body: /Wrong email.*value="ann@example.com"/s })

    const { url, deferred } = await tab.post(actionOn(second), { password: 'right' })
    t.equal(url, '/books/7/edit')
    t.strictSame(deferred, { form: { values: edit, errors: {} } })
    t.equal((await tab.post('/books/7', edit)).body, 'Saved')
  })

  t.test("another site's form is not kept", async t => {
    const tab = await editPage(t)
    const headers = {
      referer: 'https://other.example/books/7/edit',
      'sec-fetch-site': 'cross-site'
    }
    const signIn = await tab.post('/books/7', edit, headers)
    const { url, deferred } = await tab.post(actionOn(signIn), { password: 'right' })
    t.strictSame({ url, deferred }, { url: '/', deferred: {} })
  })
})

t.test('a search form sent by GET', async t => {
  const tab = await tabWith(t, 'A search form sent by GET')
  const cases = [
    { year: 'soon', statusCode: 400, invalid: true },
    { year: '1965', statusCode: 200, invalid: false }
  ]
  for (const { year, statusCode, invalid } of cases) {
    const page = await tab.inject(`/search?year=${year}`)
    t.equal(page.statusCode, statusCode, year)
    t.hasStrict(page.json().form.fields.year, { value: year, invalid }, year)
  }
  t.strictSame((await tab.inject('/books')).deferred, {})
})

t.test("a schema's own wording, and a number that may be left empty", async t => {
  const [code] = under('Your own wording in JSON Schema')
  const { app, body } = await runCode(code, { Fastify }, '{ app, body }')
  t.teardown(() => app.close())
  await app.register(fastifyFormbody).register(fastifyCookie)
  await app.register(fastifyDeferred, { secret: SECRET, htmlForms: true })
  const config = { deferForm: '/books/new' }
  app.post('/books', { schema: { body }, config }, request => request.body)

  const post = fields => formTab(app).post('/books', fields)
  t.strictSame((await post({ title: '', year: 'soon' })).deferred.form.errors, {
    title: ['Give the book a title'],
    year: ['Give a year, or leave this empty']
  })
  t.strictSame((await post({ title: 'Dune', year: '' })).json(), { title: 'Dune' })
  t.strictSame((await post({ title: 'Dune', year: '1965' })).json(), { title: 'Dune', year: 1965 })
})

t.test('translation', async t => {
  const tab = await tabWith(t, 'Translation', {
    plugins: [],
    last: app => app.post('/books', formRoute, () => 'Saved')
  })
  const cases = [
    { fields: { title: 'D' }, language: 'de-DE,en', errors: { title: ['Mindestens 3 Zeichen'] } },
    { fields: { year: '1' }, language: 'de', errors: { title: ['Bitte ausfüllen'] } },
    {
      fields: { title: 'Dune', year: 'x' },
      language: 'de',
      errors: { year: ['Enter a whole number'] }
    },
    { fields: { title: 'D' }, errors: { title: ['Enter at least 3 characters'] } }
  ]
  for (const { fields, language, errors } of cases) {
    const { deferred } = await tab.post('/books', fields, { 'accept-language': language })
    t.strictSame(deferred.form.errors, errors, `${JSON.stringify(fields)} in ${language}`)
  }
})

t.test('Valibot', async t => {
  const tab = await tabWith(t, 'Valibot')
  const { deferred } = await tab.post('/books', { title: '', year: '1965' })
  t.strictSame(deferred.form.errors, { title: ['Fill in this field'] })
  const saved = await tab.post('/books', { title: 'Dune', year: '1965' })
  t.strictSame(saved.json(), { title: 'Dune', year: 1965 })
})

const book = { title: 'Q&amp;A "1"', signed: 1, authors: [{ name: 'Ann' }] }

async function expectEditForm(t, tab) {
  const stored = (await tab.inject('/books/7/edit')).body
  t.match(stored, /name="title" value="Q&amp;amp;A (&quot;|&#34;)1/)
  t.match(stored, /name="authors\[0\]\[name\]" value="Ann"/)
  t.match(stored, /name="signed" checked/)

  const { body } = await tab.post('/books/7', { title: '<D', 'authors[0][name]': 'Bo' })
  t.match(body, /value="&lt;D"\s+aria-invalid="true" aria-describedby="field-title-error"/)
  t.match(body, /id="field-title-error">Enter at least 3 characters/)
  t.match(body, /value="Bo"/)
  t.notMatch(body, /checked/)
}

t.test('a form in Nunjucks', async t => {
  const root = t.testdir({ 'edit.njk': under('A form in Nunjucks')[0] })
  const { app } = await build(t, {
    view: false,
    options: { htmlForms: true },
    async after(app) {
      await app.register(fastifyFormbody).register(fastifyView, { engine: { nunjucks }, root })
      app.get('/books/7/edit', (request, reply) =>
        reply.view('edit.njk', { form: reply.deferredForm({ defaults: book }) })
      )
      app.post('/books/7', formRoute, () => 'Saved')
    }
  })
  await expectEditForm(t, formTab(app))
})

t.test('a form in JSX', async t => {
  const { code } = transformSync(under('A form in JSX')[0], {
    loader: 'jsx',
    format: 'cjs',
    jsx: 'automatic',
    jsxImportSource: '@kitajs/html'
  })
  const { tab } = await recipeApp(t, {
    code: [code],
    scope: { books: new Map([['7', book]]), require: createRequire(import.meta.url) },
    last(app) {
      app.post('/books/7', formRoute, (request, reply) =>
        reply.deferMessage('success', request.body.title).redirect('/books/7/edit', 303)
      )
    }
  })
  await expectEditForm(t, tab)
  t.match((await tab.post('/books/7', { title: '<b>' })).body, /role="status">&lt;b/)
})
