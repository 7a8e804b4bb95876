// An onSend hook of the app may still add values or move the redirect to another header.
import t from 'tap'
import { build } from '../../support/app.js'
import { backends, cookie, slowRecords } from '../../support/backends.js'
import { saveAndRedirect } from '../../support/handlers.js'

t.test('an onSend hook can move the target to HX-Redirect, or add a value', async t => {
  const onSend = async (request, reply) => {
    reply.deferred('late', true)
    reply.header('hx-redirect', reply.getHeader('location')).removeHeader('location').code(200)
  }
  const { browser } = await build(t, {
    after: app => {
      app.get('/save', { onSend }, saveAndRedirect)
    }
  })
  const { headers } = await browser.go('/save')
  t.strictSame(await browser.json(headers['hx-redirect']), { a: 1, late: true })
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
    const { status, location, headers } = await browser.go('/', saveAndRedirect)
    t.strictSame({ status, location }, { status: 200, location: undefined })
    const page = await browser.json(headers['hx-redirect'])
    const reload = await browser.json(headers['hx-redirect'])
    t.strictSame({ page, reload }, { page: { a: 1 }, reload: {} })
  })
}

t.test('a first value set in onSend gets its token at once, and its record later', async t => {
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
  const write = await written
  await write()
  const page = await browser.json(location)
  const reload = await browser.json(location)
  t.strictSame(
    { page, reload, problems: problems() },
    { page: { late: true }, reload: {}, problems: [] }
  )
})

t.test("a cookie session gets a value that a route's onSend sets", async t => {
  const onSend = async (request, reply) => {
    reply.deferred('late', true)
  }
  const { browser } = await build(t, {
    backend: cookie(),
    after: app => {
      app.get('/save', { onSend }, saveAndRedirect)
    }
  })
  const other = await build(t, { backend: cookie() })
  const { location } = await browser.go('/save')
  const page = await browser.json(location, undefined, { server: other.app })
  t.strictSame(page, { a: 1, late: true })
})
