import { render } from '../support/app.js'

const source = { raw: '<%- JSON.stringify(deferred) %>' }
const page = render(source.raw)

export default function (t, start) {
  t.test('a render gets the values and spends them', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    t.strictSame(await browser.json('/', page), {})
    t.strictSame(await browser.json(url, page), { a: 1 })
    t.strictSame(await browser.json(url, page), {})
  })

  t.test('a second render sees the same values', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const { body } = await browser.go(url, async (request, reply) => {
      const first = await reply.viewAsync(source)
      reply.allDeferred()
      return first + (await reply.viewAsync(source))
    })
    t.equal(body, '{"a":1}{"a":1}')
    t.strictSame(await browser.json(url), {})
  })

  t.test('a render before a redirect spends nothing', async t => {
    const { browser } = await start(t)
    const arrived = await browser.defer({ a: 1 })
    const url = await browser.redirectAfter(
      (request, reply) => reply.deferred('b', 2).viewAsync(source),
      arrived
    )
    t.strictSame(await browser.json(url), { a: 1, b: 2 })
  })

  t.test('a render given its own values keeps them and spends nothing', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const fromData = await browser.json(url, render(source.raw, { deferred: { own: true } }))
    t.strictSame(fromData, { own: true })
    const fromLocals = await browser.json(url, (request, reply) => {
      reply.locals = { deferred: [] }
      return reply.view(source)
    })
    t.strictSame(fromLocals, [])
    t.strictSame(await browser.json(url), { a: 1 })
  })

  t.test('the app may spread and assign reply.locals', async t => {
    const { browser } = await start(t, {
      after(app) {
        app.addHook('preHandler', async (request, reply) => {
          reply.locals = { ...reply.locals, user: 'Ann' }
        })
      }
    })
    const url = await browser.defer({ a: 1 })
    await browser.json(url, () => ({}))
    const { body } = await browser.go(url, render('<%= user %> <%= deferred.a %>'))
    t.equal(body, 'Ann 1')
  })

  t.test('a template that fails spends nothing', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const { status } = await browser.go(url, render('<%= missing %>'))
    t.equal(status, 500)
    t.strictSame(await browser.json(url), { a: 1 })
  })
}
