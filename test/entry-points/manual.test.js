import assert from 'node:assert/strict'
import { existsSync, readFileSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import fastifyCookie from '@fastify/cookie'
import fastifyFormbody from '@fastify/formbody'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import handlebars from 'handlebars'
import t from 'tap'
import { build, render } from '../support/app.js'
import { urlEncoded } from '../support/bodies.js'
import { Browser } from '../support/browser.js'
import { codeUnder, runCode } from '../support/recipes.js'
import { launch, root } from '../support/run.js'

t.test("the README's example runs as written", async t => {
  const [, code] = readFileSync(join(root, 'README.md'), 'utf8').match(/```js\n(.*?)```/s)
  const server = await launch(process.execPath, ['--input-type=module', '--eval', code], /http:\S+(?=\n)/, { env: { PORT: '0' } })
  t.teardown(() => server.stop())

  const browser = new Browser(server.match)
  const { location } = await browser.go('/books', undefined, { method: 'POST' })
  t.strictSame([await browser.json(location), await browser.json(location)], [[{ level: 'success', text: 'Saved' }], []])
})

/** An app with the first code block under each of these headings. */
async function appWith (t, ...places) {
  const { app } = await build(t, {
    async after (app) {
      await app.register(fastifyFormbody)
      for (const place of places) await runCode(codeUnder(...place)[0], { app, findUser: async ({ password }) => password === 'right' && { id: 1 } })
      app.get('/books/new', render(codeUnder('Forms', 'docs/forms.md')[1]))
    }
  })
  return app
}

t.test('the examples of the page on forms', async t => {
  const tab = openTab(await appWith(t, ['Forms', 'docs/forms.md'], ['Errors that the handler finds', 'docs/forms.md']))
  const post = (url, pairs) => tab.inject({ method: 'POST', url, ...urlEncoded(pairs) })
  const ticked = ({ body }) => body.match(/checked|(?<=selected>)\w+/g)
  t.equal(ticked(await tab.inject('/books/new')), null)
  t.strictSame(ticked(await post('/books', { title: '', signed: 'on', tags: 'poetry' })), ['checked', 'poetry'])
  const page = await post('/books', [['title', ''], ['tags', 'crime'], ['tags', 'poetry']])
  t.match([ticked(page), page.body], [['crime', 'poetry'], /<p>must NOT have fewer/])
  t.match(await post('/authors', { name: 'Ann' }), { url: '/books/new', deferred: { form: { values: { name: 'Ann' }, errors: { name: ['That name is taken'] } } } })
})

t.test("a schema's own wording, and a number that may be left empty", async t => {
  const [app, body] = await runCode(codeUnder('Your own wording', 'docs/forms.md')[0], { Fastify }, '[app, body]')
  t.teardown(() => app.close())
  await app.register(fastifyFormbody).register(fastifyCookie).register(fastifyDeferred, { secret: 's'.repeat(32) })
  app.post('/books', { schema: { body }, config: { deferForm: '/books/new' } }, request => request.body)

  const post = fields => openTab(app).inject({ method: 'POST', url: '/books', payload: new URLSearchParams(fields) })
  t.strictSame((await post({ title: '', year: 'soon' })).deferred.form.errors, { title: ['Give the book a title'], year: ['Give a year, or leave this empty'] })
  t.strictSame([(await post({ title: 'Dune', year: '' })).json().year, (await post({ title: 'Dune', year: '1965' })).json().year], ['', 1965])
})

t.test('the recipe for templates, registered ahead of the plugin or after it', async t => {
  const start = process.cwd()
  process.chdir(t.testdir({ views: { 'layout.ejs': `${codeUnder('Showing messages')[0]}<%- body %>`, 'books.ejs': '<%= deferred.messages.length %> new' } }))
  t.teardown(() => process.chdir(start))
  for (const when of ['before', 'after']) {
    const { app } = await build(t, {
      view: false,
      async [when] (app) {
        await runCode(codeUnder('Templates and HTML forms')[0], { app })
        app.post('/books', (request, reply) => reply.deferMessage('success', request.body.title).redirect('/books', 303))
      }
    })
    t.match((await openTab(app).inject({ method: 'POST', url: '/books', payload: new URLSearchParams({ title: 'Dune' }) })).body, /data-deferred>Dune<.*1 new/s, when)
  }
})

t.test('the examples of the page on testing', async t => {
  const app = await appWith(t, ['Forms', 'docs/forms.md'], ['A message from `fetch`'])
  for (const heading of ['Testing your app', 'A form that is sent back', 'Two tabs, and scripts']) await t.resolves(runCode(codeUnder(heading, 'docs/testing.md')[0], { app, assert }))
})

t.test('the recipes for messages, signing in and Handlebars', async t => {
  const tab = openTab(await appWith(t, ['Sign-in and sign-out'], ['Messages', 'docs/api.md']))
  t.strictSame((await tab.inject({ method: 'POST', url: '/books' })).json(), [{ level: 'success', text: 'Saved' }, { level: 'warning', text: 'No cover yet' }])
  t.match(await tab.inject('/admin'), { url: '/login', deferred: { messages: [{ text: 'Please sign in first' }] } })
  const { headers } = await tab.inject({ url: '/admin', headers: { 'hx-request': 'true' } })
  t.match(await tab.inject(headers['hx-redirect']), { url: '/login', deferred: { messages: [{ text: 'Please sign in first' }] } })

  const signIn = password => tab.inject({ method: 'POST', url: '/login', body: new URLSearchParams({ name: 'Ann', password }) })
  t.strictSame((await signIn('wrong')).deferred.form, { values: { name: 'Ann' }, errors: { '': ['Wrong name or password'] } })
  t.match(await signIn('right'), { body: 'The admin page', deferred: { messages: [{ text: 'Welcome' }] } })
  const { deferred } = await tab.inject({ method: 'POST', url: '/logout' })
  t.equal(handlebars.compile(codeUnder('Showing messages')[1])({ deferred }), '<p class="message info" data-deferred>You have signed out</p>\n')
})

t.test("the manual's links lead somewhere", async t => {
  const anchorsOf = file => Array.from(readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm), ([, text]) => text.toLowerCase().replace(/[^\w -]/g, '').replaceAll(' ', '-'))
  const pages = [join(root, 'README.md'), ...readdirSync(join(root, 'docs')).filter(name => name.endsWith('.md')).map(name => join(root, 'docs', name))]
  const broken = pages.flatMap(page => Array.from(readFileSync(page, 'utf8').matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)).filter(([, path, anchor]) => {
    const file = path === '' ? page : join(dirname(page), path)
    return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor))
  }).map(([link]) => `${page}: ${link}`))
  t.strictSame(broken, [])
})
