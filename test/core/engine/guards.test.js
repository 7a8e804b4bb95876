// A hook that has answered stops the request, also while its reply waits for a store.
import fastifyAuth from '@fastify/auth'
import fastifySession from '@fastify/session'
import t from 'tap'
import { build } from '../../support/app.js'
import { cookieWithStore, slowRecords, slowSession, storeObject } from '../../support/backends.js'
import { saveAndRedirect } from '../../support/handlers.js'
import { senders } from '../../support/senders.js'

// With these options no session is saved for a plain redirect. Without a message, every backend
// here therefore answers at once.
const session = { saveUninitialized: false, rolling: false }
const answersAtOnce = () => ({ store: new fastifySession.MemoryStore(), storage: 'session-store' })

for (const makeBackend of [answersAtOnce, slowRecords, slowSession, storeObject, cookieWithStore]) {
  for (const [name, { plugin, set, read }] of Object.entries(senders)) {
    t.test(`a guard need not return its reply: ${name} on ${makeBackend.name}`, async t => {
      const reached = []
      const guard = async (request, reply) => {
        set(reply, 'Sign in')
        reply.redirect('/login')
      }
      const hooks = ['onRequest', 'preParsing', 'preValidation', 'preHandler']
      const { browser, problems } = await build(t, {
        backend: makeBackend(),
        session,
        plugins: [[plugin]],
        after(app) {
          for (const hook of hooks) {
            const nextHook = async () => {
              reached.push(`after ${hook}`)
            }
            app.get(`/${hook}`, { [hook]: [guard, nextHook] }, async () => reached.push(hook))
          }
        }
      })
      for (const hook of hooks) {
        const { location } = await browser.go(`/${hook}`)
        t.strictSame(await browser.json(location, read), ['Sign in'], hook)
      }
      t.strictSame({ reached, problems: problems() }, { reached: [], problems: [] })
    })
  }
}

const start = (t, after, backend = slowRecords()) => build(t, { backend, session, after })
const save = reply => reply.deferred('a', 1).redirect('/next')

t.test('a guard may only read, send an error, or go on working after its redirect', async t => {
  let reached = 0
  const handler = async () => ++reached
  const routes = {
    '/reads': {
      async preHandler(request, reply) {
        reply.code(403).send(reply.allDeferred())
      }
    },
    '/fails': {
      async preHandler(request, reply) {
        reply.send(new Error('No'))
      },
      errorHandler(_error, request, reply) {
        save(reply)
      }
    },
    '/lingers': {
      async preHandler(request, reply) {
        save(reply)
        await new Promise(setImmediate)
      }
    }
  }
  const { browser } = await start(t, app => {
    for (const [path, options] of Object.entries(routes)) app.get(path, options, handler)
  })

  const withToken = await browser.defer({ a: 1 })
  const refusal = await browser.go(withToken.replace('/next', '/reads'))
  t.match(refusal, { status: 403, body: '{"a":1}' })
  for (const url of ['/fails', '/lingers']) {
    const { location } = await browser.go(url)
    t.strictSame(await browser.json(location), { a: 1 }, url)
  }
  t.equal(reached, 0)
})

for (const makeBackend of [slowRecords, slowSession, storeObject, cookieWithStore]) {
  t.test(`a @fastify/auth guard may redirect and then throw, on ${makeBackend.name}`, async t => {
    const guard = async (request, reply) => {
      saveAndRedirect(request, reply)
      reply.header('x-late', 'yes').setCookie('late', 'yes')
      throw new Error('Not signed in')
    }
    const { browser } = await build(t, {
      backend: makeBackend(),
      session,
      async after(app) {
        await app.register(fastifyAuth)
        app.get('/admin', { preHandler: app.auth([guard]) }, () => 'secret')
      }
    })
    for (const visit of ['first', 'second']) {
      const { status, location, headers } = await browser.go('/admin')
      const values = await browser.json(location)
      t.strictSame(
        {
          status,
          lateHeader: headers['x-late'],
          hasLateCookie: browser.cookies.has('late'),
          values
        },
        { status: 302, lateHeader: undefined, hasLateCookie: false, values: { a: 1 } },
        `the ${visit} visit`
      )
    }
  })
}
