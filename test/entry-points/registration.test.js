import fastifyCookie from '@fastify/cookie'
import fastifySecureSession from '@fastify/secure-session'
import mgcreaSession from '@mgcrea/fastify-session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { addSessions, build, runScript, thrown } from '../support/app.js'
import { Browser } from '../support/browser.js'

const plugins = {
  core: fastifyDeferred,
  flash: fastifyFlash,
  flashNote: fastifyFlashNote,
  statusMessage: fastifyStatusMessage
}

for (const [name, plugin] of Object.entries(plugins)) {
  t.test(`${name} needs a session plugin ahead of it`, async t => {
    const expected = {
      code: 'FST_DEFERRED_NO_SESSION',
      message: /register @fastify\/session .* before it/
    }
    const apps = {
      'without one': () => Fastify().register(plugin),
      'with one that comes later': () =>
        Fastify()
          .register(plugin)
          .register(async app => addSessions(app)),
      'with only a decorator': () => Fastify().decorateRequest('session', null).register(plugin)
    }
    for (const [label, makeApp] of Object.entries(apps)) {
      await t.rejects(makeApp().ready(), expected, label)
    }

    const renamed = Fastify()
      .register(fastifyCookie)
      .register(fastifySecureSession, { sessionName: 'other', key: Buffer.alloc(32) })
    await t.rejects(renamed.register(plugin).ready(), {
      code: expected.code,
      message: /has only a custom sessionName/
    })
  })
}

t.test('each entry point has its named export, for import and for require', async t => {
  const names = {
    '': 'fastifyDeferred',
    '/flash': 'fastifyFlash',
    '/flash-note': 'fastifyFlashNote',
    '/status-message': 'fastifyStatusMessage'
  }
  for (const [path, name] of Object.entries(names)) {
    const imported = await import(`fastify-deferred${path}`)
    t.type(imported[name], 'function', name)
    t.equal(imported[name], imported.default, name)
    t.equal(imported['module.exports'][name], imported.default, name)
  }
})

t.test('two entry points cannot share a name', async t => {
  const clashes = {
    'the same entry point twice': [[fastifyDeferred], [fastifyDeferred, { paramName: 'other' }]],
    'one query parameter': [[fastifyDeferred], [fastifyStatusMessage, { tokenParam: 'dpdid' }]],
    'one key prefix': [[fastifyDeferred], [fastifyStatusMessage, { sessionPrefix: 'dpd_' }]],
    'one template variable': [[fastifyDeferred], [fastifyFlashNote, { tokenName: 'deferred' }]],
    'one session key': [[fastifyFlash], [fastifyFlashNote, { sessionHashKey: 'flash' }]]
  }
  for (const [label, clash] of Object.entries(clashes)) {
    await t.rejects(build(t, { plugins: clash }), { code: 'FST_DEFERRED_CONFLICT' }, label)
  }
})

t.test('the plugin stays in its scope, and sibling scopes share their batches', async t => {
  const scope = async app => {
    await app.register(fastifyDeferred)
    app.get('/', runScript)
  }
  const { browser } = await build(t, {
    plugins: [],
    after: app => app.register(scope, { prefix: '/a' }).register(scope, { prefix: '/b' })
  })
  const url = await browser.defer({ n: 1 }, '/a')
  const query = url.replace('/next', '')
  const outside = await browser.json(`/outside${query}`, (request, reply) => ({
    method: typeof reply.deferred,
    query: request.query
  }))
  t.match(outside, { method: 'undefined', query: { dpdid: String } })
  t.strictSame(await browser.json(`/b${query}`), { n: 1 })
  t.strictSame(await browser.json(`/a${query}`), {})
})

t.test('a scope made before the plugin was registered gets it too', async t => {
  const { browser } = await build(t, {
    before: app =>
      app.register(async child => {
        child.get('/child', runScript)
      })
  })
  const url = await browser.defer({ n: 1 }, '/child')
  t.strictSame(await browser.json(url.replace('/next', '/child')), { n: 1 })
})

t.test("another plugin's decoration of send keeps working", async t => {
  const { browser } = await build(t, {
    after(app) {
      app.decorateReply('send', function (payload) {
        const own = Object.getPrototypeOf(this)
        return Object.getPrototypeOf(own).send.call(this.header('x-seen', 'yes'), payload)
      })
    }
  })
  const url = await browser.defer({ a: 1 })
  t.match(await browser.go(url), { body: '{"a":1}', headers: { 'x-seen': 'yes' } })
})

t.test('a hook ahead of the plugin can set values, and reply by itself', async t => {
  const { browser } = await build(t, {
    before(app) {
      app.addHook('onRequest', async (request, reply) => {
        if (request.headers.early === 'set') reply.deferred('early', true)
        if (request.headers.early === 'redirect') {
          return reply.deferred('early', true).redirect('/next')
        }
        if (request.headers.early === 'send') return reply.send('plain')
      })
    }
  })
  const early = value => ({ headers: { early: value } })
  const url = await browser.defer({ a: 1 })
  t.strictSame(await browser.json(url, undefined, early('set')), { a: 1, early: true })
  const { location } = await browser.go('/', undefined, early('redirect'))
  t.strictSame(await browser.json(location), { early: true })
  const { body } = await browser.go('/', undefined, early('send'))
  t.equal(body, 'plain')
})

t.test('a wrong argument names the fix', async t => {
  const { browser } = await build(t)
  await browser.json('/', (request, reply) => {
    const calls = {
      'no key': () => reply.deferred(),
      'an object as the key': () => reply.deferred({ a: 1 }),
      'a URL object': () => reply.deferredUrl(new URL('http://localhost'))
    }
    for (const [label, call] of Object.entries(calls)) {
      t.match(
        thrown(call),
        { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /takes? a string/ },
        label
      )
    }
    return {}
  })
})

t.test('another session plugin is named as the cause, and batch cookies work with it', async t => {
  const start = (plugin, options) =>
    Fastify()
      .register(fastifyCookie)
      .register(mgcreaSession, { secret: 's'.repeat(32) })
      .register(plugin, options)
      .ready()
  await t.rejects(start(fastifyFlash), {
    code: 'FST_DEFERRED_NO_SESSION',
    message: /request\.session comes from another one, such as @mgcrea\/fastify-session/
  })
  const app = await start(async app => {
    await app.register(fastifyDeferred, { secret: 's'.repeat(32) })
    app.all('/*', runScript)
  })
  t.teardown(() => app.close())
  const browser = new Browser(app)
  const url = await browser.defer({ a: 1 })
  t.strictSame(await browser.json(url), { a: 1 })
})
