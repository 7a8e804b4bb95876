// At a limit messages are cut, and adding one never throws.
import t from 'tap'
import { build } from '../../support/app.js'
import { cookie } from '../../support/backends.js'

const list = (request, reply) => reply.deferredMessages()
const INFO = { level: 'info', text: 'a' }

t.test('data that is too large goes, and its text stays', async t => {
  const { browser } = await build(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferMessage('info', 'a', 'x'.repeat(70_000))
  })
  t.strictSame(await browser.json(url, list), [INFO])
})

t.test('a value too large for the session cookie does not take the messages with it', async t => {
  const { browser, problems } = await build(t, { backend: cookie() })
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferred('huge', 'x'.repeat(5000)).deferMessage('info', 'a')
  })
  t.strictSame(await browser.json(url), { messages: [INFO] })
  t.match(problems(), { length: 1, 0: { err: { code: 'FST_DEFERRED_DROPPED' } } })
})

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
    const isWithinLimit = Buffer.byteLength(messages.join('')) <= maxBatchBytes
    const showsWhatFits = maxBatchBytes < 300 || messages.length > 0
    t.ok(isWithinLimit && showsWhatFits, `${messages.length} within ${maxBatchBytes}`)
  }
})
