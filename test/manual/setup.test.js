// The examples for setting up, deploying and switching run as they are written.
import fastifyCookie from '@fastify/cookie'
import fastifyPassport from '@fastify/passport'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { Strategy } from 'passport-local'
import t from 'tap'
import { SECRET, build } from '../support/app.js'
import { formTab, recipeApp } from '../support/recipe-app.js'
import { codeUnder, runCode } from '../support/recipes.js'

Object.assign(process.env, {
  MESSAGE_SECRET: SECRET,
  SESSION_SECRET: SECRET,
  SESSION_KEY: 'ab'.repeat(32)
})

const SAVED = [{ level: 'success', text: 'Saved' }]
const ROUTES = `
  app.post('/books', (_, reply) => reply.deferMessage('success', 'Saved').redirect('/books', 303))
  app.get('/books', (_, reply) => reply.deferredMessages())`

function newApp(t) {
  const app = Fastify()
  t.teardown(() => app.close())
  return app
}

async function expectMessageOnce(t, app) {
  const tab = formTab(app)
  t.strictSame((await tab.inject({ method: 'POST', url: '/books' })).json(), SAVED)
  t.strictSame((await tab.inject('/books')).json(), [])
}

const setUps = ['Without sessions', 'With `@fastify/session`', 'With `@fastify/secure-session`']
for (const heading of setUps) {
  t.test(heading, async t => {
    const app = newApp(t)
    await runCode(codeUnder(heading, 'setup')[0] + ROUTES, { app })
    await expectMessageOnce(t, app)
  })
}

t.test('a plugin file for @fastify/autoload', async t => {
  const [plugin, load] = codeUnder('@fastify/autoload', 'setup')
  const dirname = t.testdir({
    plugins: { 'deferred.js': plugin },
    routes: { 'books.js': `export default async function (app) {${ROUTES}}` }
  })
  const app = newApp(t)
  await runCode(load, { app, dirname })
  await expectMessageOnce(t, app)
})

t.test('templates, registered ahead of the plugin or after it', async t => {
  const start = process.cwd()
  const views = {
    'layout.ejs': `${codeUnder('Showing messages', 'messages')[0]}<%- body %>`,
    'books.ejs': '<%= deferred.messages.length %> new'
  }
  process.chdir(t.testdir({ views }))
  t.teardown(() => process.chdir(start))

  async function addRecipe(app) {
    await runCode(codeUnder('Templates and HTML forms', 'setup')[0], { app })
    app.post('/books', (request, reply) =>
      reply.deferMessage('success', request.body.title).redirect('/books', 303)
    )
  }
  for (const when of ['before', 'after']) {
    const { app } = await build(t, { view: false, [when]: addRecipe })
    const { body } = await formTab(app).post('/books', { title: 'Dune' })
    t.match(body, /data-deferred>Dune<.*1 new/s, when)
  }
})

t.test("helmet's referrer policy lets a form find its page", async t => {
  const { tab } = await recipeApp(t, {
    code: codeUnder('helmet', 'deploying'),
    last(app) {
      const schema = { body: { type: 'object', required: ['title'] } }
      app.post('/books', { schema, config: { deferForm: true } }, () => 'Saved')
    }
  })
  await tab.inject('/books/new')
  t.equal((await tab.post('/books', { title: '' })).url, '/books/new')
})

t.test('cookies for an iframe', async t => {
  const app = newApp(t)
  await app.register(fastifyCookie)
  const [code] = codeUnder('Iframes and cookie attributes', 'deploying')
  await runCode(code + ROUTES, { app, fastifyDeferred, secret: SECRET })
  const { cookies } = await app.inject({ method: 'POST', url: '/books' })
  t.match(cookies, [{ sameSite: 'None', secure: true, partitioned: true, httpOnly: true }])
})

t.test('changing the secret', async t => {
  const [code] = codeUnder('Cookies', 'storage')
  async function appWith(newSecret, oldSecret) {
    const app = newApp(t)
    await app.register(fastifyCookie)
    await runCode(code + ROUTES, { app, fastifyDeferred, newSecret, oldSecret })
    return { app }
  }
  const before = await appWith(SECRET, SECRET)
  const after = await appWith('n'.repeat(32), SECRET)

  const { headers, cookies } = await before.app.inject({ method: 'POST', url: '/books' })
  const [{ name, value }] = cookies
  const page = await after.app.inject({ url: headers.location, cookies: { [name]: value } })
  t.strictSame(page.json(), SAVED)
})

t.test('Passport', async t => {
  const passport = new fastifyPassport.Authenticator()
  passport.use(new Strategy((name, password, done) => done(null, false, 'Wrong password')))
  const { browser } = await build(t, {
    plugins: [],
    async after(app) {
      await app.register(passport.initialize()).register(passport.secureSession())
      await runCode(codeUnder('With Passport', 'flash')[0], { app, passport })
    }
  })
  const payload = { username: 'Ann', password: 'wrong' }
  const { location } = await browser.go('/login', undefined, { method: 'POST', payload })
  t.equal(location, '/login')
  t.strictSame(await browser.json(location), ['Wrong password'])
  t.strictSame(await browser.json(location), [])
})

t.test('status messages', async t => {
  const { tab } = await recipeApp(t, {
    plugins: [],
    code: codeUnder('Switching from Catalyst::Plugin::StatusMessage', 'status-message'),
    views: { 'books.ejs': '<%= status_msg %>|<%= error_msg %>' }
  })
  t.equal((await tab.post('/books/7/delete')).body, 'Book deleted|')
})

t.test('flash notes', async t => {
  const [routes, template] = codeUnder('Switching from Dancer::Plugin::FlashNote', 'flash-note')
  const { tab } = await recipeApp(t, {
    plugins: [],
    code: [routes],
    views: { 'books.ejs': template },
    last: app => app.get('/books', (request, reply) => reply.view('books.ejs'))
  })
  t.equal((await tab.post('/books')).body, '<p>No cover yet</p>\n')
  t.equal((await tab.inject('/books')).body, '\n')
})
