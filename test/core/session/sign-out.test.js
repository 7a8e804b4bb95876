// A message that is set at sign-out arrives, and the visitor stays signed out.
import { randomUUID } from 'node:crypto'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import t from 'tap'
import { build, endSession } from '../../support/app.js'
import { cookie, cookieWithStore, memory, slowRecords } from '../../support/backends.js'
import { setInSession } from '../../support/handlers.js'
import { senders } from '../../support/senders.js'

const user = request => JSON.stringify(request.session.get('user') ?? 'nobody')

for (const [name, { plugin, set, read }] of Object.entries(senders)) {
  for (const makeBackend of [cookie, cookieWithStore, memory, slowRecords]) {
    t.test(`Bye replaces the signed-in cookie: ${name} on ${makeBackend.name}`, async t => {
      const { browser, problems } = await build(t, { backend: makeBackend(), plugins: [[plugin]] })
      const attributes = { domain: 'shop.test', path: '/' }
      await browser.go('/', request => {
        request.session.options(attributes)
        request.session.set('user', 'Ann')
        return 'done'
      })
      const { location, setCookies } = await browser.go('/', async (request, reply) => {
        request.session.options({ ...attributes, maxAge: 0 })
        await endSession(request)
        set(reply, 'Bye')
        return reply.redirect('/next')
      })
      t.match(setCookies, { length: 1, 0: /^[^;]+; Domain=shop\.test;/ })
      const texts = await browser.json(location, read)
      const signedIn = await browser.json('/', user)
      t.strictSame(
        { texts, signedIn, problems: problems() },
        { texts: ['Bye'], signedIn: 'nobody', problems: [] }
      )
    })
  }

  t.test(`a sign-out that only clears the session's cookie stays one: ${name}`, async t => {
    for (const makeBackend of [cookie, cookieWithStore]) {
      const { browser } = await build(t, { backend: makeBackend(), plugins: [[plugin]] })
      const clearAfter = change =>
        browser.redirectAfter((request, reply) => {
          change(request)
          set(reply.clearCookie('session'), 'Hi')
        })
      await clearAfter(request => request.session.set('user', 'Ann'))
      const afterChange = await browser.json('/', user)
      t.equal(afterChange, 'Ann', `${makeBackend.name}: a session that the app changes is written`)

      const url = await clearAfter(() => {})
      const texts = await browser.json(url, read)
      const signedIn = await browser.json('/', user)
      // A record in a store stays with the old session's id.
      const expected = { texts: makeBackend === cookie ? ['Hi'] : [], signedIn: 'nobody' }
      t.strictSame({ texts, signedIn }, expected, makeBackend.name)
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
      signOut(request, reply, () => {
        set(reply, 'Bye')
        return reply.redirect('/next')
      })

    t.test(`an idGenerator that reads the session works after ${how}: ${name}`, async t => {
      const idGenerator = request =>
        `${request.session.returning ? 'returning' : 'new'}-${randomUUID()}`
      const { browser, problems } = await build(t, {
        backend: slowRecords(),
        plugins: [[plugin]],
        session: { idGenerator }
      })
      const { location } = await browser.go('/', leave)
      const texts = await browser.json(location, read)
      t.strictSame({ texts, problems: problems() }, { texts: ['Bye'], problems: [] })
    })

    t.test(`one that throws costs only the message, after ${how}: ${name}`, async t => {
      let calls = 0
      function idGenerator() {
        calls++
        return calls === 1 ? randomUUID() : JSON.parse('no id')
      }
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
  const url = await browser.defer({ a: 1 }, '/logout')
  t.strictSame(await browser.json(url), { a: 1 })
})

t.test('a note that waits in the session does not undo the clearing of its cookie', async t => {
  const { browser } = await build(t, { backend: cookie(), plugins: [[fastifyFlashNote]] })
  await browser.go('/', setInSession('user', 'Ann'))
  await browser.go('/', (request, reply) => reply.clearCookie('session').flashNote('Bye'))
  const notes = await browser.json('/', senders['flash-note'].read)
  const signedIn = await browser.json('/', user)
  t.strictSame({ notes, signedIn }, { notes: ['Bye'], signedIn: 'nobody' })
})
