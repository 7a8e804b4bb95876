// In each of these, the right result is what the app gives without a message.
import { createReadStream } from 'node:fs'
import { request as httpRequest } from 'node:http'
import { Readable } from 'node:stream'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import fastifyAuth from '@fastify/auth'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import {
  backends,
  cookie,
  cookieWithStore,
  slowRecords,
  slowSession,
  storeObject
} from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import { gate } from '../../support/gate.js'

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

const session = { saveUninitialized: false, rolling: false }
const save = (request, reply) => reply.deferred('a', 1).redirect('/next')
const listen = async app => new Browser(await app.listen({ host: '127.0.0.1', port: 0 }))

for (const makeBackend of [slowRecords, slowSession, storeObject, cookieWithStore]) {
  t.test(
    `handlerTimeout ends a reply that an onSend hook never lets go, on ${makeBackend.name}`,
    async t => {
      const hang = async (request, reply) => {
        if (reply.statusCode < 400) await new Promise(() => {})
      }
      for (const when of ['before', 'after']) {
        let signal
        const { app } = await build(t, {
          backend: makeBackend(),
          server: { handlerTimeout: 150 },
          [when]: app => {
            app.addHook('onSend', hang)
          }
        })
        t.match(
          await (
            await listen(app)
          ).go('/', (request, reply) => (signal = request.signal) && save(request, reply)),
          { status: 503, body: /FST_ERR_HANDLER_TIMEOUT/ },
          when
        )
        t.equal(signal.reason.code, 'FST_ERR_HANDLER_TIMEOUT')
      }
    }
  )

  t.test(
    `a guard under @fastify/auth that redirects and then throws has redirected, on ${makeBackend.name}`,
    async t => {
      const guard = async (request, reply) => {
        save(request, reply)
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
        t.strictSame(
          [status, headers['x-late'], browser.cookies.has('late'), await browser.json(location)],
          [302, undefined, false, { a: 1 }],
          visit
        )
      }
    }
  )
}

t.test('a guard still guards when the write outlasts handlerTimeout', async t => {
  const backend = storeObject()
  let reached = false
  const elapsed = gate()
  const guard = async (request, reply) => {
    // Too late for the store call to be given up in time.
    while (reply.elapsedTime < 95) continue
    save(request, reply)
    await elapsed.pass()
  }
  const { app } = await build(t, {
    backend,
    session,
    after: app => {
      app.get('/admin', { handlerTimeout: 100, preHandler: guard }, () => (reached = true))
    }
  })
  const held = backend.storage.hold('set')
  const response = (await listen(app)).go('/admin')
  await held.reached
  // Timers fire in order, so this one comes after the route's.
  await new Promise(resolve => setTimeout(resolve, 30))
  elapsed.open()
  held.open()
  t.strictSame([(await response).status, reached], [302, false])
})

t.test('a handler that throws after its redirect has redirected', async t => {
  const { browser } = await build(t, { backend: slowRecords(), session })
  const { location } = await browser.go('/', (request, reply) => {
    save(request, reply)
    throw new Error('late')
  })
  t.strictSame(await browser.json(location), { a: 1 })
})

t.test("a hook's own call of session.save works while a reply is held", async t => {
  const onSend = async request => {
    await request.session.save()
  }
  const { browser } = await build(t, {
    backend: slowSession(),
    session,
    after: app => {
      app.get('/save', { onSend }, save)
    }
  })
  t.strictSame(await browser.json((await browser.go('/save')).location), { a: 1 })
})

t.test("fetch's body outlives a collection of garbage during the wait", async t => {
  const backend = storeObject()
  const { app, browser } = await build(t, {
    backend,
    after: app => {
      app.get('/upstream', () => 'From upstream')
    }
  })
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  for (const answer of [
    response => response,
    response => response.body,
    response => new Response(response.body)
  ]) {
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
    t.match(await response, { status: 200, body: 'From upstream' })
  }
})

