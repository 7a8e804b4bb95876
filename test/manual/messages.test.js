// The examples of the guide to messages run as they are written.
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import handlebars from 'handlebars'
import nunjucks from 'nunjucks'
import pug from 'pug'
import t from 'tap'
import { build, listen } from '../support/app.js'
import { recipeApp } from '../support/recipe-app.js'
import { codeUnder } from '../support/recipes.js'

const under = heading => codeUnder(heading, 'messages')
const textsOn = page => (page.deferred.messages ?? []).map(({ text }) => text)

t.test('messages arrive in order, once', async t => {
  const { tab } = await recipeApp(t, { code: under('Messages') })
  t.strictSame((await tab.post('/books')).json(), [
    { level: 'success', text: 'Saved' },
    { level: 'warning', text: 'No cover yet' }
  ])
  t.strictSame((await tab.inject('/books')).json(), [])
})

t.test('the layouts escape a message, and show it once', async t => {
  const [, forHandlebars, forPug, forNunjucks] = under('Showing messages')
  const root = t.testdir({ 'a.hbs': forHandlebars, 'a.pug': forPug, 'a.njk': forNunjucks })
  const engines = { 'a.hbs': { handlebars }, 'a.pug': { pug }, 'a.njk': { nunjucks } }
  for (const [file, engine] of Object.entries(engines)) {
    const { browser } = await build(t, {
      view: false,
      before: app => app.register(fastifyView, { engine, root })
    })
    const url = await browser.redirectAfter((request, reply) => {
      reply.deferMessage('info', '<b>')
    })
    const show = async () => (await browser.go(url, (_, reply) => reply.view(file))).body.trim()
    t.match(await show(), /^<p class="message info" data-deferred[^>]*>&lt;b&gt;<\/p>$/, file)
    t.equal(await show(), '', `${file}, on reload`)
  }
})

t.test("levels as Bootstrap's classes", async t => {
  const messages = ['debug', 'info', 'success', 'warning', 'error'].map(level => ({ level }))
  const html = ejs.render(under("Levels as Bootstrap's classes")[0], { deferred: { messages } })
  const classes = html.match(/(?<=alert-)\w+/g)
  t.strictSame(classes, ['secondary', 'info', 'success', 'warning', 'danger'])
})

t.test('an Undo link', async t => {
  const [route, layout] = under('An Undo link')
  const { tab } = await recipeApp(t, {
    code: [route],
    scope: { moveToBin: async id => ({ id, title: 'Dune' }) },
    views: { 'books.ejs': layout },
    last(app) {
      app.get('/books', (request, reply) => reply.view('books.ejs'))
      app.post('/books/:id/restore', (request, reply) =>
        reply.deferMessage('success', `Restored ${request.params.id}`).redirect('/books', 303)
      )
    }
  })
  const deleted = await tab.post('/books/7/delete')
  t.match(deleted.body, /Deleted Dune/)
  const restored = await tab.post(deleted.body.match(/action="(.*?)"/)[1])
  t.match(restored.body, /Restored 7/)
  t.notMatch(restored.body, /Undo/)
})

t.test('no success message when the work fails', async t => {
  const [addedLast, addedFirst] = under('No success message when the work fails')
  async function saveOrder({ fails }) {
    if (fails) throw new Error('The database is down')
  }
  const cases = [
    { label: 'added after the work', code: addedLast, afterFailure: [] },
    { label: 'added ahead of the work', code: addedFirst, afterFailure: ['Nothing was saved'] }
  ]
  for (const { label, code, afterFailure } of cases) {
    const { tab } = await recipeApp(t, { code: [code], scope: { saveOrder } })
    t.strictSame(textsOn(await tab.post('/orders', { fails: '' })), ['Order saved'], label)
    t.strictSame(textsOn(await tab.post('/orders', { fails: 'yes' })), afterFailure, label)
    t.strictSame(textsOn(await tab.inject('/orders')), [], `${label}: nothing shows later`)
  }
})

t.test('after DELETE, fetch follows a 303 with GET and a 302 with DELETE', async t => {
  const [route] = under('Why redirects use 303')
  const cases = [
    { code: route, method: 'GET' },
    { code: route.replace(', 303', ''), method: 'DELETE' }
  ]
  for (const { code, method } of cases) {
    const { app } = await recipeApp(t, {
      code: [code],
      last: app => app.all('/books', request => request.method)
    })
    const response = await fetch(`${await listen(app)}/books/7`, { method: 'DELETE' })
    t.equal(await response.text(), method)
  }
})

t.test('sign-in and sign-out', async t => {
  const findUser = async ({ password }) => password === 'right' && { id: 1 }
  const { tab } = await recipeApp(t, { code: under('Sign-in and sign-out'), scope: { findUser } })
  const sentToSignIn = { url: '/login', deferred: { messages: [{ text: 'Please sign in first' }] } }
  t.match(await tab.inject('/admin'), sentToSignIn)
  const { headers } = await tab.inject({ url: '/admin', headers: { 'hx-request': 'true' } })
  t.match(await tab.inject(headers['hx-redirect']), sentToSignIn)

  const signIn = password => tab.post('/login', { name: 'Ann', password })
  t.strictSame((await signIn('wrong')).deferred.form, {
    values: { name: 'Ann' },
    errors: { '': ['Wrong name or password'] }
  })
  t.match(await signIn('right'), {
    body: 'The admin page',
    deferred: { messages: [{ text: 'Welcome' }] }
  })
  const { deferred } = await tab.post('/logout')
  t.strictSame(deferred.messages, [{ level: 'info', text: 'You have signed out' }])
})

t.test('other values', async t => {
  const { tab } = await recipeApp(t, { code: under('Other values') })
  t.strictSame((await tab.post('/books')).json(), { bookId: 7 })
  t.strictSame((await tab.inject('/books')).json(), {})
})

t.test('a message after a download', async t => {
  const { tab } = await recipeApp(t, { code: under('A message after a download') })
  await tab.inject('/books')
  t.equal((await tab.inject('/books.csv')).body, 'Dune\n')
  t.strictSame(textsOn(await tab.inject('/books')), ['Exported 1 book'])
  t.strictSame(textsOn(await tab.inject('/books')), [])
})
