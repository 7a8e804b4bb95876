// However many messages a hook adds, the writes and the stored size stay bounded.
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build, runScript } from '../../support/app.js'
import { slowSession, storeObject } from '../../support/backends.js'

t.test('a flood of changes in an onSend hook is written a few times, and arrives', async t => {
  for (const pauses of [false, true]) {
    const label = pauses ? 'with pauses' : 'without pauses'
    const backend = storeObject()
    const onSend = async request => {
      for (let n = 0; n < 500; n++) {
        request.flash('info', String(n))
        if (pauses) await Promise.resolve()
      }
      await new Promise(setImmediate)
    }
    const { browser } = await build(t, {
      backend,
      plugins: [[fastifyFlash]],
      before: app => {
        app.addHook('onSend', (request, reply, payload, done) => {
          if (request.url === '/flood') return onSend(request)
          done()
        })
      }
    })
    const { location } = await browser.go('/flood', (request, reply) => {
      request.flash('info', 'first')
      return reply.redirect('/next')
    })
    const writes = backend.storage.calls.length
    t.ok(writes < 40, `${label}: ${writes} writes`)
    const messages = await browser.json(location, (request, reply) => reply.flash('info'))
    t.equal(messages.length, 501, label)
  }
})

t.test("a flood of messages ahead of the plugin's hook stays bounded", async t => {
  const flood = async request => {
    if (request.url !== '/flood') return
    for (let n = 0; n < 3000; n++) {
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
  const { count } = await browser.json('/flood', request => ({ count: request.count }))
  const messages = await browser.json('/', (request, reply) => reply.flash('info'))
  t.strictSame(
    {
      last: messages.at(-1),
      length: messages.length,
      isBounded: count < 200,
      logged: problems()[0].err.code
    },
    { last: 'message 2999', length: count, isBounded: true, logged: 'FST_DEFERRED_DROPPED' }
  )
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
  t.strictSame(await browser.json('/', request => ({ count: request.count })), { count: 0 })
})