t.test('a stream that fails during the wait is a 500', async t => {
  const backend = storeObject()
  const { browser } = await build(t, { backend })
  const url = await browser.defer({ a: 1 })
  const held = backend.storage.hold('destroy')
  const { status } = await browser.go(
    url,
    (request, reply) =>
      reply.allDeferred() && createReadStream('no such file').on('close', held.open)
  )
  t.equal(status, 500)
})

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(`a reply that has finished does not bring its batch back, on ${name}`, async t => {
    const { app, browser } = await build(t, { backend: makeBackend() })
    let finished
    const url = await browser.redirectAfter((request, reply) => {
      finished = reply.deferMessage('info', 'First')
    })
    await browser.json(url)
    finished.deferMessage('info', 'Late').deferred('a', 1)
    t.strictSame(await browser.json(url), {})

    const next = await browser.defer({ a: 1 })
    const closed = gate()
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    const withCookies = new Browser({
      inject: ({ url, headers }) =>
        new Promise(resolve =>
          httpRequest(origin + url, { headers }, response =>
            resolve({ headers: response.destroy().headers })
          ).end()
        )
    })
    await Object.assign(withCookies, { cookies: browser.cookies }).go(next, (request, reply) => {
      finished = reply
      reply.deferredParam()
      reply.raw.on('close', closed.pass)
      return new Readable({ read() {} }).on('resume', function () {
        this.push('start')
      })
    })
    await closed.reached
    await browser.json(next)
    finished.deferMessage('info', 'Late')
    t.strictSame(await browser.json(next), {}, 'nor one that the visitor broke off')
  })
}

t.test('a flood of changes in an onSend hook is written a few times, and arrives', async t => {
  for (const pause of [() => undefined, () => Promise.resolve()]) {
    const backend = storeObject()
    const onSend = async request => {
      for (let n = 0; n < 500; n++) {
        request.flash('info', String(n))
        if (pause()) await pause()
      }
      await new Promise(setImmediate)
    }
    const { browser } = await build(t, {
      backend,
      plugins: [[fastifyFlash]],
      before: app => {
        app.addHook('onSend', (request, ...rest) =>
          request.url === '/flood' ? onSend(request) : rest[2]()
        )
      }
    })
    const { location } = await browser.go(
      '/flood',
      (request, reply) => request.flash('info', 'first') && reply.redirect('/next')
    )
    t.ok(backend.storage.calls.length < 40, `${backend.storage.calls.length} writes`)
    t.equal((await browser.json(location, (request, reply) => reply.flash('info'))).length, 501)
  }
})

t.test("a flood of messages ahead of the plugin's hook stays bounded", async t => {
  const flood = async request => {
    for (let n = 0; n < 3000 && request.url === '/flood'; n++) {
      request.count = request.flash('info', `message ${n}`)
    }
  }
  const { browser, problems } = await build(t, {
    backend: slowSession(),
    plugins: [[fastifyFlash, { maxBatchBytes: 1000 }]],
    before: app => {
      app.addHook('onRequest', flood)
    },
    after: app => {
      app.get('/flood', runScript)
    }
  })
  const [count] = await browser.json('/flood', request => [request.count])
  const messages = await browser.json('/', (request, reply) => reply.flash('info'))
  t.strictSame(
    [messages.at(-1), messages.length, count < 200, problems()[0].err.code],
    ['message 2999', count, true, 'FST_DEFERRED_DROPPED']
  )
})

t.test("a cookie session gets a value that a route's onSend sets", async t => {
  const onSend = async (request, reply) => {
    reply.deferred('late', true)
  }
  const { browser } = await build(t, {
    backend: cookie(),
    after: app => {
      app.get('/save', { onSend }, save)
    }
  })
  const other = await build(t, { backend: cookie() })
  t.strictSame(
    await browser.json((await browser.go('/save')).location, undefined, { server: other.app }),
    { a: 1, late: true }
  )
})

t.test('a reply that is written to the socket during the wait is left alone', async t => {
  const backend = storeObject()
  const { app, problems } = await build(t, { backend })
  const held = backend.storage.hold('set')
  let raw
  const response = (await listen(app)).go('/', (request, reply) => {
    raw = save(request, reply).raw
  })
  await held.reached
  raw.writeHead(503).end()
  held.open()
  t.strictSame([(await response).status, problems()], [503, []])
})

t.test('a message that could never fit counts for none ahead of the hook', async t => {
  const { browser } = await build(t, {
    plugins: [[fastifyFlash, { maxBatchBytes: 100 }]],
    before: app => {
      app.addHook('onRequest', async request => {
        request.count = request.flash('info', 'x'.repeat(200))
      })
    }
  })
  t.strictSame(await browser.json('/', request => [request.count]), [0])
})
