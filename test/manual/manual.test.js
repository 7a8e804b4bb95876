import assert from 'node:assert/strict'
import { existsSync, readFileSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import fastifyCookie from '@fastify/cookie'
import fastifyFormbody from '@fastify/formbody'
import fastifyPassport from '@fastify/passport'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import handlebars from 'handlebars'
import nunjucks from 'nunjucks'
import { Strategy } from 'passport-local'
import pug from 'pug'
import t from 'tap'
import { build } from '../support/app.js'
import { urlEncoded } from '../support/bodies.js'
import { Browser } from '../support/browser.js'
import { codeUnder, runCode } from '../support/recipes.js'
import { launch, root } from '../support/run.js'

t.test("the README's example runs as written", async t => {
  const [, code, template] = codeUnder('fastify-deferred', 'README.md')
  const server = await launch(
    process.execPath,
    ['--input-type=module', '--eval', code],
    /http:\S+(?=\n)/,
    { env: { PORT: '0' }, cwd: t.testdir({ 'page.ejs': template }) }
  )
  t.teardown(() => server.stop())

  const browser = new Browser(server.match)
  const post = title => browser.go('/', undefined, { method: 'POST', ...urlEncoded({ title }) })
  t.match(
    (await browser.go((await post('<D')).location)).body,
    /value="&lt;D"> must NOT have fewer/
  )
  const { location } = await post('Dune')
  t.match((await browser.go(location)).body, /<p>Saved Dune/)
  t.notMatch((await browser.go(location)).body, /Saved/)
})

const books = new Map([['7', { title: 'Dune', signed: true, genres: ['crime'] }]])

/** An app with the first code block under each of these headings. */
async function appWith(t, ...places) {
  const { app } = await build(t, {
    view: false,
    async before(app) {
      await app.register(fastifyView, {
        engine: { ejs },
        root: t.testdir({ 'book-form.ejs': codeUnder('Forms', 'docs/forms.md')[1] })
      })
    },
    async after(app) {
      await app.register(fastifyFormbody)
      for (const place of places) {
        await runCode(codeUnder(...place)[0], {
          app,
          books,
          findUser: async ({ password }) => password === 'right' && { id: 1 }
        })
      }
    }
  })
  return app
}

t.test('the examples of the page on forms', async t => {
  const tab = openTab(
    await appWith(t, ['Forms', 'docs/forms.md'], ['Errors that the handler finds', 'docs/forms.md'])
  )
  const post = (url, pairs) => tab.inject({ method: 'POST', url, ...urlEncoded(pairs) })
  const ticked = ({ body }) => body.match(/checked|(?<=selected>)\w+/g)
  t.strictSame(ticked(await tab.inject('/books/7/edit')), ['checked', 'crime'])
  t.equal(ticked(await post('/books/7', { title: '' })), null)
  t.strictSame(ticked(await post('/books/7', { title: '', signed: 'on', genres: 'poetry' })), [
    'checked',
    'poetry'
  ])
  const page = await post('/books/7', [
    ['title', ''],
    ['genres', 'crime'],
    ['genres', 'poetry']
  ])
  t.match(
    [ticked(page), page.body],
    [['crime', 'poetry'], /<a href="#field-title">must NOT have fewer.*id="field-title"/s]
  )
  t.match(await post('/authors', { name: 'Ann' }), {
    url: '/books/7/edit',
    deferred: { form: { values: { name: 'Ann' }, errors: { name: ['That name is taken'] } } }
  })
})

t.test("a schema's own wording, and a number that may be left empty", async t => {
  const [app, body] = await runCode(
    codeUnder('Your own wording', 'docs/forms.md')[0],
    { Fastify },
    '[app, body]'
  )
  t.teardown(() => app.close())
  await app
    .register(fastifyFormbody)
    .register(fastifyCookie)
    .register(fastifyDeferred, { secret: 's'.repeat(32) })
  app.post(
    '/books',
    { schema: { body }, config: { deferForm: '/books/new' } },
    request => request.body
  )

  const post = fields =>
    openTab(app).inject({ method: 'POST', url: '/books', payload: new URLSearchParams(fields) })
  t.strictSame((await post({ title: '', year: 'soon' })).deferred.form.errors, {
    title: ['Give the book a title'],
    year: ['Give a year, or leave this empty']
  })
  t.strictSame(
    [
      (await post({ title: 'Dune', year: '' })).json().year,
      (await post({ title: 'Dune', year: '1965' })).json().year
    ],
    ['', 1965]
  )
})

t.test('the recipe for templates, registered ahead of the plugin or after it', async t => {
  const start = process.cwd()
  process.chdir(
    t.testdir({
      views: {
        'layout.ejs': `${codeUnder('Showing messages')[0]}<%- body %>`,
        'books.ejs': '<%= deferred.messages.length %> new'
      }
    })
  )
  t.teardown(() => process.chdir(start))
  for (const when of ['before', 'after']) {
    const { app } = await build(t, {
      view: false,
      async [when](app) {
        await runCode(codeUnder('Templates and HTML forms')[0], { app })
        app.post('/books', (request, reply) =>
          reply.deferMessage('success', request.body.title).redirect('/books', 303)
        )
      }
    })
    t.match(
      (
        await openTab(app).inject({
          method: 'POST',
          url: '/books',
          payload: new URLSearchParams({ title: 'Dune' })
        })
      ).body,
      /data-deferred>Dune<.*1 new/s,
      when
    )
  }
})

t.test('the examples of the page on testing', async t => {
  const app = await appWith(t, ['Forms', 'docs/forms.md'], ['A message from `fetch`'])
  for (const heading of ['Testing your app', 'A form that is sent back', 'Two tabs, and scripts']) {
    await t.resolves(runCode(codeUnder(heading, 'docs/testing.md')[0], { app, assert }))
  }
})

t.test('the recipes for messages, signing in and Handlebars', async t => {
  const tab = openTab(await appWith(t, ['Sign-in and sign-out'], ['API', 'docs/api.md']))
  t.strictSame((await tab.inject({ method: 'POST', url: '/books' })).json(), [
    { level: 'success', text: 'Saved' },
    { level: 'warning', text: 'No cover yet' }
  ])
  t.match(await tab.inject('/admin'), {
    url: '/login',
    deferred: { messages: [{ text: 'Please sign in first' }] }
  })
  const { headers } = await tab.inject({ url: '/admin', headers: { 'hx-request': 'true' } })
  t.match(await tab.inject(headers['hx-redirect']), {
    url: '/login',
    deferred: { messages: [{ text: 'Please sign in first' }] }
  })

  const signIn = password =>
    tab.inject({
      method: 'POST',
      url: '/login',
      body: new URLSearchParams({ name: 'Ann', password })
    })
  t.strictSame((await signIn('wrong')).deferred.form, {
    values: { name: 'Ann' },
    errors: { '': ['Wrong name or password'] }
  })
  t.match(await signIn('right'), {
    body: 'The admin page',
    deferred: { messages: [{ text: 'Welcome' }] }
  })
  const { deferred } = await tab.inject({ method: 'POST', url: '/logout' })
  t.equal(
    handlebars.compile(codeUnder('Showing messages')[1])({ deferred }),
    '<p class="message info" data-deferred>You have signed out</p>\n'
  )
})

t.test('the layouts for Pug and Nunjucks', async t => {
  const [, , pugLayout, nunjucksLayout] = codeUnder('Showing messages')
  const folder = t.testdir({ 'layout.pug': pugLayout, 'layout.njk': nunjucksLayout })
  for (const [engine, file] of [
    [{ pug }, 'layout.pug'],
    [{ nunjucks }, 'layout.njk']
  ]) {
    const { browser } = await build(t, {
      view: false,
      before: app => app.register(fastifyView, { engine, root: folder })
    })
    const url = await browser.redirectAfter((request, reply) => {
      reply.deferMessage('info', '<b>')
    })
    const show = async () =>
      (await browser.go(url, (request, reply) => reply.view(file))).body.trim()
    t.match(
      [await show(), await show()],
      [/^<p class="message info" data-deferred[^>]*>&lt;b&gt;<\/p>$/, /^$/],
      file
    )
  }
})

t.test('the recipe for Passport', async t => {
  const passport = new fastifyPassport.Authenticator()
  passport.use(new Strategy((name, password, done) => done(null, false, 'Wrong password')))
  const { browser } = await build(t, {
    plugins: [],
    async after(app) {
      await app.register(passport.initialize()).register(passport.secureSession())
      await runCode(codeUnder('With Passport', 'docs/flash.md')[0], { app, passport })
    }
  })
  const { location } = await browser.go('/login', undefined, {
    method: 'POST',
    payload: { username: 'Ann', password: 'wrong' }
  })
  t.strictSame(
    [location, await browser.json(location), await browser.json(location)],
    ['/login', ['Wrong password'], []]
  )
})

t.test("the manual's links lead somewhere", async t => {
  const anchorsOf = file =>
    Array.from(readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm), ([, text]) =>
      text
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-')
    )
  const pages = [
    join(root, 'README.md'),
    ...readdirSync(join(root, 'docs'))
      .filter(name => name.endsWith('.md'))
      .map(name => join(root, 'docs', name))
  ]
  const broken = pages.flatMap(page =>
    Array.from(readFileSync(page, 'utf8').matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g))
      .filter(([, path, anchor]) => {
        const file = path === '' ? page : join(dirname(page), path)
        return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor))
      })
      .map(([link]) => `${page}: ${link}`)
  )
  t.strictSame(broken, [])
})
