import { get } from 'node:http'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import { backends, memory, slowRecords, slowSession, storeObject } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'

const save = (request, reply) => reply.deferred('a', 1).redirect('/next')

for (const [name, makeBackend, write] of [
  ['the session', slowSession, /./],
  ['a record', slowRecords, /^dpd_/]
]) {
  t.test(`a browser that follows the headers at once finds a batch kept in ${name}`, async t => {
    const backend = makeBackend()
    const { app } = await build(t, {
      backend,
      after: app => {
        app.get('/save', save)
      }
    })
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    // Another app answers, so no memory can stand in for the write.
    const other = new Browser((await build(t, { backend })).app)

    const held = backend.store.hold('set', write)
    let written = false
    const page = new Promise(resolve =>
      get(`${origin}/save`, { agent: false }, response => {
        t.ok(written, 'the headers wait for the write')
        const cookie = response.resume().headers['set-cookie'][0].split(';')[0]
        resolve(other.json(response.headers.location, undefined, { headers: { cookie } }))
      })
    )
    await held.reached
    // A whole round trip on another socket gives early headers their chance to arrive.
    await new Browser(origin).json('/')
    written = true
    held.open()
    t.strictSame(await page, { a: 1 })
  })
}

const forgetful = async (request, reply) => {
  save(request, reply)
}

t.test(
  "the 'session' storage never waits, so a handler that does not return its reply sends once",
  async t => {
    let sends = 0
    const { browser, problems } = await build(t, {
      backend: memory(),
      before: app => {
        app.addHook('onSend', (request, reply, payload, done) => {
          sends++
          done()
        })
      }
    })
    const { location } = await browser.go('/', forgetful)
    t.equal(sends, 1)
    t.strictSame([await browser.json(location), problems()], [{ a: 1 }, []])
  }
)

for (const makeBackend of [slowSession, slowRecords, storeObject]) {
  t.test(
    `a second send neither overtakes the write nor replaces the page (${makeBackend.name})`,
    async t => {
      const { browser, problems } = await build(t, { backend: makeBackend() })
      const { location } = await browser.go('/', forgetful)
      t.strictSame(
        await browser.json(location, async (request, reply) => {
          reply.send(reply.allDeferred())
        }),
        { a: 1 }
      )
      t.strictSame([await browser.json(location), problems()], [{}, []])
    }
  )
}

t.test("a second send during the session's own save is dropped", async t => {
  const { browser, problems } = await build(t, { backend: slowRecords() })
  const url = await browser.defer({ a: 1 })
  t.strictSame(
    await browser.json(url, async (request, reply) => {
      reply.send(reply.peekDeferred())
    }),
    { a: 1 }
  )
  t.strictSame([await browser.json(url), problems()], [{ a: 1 }, []])
})

t.test('an error after the reply has gone does not bring the batch back', async t => {
  const { browser } = await build(t)
  const url = await browser.defer({ a: 1 })
  await browser.json(url, (request, reply) => {
    reply.send(reply.allDeferred()).code(500).send('too late')
  })
  t.strictSame(await browser.json(url), {})
})

t.test(
  "Fastify's own error for a bad payload still reaches the error handler after a wait",
  async t => {
    const { browser } = await build(t, { backend: storeObject() })
    const url = await browser.defer({ a: 1 })
    const { status, body } = await browser.go(url, (request, reply) =>
      reply.type('text/html').send(reply.allDeferred())
    )
    t.match([status, body], [500, /FST_ERR_REP_INVALID_PAYLOAD_TYPE/])
    t.strictSame(await browser.json(url), { a: 1 })
  }
)

t.test(
  "a write that hangs is given up on within the route's handlerTimeout, and the app's reply leaves",
  async t => {
    const backend = storeObject()
    const { browser, problems } = await build(t, {
      backend,
      after: app => {
        app.get('/save', { handlerTimeout: 50 }, runScript)
      }
    })
    backend.storage.hold('set')
    t.match(await browser.go('/save', save), { status: 302, location: /^\/next$/ })
    t.match(problems(), { length: 1, 0: { msg: /no answer within 50 ms/ } })
  }
)

t.test("a handler timeout's own reply leaves, with a message from the error handler", async t => {
  const route = {
    handlerTimeout: 1,
    errorHandler: (_error, request, reply) => {
      save(request, reply)
    }
  }
  const { browser } = await build(t, {
    backend: slowRecords(),
    after: app => {
      app.get('/slow', route, () => new Promise(() => {}))
    }
  })
  t.strictSame(await browser.json((await browser.go('/slow')).location), { a: 1 })
})

t.test('an onSend hook can move the target to HX-Redirect, or add a value', async t => {
  const onSend = async (request, reply) => {
    reply.deferred('late', true)
    reply.header('hx-redirect', reply.getHeader('location')).removeHeader('location').code(200)
  }
  const { browser } = await build(t, {
    after: app => {
      app.get('/save', { onSend }, save)
    }
  })
  t.strictSame(await browser.json((await browser.go('/save')).headers['hx-redirect']), {
    a: 1,
    late: true
  })
})

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(`an earlier onSend hook can move Location to HX-Redirect, on ${name}`, async t => {
    const { browser } = await build(t, {
      backend: makeBackend(),
      before(app) {
        app.addHook('onSend', async (request, reply) => {
          if (reply.hasHeader('location')) {
            reply
              .header('hx-redirect', reply.getHeader('location'))
              .removeHeader('location')
              .code(200)
          }
        })
      }
    })
    const { status, location, headers } = await browser.go('/', save)
    t.strictSame([status, location], [200, undefined])
    t.strictSame(
      [await browser.json(headers['hx-redirect']), await browser.json(headers['hx-redirect'])],
      [{ a: 1 }, {}]
    )
  })
}

t.test(
  "a first value set in a route's onSend gets its token at once, and its record when the store answers",
  async t => {
    const backend = slowRecords()
    const onSend = async (request, reply) => {
      reply.deferred('late', true)
    }
    const { browser, problems } = await build(t, {
      backend,
      after: app => {
        app.get('/save', { onSend }, (request, reply) => reply.redirect('/next'))
      }
    })
    const written = new Promise(resolve =>
      backend.store.intercept('set', ({ proceed }) => resolve(proceed), /^dpd_/)
    )
    const { location } = await browser.go('/save')
    t.match(location, /^\/next\?dpdid=/)
    await (
      await written
    )()
    t.strictSame(
      [await browser.json(location), await browser.json(location), problems()],
      [{ late: true }, {}, []]
    )
  }
)
