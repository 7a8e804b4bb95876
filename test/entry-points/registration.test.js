import fastifyCookie from '@fastify/cookie'
import fastifySecureSession from '@fastify/secure-session'
import mgcreaSession from '@mgcrea/fastify-session'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { addSessions, build, runScript, startError, thrown } from '../support/app.js'
import { cookie } from '../support/backends.js'
import { Browser } from '../support/browser.js'

const plugins = {
  core: fastifyDeferred,
  flash: fastifyFlash,
  flashNote: fastifyFlashNote,
  statusMessage: fastifyStatusMessage
}

const wrongEverywhere = {
  ttl: [0, -1, 1.5, '600', NaN, Infinity, 1e16, null],
  maxBatches: [0],
  maxBatchBytes: ['64k'],
  allowedHosts: [
    'a.example',
    ['https://a.example'],
    ['a.example:443'],
    ['*.example'],
    ['*'],
    ['a.*.example'],
    ['..a.example'],
    [''],
    [1],
    ['a<b']
  ],
  noStore: ['yes'],
  storage: ['redis', {}, { get() {}, set() {} }, null],
  tokenIn: ['header'],
  secret: ['short', [], ['s'.repeat(32), 'short'], 32],
  cookie: [
    'lax',
    { maxAge: 1 },
    { domain: 'a;b' },
    { path: 'app' },
    { path: '/a;b' },
    { sameSite: 'loose' },
    { secure: 1 },
    { partitioned: 'yes' }
  ],
  tll: [1]
}
const wrong = {
  core: {
    paramName: ['', 'a&b', 1],
    sessionKeyPrefix: [''],
    templateKey: [true, ''],
    formOmit: ['iban', ['--']],
    formKeep: [['']],
    minLevel: ['notice'],
    htmxEvent: [true, 'a b']
  },
  flash: { paramName: ['a b'] },
  flashNote: {
    queue: ['many'],
    arguments: ['all'],
    dequeue: ['later', 'by_key'],
    tokenName: [''],
    sessionHashKey: [1],
    separator: [1]
  },
  statusMessage: {
    tokenParam: ['a=b'],
    sessionPrefix: [''],
    statusMsgStashKey: [''],
    msgTypes: [[], ['a', 'a'], ['Not good'], 'status']
  }
}

for (const [name, plugin] of Object.entries(plugins)) {
  t.test(`${name} refuses a wrong or unknown option by name`, async t => {
    for (const [option, values] of Object.entries({ ...wrongEverywhere, ...wrong[name] })) {
      for (const value of values) {
        t.match(await startError(t, plugin, { [option]: value }), {
          code: 'FST_DEFERRED_INVALID_OPTION',
          message: new RegExp(option)
        })
      }
    }
    t.match(await startError(t, plugin, { storage: 'session-store' }, cookie()), {
      code: 'FST_DEFERRED_INVALID_OPTION',
      message: /Use 'session'/
    })
  })

  t.test(`${name} accepts undefined, and the options of register itself`, async t => {
    t.equal(
      await startError(t, plugin, {
        ttl: undefined,
        prefix: '/a',
        logLevel: 'warn',
        allowedHosts: ['[::1]']
      }),
      undefined
    )
  })

  t.test(`${name} needs a session plugin ahead of it`, async t => {
    const expected = {
      code: 'FST_DEFERRED_NO_SESSION',
      message: /register @fastify\/session .* before it/
    }
    await t.rejects(Fastify().register(plugin).ready(), expected)
    await t.rejects(
      Fastify()
        .register(plugin)
        .register(async app => addSessions(app))
        .ready(),
      expected
    )
    await t.rejects(Fastify().decorateRequest('session', null).register(plugin).ready(), expected)
    const renamed = Fastify()
      .register(fastifyCookie)
      .register(fastifySecureSession, { sessionName: 'other', key: Buffer.alloc(32) })
    await t.rejects(renamed.register(plugin).ready(), {
      code: expected.code,
      message: /has only a custom sessionName/
    })
  })

  t.test(`${name} names every wrong and unknown option at once`, async t => {
    t.match(await startError(t, plugin, { tll: 1, nostore: true, ttl: 0, noStore: 1 }), {
      message: /"ttl" must.*"noStore" must.*no option "tll" or "nostore"/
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
    t.type(imported[name], 'function')
    t.equal(imported[name], imported.default)
    t.equal(imported['module.exports'][name], imported.default)
  }
})

t.test('two entry points cannot share a name', async t => {
  for (const clash of [
    [[fastifyDeferred], [fastifyDeferred, { paramName: 'other' }]],
    [[fastifyDeferred], [fastifyStatusMessage, { tokenParam: 'dpdid' }]],
    [[fastifyDeferred], [fastifyStatusMessage, { sessionPrefix: 'dpd_' }]],
    [[fastifyDeferred], [fastifyFlashNote, { tokenName: 'deferred' }]],
    [[fastifyFlash], [fastifyFlashNote, { sessionHashKey: 'flash' }]]
  ]) {
    await t.rejects(build(t, { plugins: clash }), { code: 'FST_DEFERRED_CONFLICT' })
  }
})

t.test(
  'the plugin stays inside its scope, and sibling scopes hand batches to each other',
  async t => {
    const scope = async app => {
      await app.register(fastifyDeferred)
      app.get('/', runScript)
    }
    const { browser } = await build(t, {
      plugins: [],
      after: app => app.register(scope, { prefix: '/a' }).register(scope, { prefix: '/b' })
    })
    const query = (await browser.defer({ n: 1 }, '/a')).replace('/next', '')
    t.match(
      await browser.json(`/outside${query}`, (request, reply) => [
        typeof reply.deferred,
        request.query
      ]),
      ['undefined', { dpdid: String }]
    )
    t.strictSame(await browser.json(`/b${query}`), { n: 1 })
    t.strictSame(await browser.json(`/a${query}`), {})
  }
)

t.test('a scope made before the plugin was registered gets it too', async t => {
  const { browser } = await build(t, {
    before: app =>
      app.register(async child => {
        child.get('/child', runScript)
      })
  })
  t.strictSame(
    await browser.json((await browser.defer({ n: 1 }, '/child')).replace('/next', '/child')),
    { n: 1 }
  )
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
  t.match(await browser.go(await browser.defer({ a: 1 })), {
    body: '{"a":1}',
    headers: { 'x-seen': 'yes' }
  })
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
  t.strictSame(await browser.json(await browser.defer({ a: 1 }), undefined, early('set')), {
    a: 1,
    early: true
  })
  t.strictSame(await browser.json((await browser.go('/', undefined, early('redirect'))).location), {
    early: true
  })
  t.equal((await browser.go('/', undefined, early('send'))).body, 'plain')
})

t.test('a wrong argument names the fix', async t => {
  const { browser } = await build(t)
  await browser.json('/', (request, reply) => {
    for (const call of [
      () => reply.deferred(),
      () => reply.deferred({ a: 1 }),
      () => reply.deferredUrl(new URL('http://localhost'))
    ]) {
      t.match(thrown(call), { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /takes? a string/ })
    }
    return {}
  })
})

t.test(
  'another session plugin is named as the cause, and batch cookies work beside it',
  async t => {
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
    t.strictSame(await browser.json(await browser.defer({ a: 1 })), { a: 1 })
  }
)
