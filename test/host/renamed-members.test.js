// Each test runs on a copy of Fastify or a session plugin in which one private member is renamed.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import fastifyCookie from '@fastify/cookie'
import fastifySession from '@fastify/session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { SECRET, listen } from '../support/app.js'
import { Browser } from '../support/browser.js'
import { editedCopy } from '../support/copies.js'
import { root } from '../support/run.js'
import { senders } from '../support/senders.js'
import { SlowStore } from '../support/store.js'
import { installedVersion, needs } from '../support/versions.js'

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

const withRenamedSymbol = (t, name) =>
  editedCopy(t, 'fastify', { 'lib/symbols.js': [`'${name}'`, "'renamed'"] })

function makeApp(t, makeServer, options) {
  const warnings = []
  const stream = { write: line => warnings.push(JSON.parse(line)) }
  const app = makeServer({ logger: { level: 'warn', stream }, ...options })
  t.teardown(() => app.close())
  app.register(fastifyCookie)
  const ourWarnings = () => warnings.filter(({ err }) => err?.code === 'FST_DEFERRED_INCOMPATIBLE')
  return { app, ourWarnings }
}

async function start(t, makeServer, plugin = fastifyDeferred) {
  const made = makeApp(t, makeServer)
  const session = { secret: SECRET, store: new SlowStore(), cookie: { secure: false } }
  await made.app.register(fastifySession, session).register(plugin)
  return made
}

const save = (request, reply) => reply.deferred('a', 1).redirect('/next')

t.test(
  "without the route's context, the start stops and names the member and versions",
  async t => {
    const renamed = withRenamedSymbol(t, 'fastify.context')
    const fastifyVersion = installedVersion('fastify')
    for (const [name, { plugin }] of Object.entries(senders)) {
      const error = await start(t, renamed, plugin).catch(error => error)
      t.equal(error.code, 'FST_DEFERRED_INCOMPATIBLE', name)
      for (const part of [`fastify-deferred ${version} `, '"fastify.context"', fastifyVersion]) {
        t.match(error.message, part)
      }
    }
  }
)

t.test('so it does without a member of that context', async t => {
  const renamed = editedCopy(t, 'fastify', {
    'lib/context.js': ['this.attachValidation =', 'this.attachesErrors =']
  })
  const expected = { code: 'FST_DEFERRED_INCOMPATIBLE', message: /context\.attachValidation/ }
  await t.rejects(start(t, renamed), expected)
})

t.test('a renamed member that we only use to check the others does no harm', async t => {
  const { app, ourWarnings } = await start(t, withRenamedSymbol(t, 'fastify.Request'))
  app.get('/save', save).get('/next', (request, reply) => reply.allDeferred())
  const browser = new Browser(app)
  const arrived = await browser.json((await browser.go('/save')).location)
  t.strictSame({ arrived, warnings: ourWarnings() }, { arrived: { a: 1 }, warnings: [] })
})

t.test("without the next error handler, an error handler's message still arrives", async t => {
  const { app, ourWarnings } = await start(
    t,
    withRenamedSymbol(t, 'fastify.reply.nextErrorHandler')
  )
  const errorHandler = (_error, request, reply) => save(request, reply)
  app.get('/fails', { errorHandler }, () => Promise.reject(new Error('No')))
  app.get('/next', (request, reply) => reply.allDeferred())

  const browser = new Browser(app)
  for (const visit of ['first', 'second']) {
    t.strictSame(await browser.json((await browser.go('/fails')).location), { a: 1 }, visit)
  }
  t.match(ourWarnings(), { length: 1, 0: { msg: /"fastify\.reply\.nextErrorHandler"/ } })
})

t.test('without the timer, a held reply still times out', needs('handlerTimeout'), async t => {
  const { app, ourWarnings } = await start(t, withRenamedSymbol(t, 'fastify.request.timeoutTimer'))
  const hang = async (request, reply) => {
    if (reply.statusCode < 400) await new Promise(() => {})
  }
  app.get('/save', { handlerTimeout: 150, onSend: hang }, save)

  const browser = new Browser(await listen(app))
  for (const visit of ['first', 'second']) t.equal((await browser.go('/save')).status, 503, visit)
  t.match(ourWarnings(), { length: 1, 0: { msg: /"fastify\.request\.timeoutTimer"/ } })
})

t.test("without Fastify's own object of headers, messages still arrive", async t => {
  const { app, ourWarnings } = await start(t, withRenamedSymbol(t, 'fastify.reply.headers'))
  app.get('/save', save).get('/next', (request, reply) => reply.allDeferred())
  const browser = new Browser(app)
  t.strictSame(await browser.json((await browser.go('/save')).location), { a: 1 })
  t.match(ourWarnings(), { length: 1, 0: { msg: /"fastify\.reply\.headers"/ } })
})

t.test("without a cookie session's options, messages still arrive", async t => {
  const secureSession = editedCopy(t, '@fastify/secure-session', {
    'index.js': ["Symbol('cookie options')", "Symbol('renamed')"]
  })
  const { app, ourWarnings } = makeApp(t, Fastify)
  await app.register(secureSession, { key: Buffer.alloc(32, 1) }).register(fastifyDeferred)
  app.get('/save', save).get('/next', (request, reply) => reply.allDeferred())

  const browser = new Browser(app)
  t.strictSame(await browser.json((await browser.go('/save')).location), { a: 1 })
  t.match(ourWarnings(), { length: 1, 0: { msg: /"cookie options"/ } })
})
