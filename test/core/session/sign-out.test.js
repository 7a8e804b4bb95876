import { randomUUID } from 'node:crypto'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import t from 'tap'
import { build, endSession } from '../../support/app.js'
import { cookie, cookieWithStore, memory, slowRecords } from '../../support/backends.js'
import { senders } from '../../support/senders.js'

const user = request => [request.session.get('user') ?? 'nobody']

for (const [name, { plugin, set, read }] of Object.entries(senders)) {
  for (const makeBackend of [cookie, cookieWithStore, memory, slowRecords]) {
    t.test(
      `a sign-out message replaces the very cookie that was signed in: ${name} on ${makeBackend.name}`,
      async t => {
        const { browser, problems } = await build(t, {
          backend: makeBackend(),
          plugins: [[plugin]]
        })
        const attributes = { domain: 'shop.test', path: '/' }
        await browser.go(
          '/',
          request =>
            request.session.options(attributes) ?? request.session.set('user', 'Ann') ?? 'done'
        )
        const { location, setCookies } = await browser.go('/', async (request, reply) => {
          request.session.options({ ...attributes, maxAge: 0 })
          await endSession(request)
          set(reply, 'Bye')
          return reply.redirect('/next')
        })
        t.match(setCookies, { length: 1, 0: /^[^;]+; Domain=shop\.test;/ })
        t.strictSame(
          [await browser.json(location, read), await browser.json('/', user), problems()],
          [['Bye'], ['nobody'], []]
        )
      }
    )
  }

  t.test(`a sign-out that only clears the session's cookie stays one: ${name}`, async t => {
    for (const makeBackend of [cookie, cookieWithStore]) {
      const { browser } = await build(t, { backend: makeBackend(), plugins: [[plugin]] })
      const clearAfter = change =>
        browser.redirectAfter(
          (request, reply) => change(request) ?? set(reply.clearCookie('session'), 'Hi')
        )
      await clearAfter(request => request.session.set('user', 'Ann'))
      t.strictSame(
        await browser.json('/', user),
        ['Ann'],
        'a session that the app changes is its own affair'
      )
      const url = await clearAfter(() => {})
      t.strictSame(
        [await browser.json(url, read), await browser.json('/', user)],
        [makeBackend === cookie ? ['Hi'] : [], ['nobody']],
        'a record stays with the old id'
      )
    }
  })

  const signOuts = {
    'await destroy()': async (request, reply, then) => {
      await request.session.destroy()
      return then()
    },
    'destroy(callback)': (request, reply, then) => {
      request.session.destroy(() => {
        then()
      })
    }
  }
  for (const [how, signOut] of Object.entries(signOuts)) {
    const leave = (request, reply) =>
      signOut(request, reply, () => set(reply, 'Bye') ?? reply.redirect('/next'))

    t.test(`an idGenerator that reads the session works after ${how}: ${name}`, async t => {
      const idGenerator = request =>
        `${request.session.returning ? 'returning' : 'new'}-${randomUUID()}`
      const { browser, problems } = await build(t, {
        backend: slowRecords(),
        plugins: [[plugin]],
        session: { idGenerator }
      })
      t.strictSame(
        [await browser.json((await browser.go('/', leave)).location, read), problems()],
        [['Bye'], []]
      )
    })

    t.test(`one that throws costs only the message, after ${how}: ${name}`, async t => {
      let calls = 0
      const idGenerator = () => (++calls === 1 ? randomUUID() : JSON.parse('no id'))
      const { browser, problems } = await build(t, {
        backend: slowRecords(),
        plugins: [[plugin]],
        session: { idGenerator }
      })
      t.match(await browser.go('/', leave), {
        status: 302,
        location: /^\/next$/,
        setCookies: { length: 0 }
      })
      t.match(problems(), {
        length: 1,
        0: { err: { code: 'FST_DEFERRED_DROPPED', message: /not valid JSON/ } }
      })
    })
  }
}

t.test('a message shows after a sign-out in a hook ahead of the plugin', async t => {
  const { browser } = await build(t, {
    before: app =>
      app.addHook('onRequest', async request => {
        if (request.url === '/logout') await request.session.destroy()
      })
  })
  t.strictSame(await browser.json(await browser.defer({ a: 1 }, '/logout')), { a: 1 })
})

t.test('a note that waits in the session does not undo the clearing of its cookie', async t => {
  const { browser } = await build(t, { backend: cookie(), plugins: [[fastifyFlashNote]] })
  await browser.go('/', request => request.session.set('user', 'Ann') ?? 'done')
  await browser.go('/', (request, reply) => reply.clearCookie('session').flashNote('Bye'))
  t.strictSame(
    [await browser.json('/', senders['flash-note'].read), await browser.json('/', user)],
    [['Bye'], ['nobody']]
  )
})

t.test('a failure after a wait is logged too, and the page is served', async t => {
  const backend = cookieWithStore()
  const { browser, problems } = await build(t, { backend })
  const url = await browser.defer({ a: 1 })
  backend.storage.intercept('get', ({ callback }) => {
    setImmediate(callback, null, {
      get v() {
        throw new Error('lazy record')
      }
    })
  })
  t.strictSame(await browser.json(url), {})
  t.match(problems(), {
    length: 1,
    0: { err: { code: 'FST_DEFERRED_DROPPED', message: /lazy record/ } }
  })
})

t.test("a session key may have the name of one of a cookie session's own members", async t => {
  const { browser } = await build(t, {
    backend: cookie(),
    plugins: [[fastifyFlashNote, { sessionHashKey: 'deleted' }]]
  })
  await browser.json('/', (request, reply) => [reply.flashNote('a')])
  t.strictSame(await browser.json('/', senders['flash-note'].read), ['a'])
})
