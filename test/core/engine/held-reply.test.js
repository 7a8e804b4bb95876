// While a reply waits for a store, the app gives the result that it gives without a message.
import { AsyncLocalStorage } from 'node:async_hooks'
import { createReadStream } from 'node:fs'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import fastifySession from '@fastify/session'
import t from 'tap'
import { build, listen } from '../../support/app.js'
import { slowRecords, slowSession, storeObject } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import { saveAndRedirect } from '../../support/handlers.js'

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

const session = { saveUninitialized: false, rolling: false }
const overSocket = async app => new Browser(await listen(app))

t.test('a handler that throws after its redirect has redirected', async t => {
  const { browser } = await build(t, { backend: slowRecords(), session })
  const { location } = await browser.go('/', (request, reply) => {
    saveAndRedirect(request, reply)
    throw new Error('late')
  })
  t.strictSame(await browser.json(location), { a: 1 })
})

t.test(
  'a header that is set after send stays, if the app itself has changed the session',
  async t => {
    const backend = { ...slowRecords(), storage: new fastifySession.MemoryStore() }
    const { browser } = await build(t, { backend, session })
    const changeSessionAnd = redirect => (request, reply) => {
      request.session.visits = (request.session.visits ?? 0) + 1
      redirect(request, reply)
      reply.header('x-late', 'yes')
    }
    const plain = await browser.go(
      '/',
      changeSessionAnd((_request, reply) => reply.redirect('/next'))
    )
    const withMessage = await browser.go('/', changeSessionAnd(saveAndRedirect))
    t.strictSame(
      { plain: plain.headers['x-late'], withMessage: withMessage.headers['x-late'] },
      { plain: 'yes', withMessage: 'yes' }
    )
    t.strictSame(await browser.json(withMessage.location), { a: 1 })
  }
)

t.test('a request keeps its async context, though the store calls back in another', async t => {
  const storage = new AsyncLocalStorage()
  const backend = storeObject()
  const seen = []
  const { browser } = await build(t, {
    backend,
    before: app => {
      app.addHook('onRequest', (_request, _reply, done) => storage.run('request', done))
    },
    after: app => {
      app.addHook('onSend', (_request, _reply, _payload, done) => {
        seen.push(storage.getStore())
        done()
      })
    }
  })
  for (const method of ['set', 'get', 'destroy']) {
    backend.storage.intercept(method, ({ proceed }) => storage.run('connection', proceed))
  }
  const url = await browser.defer({ a: 1 })
  const page = await browser.json(url)
  t.strictSame({ page, seen }, { page: { a: 1 }, seen: ['request', 'request'] })
})

t.test("a hook's own call of session.save works while a reply is held", async t => {
  const onSend = async request => {
    await request.session.save()
  }
  const { browser } = await build(t, {
    backend: slowSession(),
    session,
    after: app => {
      app.get('/save', { onSend }, saveAndRedirect)
    }
  })
  const { location } = await browser.go('/save')
  t.strictSame(await browser.json(location), { a: 1 })
})

t.test("fetch's body outlives a collection of garbage during the wait", async t => {
  const backend = storeObject()
  const { app, browser } = await build(t, {
    backend,
    after: app => {
      app.get('/upstream', () => 'From upstream')
    }
  })
  const origin = await listen(app)
  const answers = {
    'the Response': response => response,
    'its body': response => response.body,
    'a new Response around its body': response => new Response(response.body)
  }
  for (const [label, answer] of Object.entries(answers)) {
    const held = backend.storage.hold('set')
    const response = browser.go('/', async (request, reply) => {
      reply.deferred('a', 1).deferredParam()
      return answer(await fetch(`${origin}/upstream`))
    })
    await held.reached
    for (let n = 0; n < 5; n++) {
      await new Promise(resolve => setImmediate(() => resolve(collectGarbage())))
    }
    held.open()
    t.match(await response, { status: 200, body: 'From upstream' }, label)
  }
})

t.test('a stream that fails during the wait is a 500', async t => {
  const backend = storeObject()
  const { browser } = await build(t, { backend })
  const url = await browser.defer({ a: 1 })
  const held = backend.storage.hold('destroy')
  const { status } = await browser.go(url, (request, reply) => {
    reply.allDeferred()
    return createReadStream('no such file').on('close', held.open)
  })
  t.equal(status, 500)
})

t.test('a reply that is written to the socket during the wait is left alone', async t => {
  const backend = storeObject()
  const { app, problems } = await build(t, { backend })
  const held = backend.storage.hold('set')
  let raw
  const browser = await overSocket(app)
  const response = browser.go('/', (request, reply) => {
    raw = saveAndRedirect(request, reply).raw
  })
  await held.reached
  raw.writeHead(503).end()
  held.open()
  const { status } = await response
  t.strictSame({ status, problems: problems() }, { status: 503, problems: [] })
})
