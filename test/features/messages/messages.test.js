import t from 'tap'
import { build, render, thrown } from '../../support/app.js'
import { cookie } from '../../support/backends.js'

const list = (request, reply) => reply.deferredMessages()
const INFO = { level: 'info', text: 'a' }

t.test('minLevel drops the lower levels, and a dropped message makes no batch', async t => {
  const levels = ['debug', 'info', 'success', 'warning', 'error']
  for (const [index, minLevel] of levels.entries()) {
    const { browser } = await build(t, { options: { minLevel } })
    const url = await browser.redirectAfter((request, reply) =>
      levels.forEach(level => reply.deferMessage(level, 'a'))
    )
    t.strictSame(
      (await browser.json(url, list)).map(({ level }) => level),
      levels.slice(index)
    )
  }
  const { browser } = await build(t)
  t.equal(
    await browser.redirectAfter((request, reply) =>
      t.equal(reply.deferMessage('debug', 'a'), reply)
    ),
    '/next'
  )
  t.strictSame(await browser.json('/', list), [])
})

t.test(
  'every reader finds the list under messages, and taking it leaves the other values',
  async t => {
    const { browser } = await build(t)
    const save = () =>
      browser.redirectAfter((request, reply) => {
        reply.deferMessage('info', 'a').deferred('n', 1)
      })
    const reads = (request, reply) => [
      reply.peekDeferred(),
      reply.deferred('messages'),
      reply.deferred('messages'),
      reply.allDeferred()
    ]
    t.strictSame(await browser.json(await save(), reads), [
      { n: 1, messages: [INFO] },
      [INFO],
      null,
      { n: 1 }
    ])
    const url = await save()
    t.strictSame([await browser.json(url, list), await browser.json(url)], [[INFO], { n: 1 }])
  }
)

t.test("an app's own key messages keeps working, beside the list", async t => {
  const { browser } = await build(t)
  const page = render('<%- JSON.stringify(deferred.messages ?? "none") %>')
  t.equal(await browser.json('/', page), 'none')
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferMessage('info', 'a').deferred('messages', { own: true })
  })
  t.strictSame(
    [await browser.json(url, page), await browser.json(url, list), await browser.json(url)],
    [{ own: true }, [INFO], {}]
  )
})

t.test('a wrong call is a coded error, and the list stays', async t => {
  const { browser } = await build(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferMessage('info', 'a')
    for (const args of [['notice', 'a'], ['Saved'], ['error', new Error('a')], ['debug', 1]]) {
      t.match(
        thrown(() => reply.deferMessage(...args)),
        { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /debug, info, success, warning, error/ }
      )
    }
    t.match(
      thrown(() => reply.deferMessage('info', 'b', new Map())),
      { code: 'FST_DEFERRED_INVALID_VALUE' }
    )
    t.match(
      thrown(() => reply.deferred('huge', 'x'.repeat(70_000))),
      { code: 'FST_DEFERRED_TOO_LARGE' }
    )
  })
  t.strictSame(await browser.json(url), { messages: [INFO] })
})

t.test('data that is too large goes, and its text stays', async t => {
  const { browser } = await build(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferMessage('info', 'a', 'x'.repeat(70_000))
  })
  t.strictSame(await browser.json(url, list), [INFO])
})

t.test(
  'a value that cannot fit in the session cookie does not take the messages with it',
  async t => {
    const { browser, problems } = await build(t, { backend: cookie() })
    const url = await browser.redirectAfter((request, reply) => {
      reply.deferred('huge', 'x'.repeat(5000)).deferMessage('info', 'a')
    })
    t.strictSame(await browser.json(url), { messages: [INFO] })
    t.match(problems(), { length: 1, 0: { err: { code: 'FST_DEFERRED_DROPPED' } } })
  }
)

t.test('no limit makes deferMessage throw or overflow', async t => {
  for (const maxBatchBytes of [1, 20, 40, 100, 300, 1000]) {
    const { browser } = await build(t, { options: { maxBatchBytes } })
    const messages = await browser.json('/', (request, reply) => {
      request.body = { a: 'x'.repeat(200), b: 'y' }
      for (let n = 1; n < 30; n++) {
        reply.deferMessage('info', 'é'.repeat(n * n), n % 2 === 0 ? n : undefined).deferForm()
      }
      return reply.deferredMessages().map(({ text }) => text)
    })
    t.ok(
      Buffer.byteLength(messages.join('')) <= maxBatchBytes &&
        (maxBatchBytes < 300 || messages.length > 0),
      `${messages.length} within ${maxBatchBytes}`
    )
  }
})
