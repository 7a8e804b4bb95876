import { Readable } from 'node:stream'
import fastifySession from '@fastify/session'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import { cookieWithStore, slowRecords, slowSession, storeObject } from '../../support/backends.js'
import { gate } from '../../support/gate.js'
import { senders } from '../../support/senders.js'

// With these options no session is saved for a plain redirect, so without a message every backend here answers at once.
const session = { saveUninitialized: false, rolling: false }
const answersAtOnce = () => ({ store: new fastifySession.MemoryStore(), storage: 'session-store' })

for (const makeBackend of [answersAtOnce, slowRecords, slowSession, storeObject, cookieWithStore]) {
  for (const [name, { plugin, set, read }] of Object.entries(senders)) {
    t.test(
      `a guard that does not return its reply still guards: ${name} on ${makeBackend.name}`,
      async t => {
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
              app.get(
                `/${hook}`,
                {
                  [hook]: [
                    guard,
                    async () => {
                      reached.push(`after ${hook}`)
                    }
                  ]
                },
                async () => reached.push(hook)
              )
            }
          }
        })
        for (const hook of hooks) {
          t.strictSame(
            await browser.json((await browser.go(`/${hook}`)).location, read),
            ['Sign in'],
            hook
          )
        }
        t.strictSame([reached, problems()], [[], []])
      }
    )
  }
}

const start = (t, after, backend = slowRecords()) => build(t, { backend, session, after })
const save = reply => reply.deferred('a', 1).redirect('/next')

t.test(
  'so does a guard that only reads, one that sends an error, and one that goes on working',
  async t => {
    let reached = 0
    const handler = async () => ++reached
    const { browser } = await start(t, app => {
      app.get(
        '/reads',
        {
          preHandler: async (request, reply) => {
            reply.code(403).send(reply.allDeferred())
          }
        },
        handler
      )
      app.get(
        '/fails',
        {
          preHandler: async (request, reply) => {
            reply.send(new Error('No'))
          },
          errorHandler: (_error, request, reply) => {
            save(reply)
          }
        },
        handler
      )
      app.get(
        '/lingers',
        {
          preHandler: async (request, reply) => {
            save(reply)
            await new Promise(setImmediate)
          }
        },
        handler
      )
    })
    t.match(await browser.go((await browser.defer({ a: 1 })).replace('/next', '/reads')), {
      status: 403,
      body: '{"a":1}'
    })
    for (const url of ['/fails', '/lingers']) {
      t.strictSame(await browser.json((await browser.go(url)).location), { a: 1 }, url)
    }
    t.equal(reached, 0)
  }
)

t.test('a held reply says that it is sent, and awaiting it still waits for its end', async t => {
  const { browser } = await start(t)
  const seen = gate()
  await browser.go('/', async (request, reply) => {
    const before = reply.sent
    save(reply)
    t.strictSame([before, reply.sent, reply.raw.writableEnded], [false, true, false])
    await reply
    t.strictSame([reply.sent, reply.raw.writableEnded], [true, true])
    seen.pass()
  })
  await seen.reached
})

t.test('a second send changes nothing of a held reply', async t => {
  const later = gate()
  const { browser, problems } = await start(t, app => {
    app.get(
      '/late',
      {
        onSend: async (request, reply) => {
          await null
          reply.send('second')
          await later.pass()
        }
      },
      (request, reply) => save(reply)
    )
  })
  const first = await browser.go('/', (request, reply) => {
    save(reply).code(200).header('location', '/secret').send('secret')
  })
  t.match(first, { status: 302, body: /^$/, location: /^\/next\?dpdid=/ })
  const page = await browser.go(first.location, (request, reply) => {
    reply.send(reply.allDeferred()).redirect('/secret')
  })
  t.strictSame([page.status, page.body, page.location], [200, '{"a":1}', undefined])

  later.open()
  t.match(await browser.go('/late'), { status: 302, body: /^$/, location: /^\/next\?dpdid=/ })
  t.match(
    problems().map(line => line.err.code),
    { length: 3, 0: 'FST_ERR_REP_ALREADY_SENT' }
  )
})

t.test('errors after a hold reach their handlers, which find the reply unsent', async t => {
  const fail = async () => {
    throw new Error('late')
  }
  const careful = async (error, request, reply) =>
    reply.sent ? undefined : reply.code(500).send(`caught ${error.message}`)
  const { browser } = await start(t, app => {
    app.get('/once', { preSerialization: fail, errorHandler: careful }, runScript)
    app.get('/twice', { onSend: fail, errorHandler: careful }, runScript)
    app.get(
      '/at-once',
      {
        preSerialization: (request, reply, payload, done) => done(new Error('late')),
        errorHandler: async (...args) => (await null) ?? careful(...args)
      },
      runScript
    )
  })
  const url = await browser.defer({ a: 1 })
  for (const [path, body] of [
    ['/once', 'caught late'],
    ['/twice', /late/],
    ['/at-once', 'caught late']
  ]) {
    t.match(await browser.go(url.replace('/next', path)), { status: 500, body }, path)
  }
  t.strictSame(await browser.json(url), { a: 1 })
})

t.test("a second error, after an error handler's message, still gets its reply", async t => {
  const backend = slowRecords()
  const { browser } = await start(
    t,
    app => {
      app.setErrorHandler(async error => {
        throw error
      })
      app.get(
        '/fails',
        {
          errorHandler: (_error, request, reply) => {
            save(reply)
          }
        },
        () => {
          throw new Error('first')
        }
      )
    },
    backend
  )
  backend.store.intercept(
    'set',
    ({ callback }) => setImmediate(callback, new Error('second')),
    /^(?!dpd_)/
  )
  t.match(await browser.go('/fails'), { status: 500, body: /second/ })
})

t.test('the hold ends when a stream begins', async t => {
  const { browser } = await start(t)
  const { body } = await browser.go(
    await browser.defer({ a: 1 }),
    (request, reply) =>
      reply.allDeferred() &&
      Readable.from(
        (async function* () {
          yield 'sent: '
          while (!reply.raw.headersSent) await new Promise(setImmediate)
          yield String(reply.sent)
        })()
      )
  )
  t.equal(body, 'sent: false')
})
