// The tests that the guide to testing shows pass as they are written.
import fastifyCsrf from '@fastify/csrf-protection'
import t from 'tap'
import { recipeApp } from '../support/recipe-app.js'
import { codeUnder, runCode } from '../support/recipes.js'

const runExample = (heading, app) => runCode(codeUnder(heading, 'testing')[0], { app })

for (const heading of [
  'Testing your app',
  'A form that is sent back',
  'Two tabs, and `fetch` requests'
]) {
  t.test(heading, async t => {
    const [, routes, template] = codeUnder('Forms', 'forms')
    const { app } = await recipeApp(t, {
      code: [routes, codeUnder('A message from `fetch`', 'browser')[0]],
      scope: { books: new Map([['7', { title: 'Emma' }]]) },
      views: { 'book-form.ejs': template }
    })
    await t.resolves(runExample(heading, app))
  })
}

t.test('an upload', async t => {
  const books = new Map([['7', { title: 'Emma' }]])
  const body = { type: 'object', properties: { title: { type: 'string' }, cover: {} } }

  function addRoutes(app) {
    app.get('/books/7/edit', () => 'The form')
    app.post('/books/7', { schema: { body }, config: { deferForm: true } }, (request, reply) => {
      books.set('7', { ...books.get('7'), ...request.body })
      return reply.redirect('/books', 303)
    })
  }

  const [registerMultipart] = codeUnder('A file', 'forms')
  const { app } = await recipeApp(t, { code: [registerMultipart], last: addRoutes })
  await t.resolves(runCode(codeUnder('An upload', 'testing')[0], { app, books }))
})

t.test('signing in and sending a CSRF token', async t => {
  const showForm = (request, reply) =>
    reply.type('text/html').send(`<input name="_csrf" value="${reply.generateCsrf()}">`)

  async function requireSignIn(request, reply) {
    if (!request.session.userId) return reply.code(401).send()
  }

  async function setUp(app) {
    await app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
    const preValidation = app.csrfProtection
    app.get('/login', showForm)
    app.post('/login', { preValidation }, async (request, reply) => {
      await request.session.regenerate()
      if (request.body.password === 'correct horse') request.session.userId = 1
      return reply.redirect('/books', 303)
    })
    app.get('/books/7/edit', { onRequest: requireSignIn }, showForm)
    app.post('/books/7', { onRequest: requireSignIn, preValidation }, (request, reply) =>
      reply.deferMessage('success', 'Saved').redirect('/books', 303)
    )
  }

  const { app, tab } = await recipeApp(t, { setUp })
  t.equal((await tab.post('/login', { password: 'correct horse' })).statusCode, 403)
  await t.resolves(runExample('Signing in and sending a CSRF token', app))
})
