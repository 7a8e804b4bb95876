import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import { endSession, render } from '../support/app.js'
import { tokenOf } from '../support/browser.js'
import { needsRegenerate } from '../support/versions.js'

const entryPoints = {
  'status-message': {
    plugin: fastifyStatusMessage,
    set: (request, reply, text) => reply.setStatusMsg(text),
    read: (request, reply) => [reply.loadStatusMsgs().status_msg].filter(Boolean)
  },
  'flash-note': {
    plugin: fastifyFlashNote,
    set: (request, reply, text) => reply.flashNote(text),
    read: render('<%- JSON.stringify(flash ?? []) %>'),
    waits: true
  },
  flash: {
    plugin: fastifyFlash,
    set: (request, reply, text) => request.flash('info', text),
    read: (request, reply) => reply.flash('info'),
    waits: true
  },
  forms: {
    plugin: fastifyDeferred,
    set: (request, reply, text) => {
      reply.deferForm({ title: text })
    },
    read: (request, reply) => reply.deferred('form')?.errors.title ?? []
  }
}

export default function (t, start, makeBackend) {
  const { noSession } = makeBackend()
  const ifRegenerates = needsRegenerate(makeBackend())
  // Notes wait in the session, so their entry points do not start without one.
  const available = Object.entries(entryPoints).filter(([, { waits }]) => !(waits && noSession))

  for (const [name, { plugin, set, read, waits }] of available) {
    const startAlone = t => start(t, { plugins: [[plugin]], session: { saveUninitialized: false } })
    const save = (browser, text) =>
      browser.redirectAfter((request, reply) => set(request, reply, text))

    t.test(`${name} alone gives each of two tabs its own message, once`, async t => {
      const { browser, problems } = await startAlone(t)
      const { setCookies } = await browser.go('/', read)
      t.strictSame(setCookies, [], 'reading nothing starts no session')
      const one = await save(browser, 'one')
      const two = await save(browser, 'two')
      t.strictSame(await browser.json('/poll', read), [])
      t.strictSame(await browser.json(two, read), ['two'])
      t.match(await browser.go(one, read), {
        body: '["one"]',
        headers: { 'cache-control': 'no-store' }
      })
      t.strictSame(await browser.json(one, read), [])
      t.strictSame(problems(), [])
    })

    if (noSession) continue
    t.test(`${name} survives signing out`, async t => {
      const { browser } = await startAlone(t)
      const url = await browser.redirectAfter(async (request, reply) => {
        await endSession(request)
        set(request, reply, 'Bye')
      })
      t.strictSame(await browser.json(url, read), ['Bye'])
    })

    if (!waits) continue
    t.test(`${name} lets a message without a token wait for any page`, async t => {
      const { browser } = await startAlone(t)
      await browser.go('/', (request, reply) => {
        set(request, reply, 'one')
        return 'done'
      })
      await browser.go('/', (request, reply) => {
        set(request, reply, 'two')
        return reply.redirect('https://other.example/')
      })
      const url = await save(browser, 'three')
      await browser.go('/', read, { method: 'HEAD' })
      t.match(await browser.go('/', read), {
        body: '["one","two"]',
        headers: { 'cache-control': 'no-store' }
      })
      t.strictSame(await browser.json('/', read), [])
      t.strictSame(await browser.json(url, read), ['three'])
    })

    t.test(`${name} leaves waiting messages with the old session`, ifRegenerates, async t => {
      const { browser } = await startAlone(t)
      await browser.go('/', (request, reply) => {
        set(request, reply, 'old')
        return 'done'
      })
      await browser.go('/', async (request, reply) => {
        set(request, reply, 'new')
        await request.session.regenerate()
        return 'done'
      })
      t.strictSame(await browser.json('/', read), ['new'])
    })
  }

  t.test('all share one app and one redirect', async t => {
    const all = available.map(([, entryPoint]) => entryPoint)
    const { browser } = await start(t, { plugins: all.map(({ plugin }) => [plugin]) })
    function save(tab) {
      return browser.redirectAfter((request, reply) => {
        for (const [n, { set }] of all.entries()) set(request, reply, tab + n)
      })
    }
    const urls = { a: await save('a'), b: await save('b') }
    for (const [tab, url] of Object.entries(urls)) {
      for (const [n, { plugin, read }] of all.entries()) {
        const script = (request, reply) => {
          // A render spends the core's values too, so those are kept until their turn.
          if (plugin === fastifyFlashNote) reply.keepDeferred()
          return read(request, reply)
        }
        const label = `tab ${tab}, ${available[n][0]}`
        t.strictSame(await browser.json(url, script), [tab + n], label)
        t.strictSame(await browser.json(url, script), [], `${label}, reloaded`)
      }
    }
  })

  t.test('getStatusMsg takes by any token of this session, and of no other', async t => {
    const { browser } = await start(t, { plugins: [[fastifyStatusMessage]] })
    const url = await browser.redirectAfter((request, reply) => {
      reply.setStatusMsg('Saved')
      reply.setErrorMsg('But')
    })
    const token = tokenOf(url, 'mid')
    const both = (request, reply) =>
      Promise.all([reply.getStatusMsg(token), reply.getErrorMsg(token), reply.getStatusMsg(token)])
    const stranger = browser.copy()
    stranger.cookies.clear()
    t.strictSame(await stranger.json('/', both), ['', '', ''])
    const texts = await browser.json('/', both)
    t.strictSame(texts.sort(), ['', 'But', 'Saved'])
    t.strictSame(await browser.json('/', both), ['', '', ''])
  })
}
