// deferMessage builds one list, which every reader finds.
import t from 'tap'
import { build, render, thrown } from '../../support/app.js'

const list = (request, reply) => reply.deferredMessages()
const INFO = { level: 'info', text: 'a' }

t.test('minLevel drops the lower levels, and a dropped message makes no batch', async t => {
  const levels = ['debug', 'info', 'success', 'warning', 'error']
  for (const [index, minLevel] of levels.entries()) {
    const { browser } = await build(t, { options: { minLevel } })
    const url = await browser.redirectAfter((request, reply) =>
      levels.forEach(level => reply.deferMessage(level, 'a'))
    )
    const messages = await browser.json(url, list)
    const shown = messages.map(({ level }) => level)
    t.strictSame(shown, levels.slice(index), minLevel)
  }
  const { browser } = await build(t)
  const location = await browser.redirectAfter((request, reply) =>
    t.equal(reply.deferMessage('debug', 'a'), reply)
  )
  t.equal(location, '/next')
  t.strictSame(await browser.json('/', list), [])
})

t.test('every reader finds the list under messages, and taking it leaves the rest', async t => {
  const { browser } = await build(t)
  const save = () =>
    browser.redirectAfter((request, reply) => {
      reply.deferMessage('info', 'a').deferred('n', 1)
    })
  const reads = (request, reply) => ({
    peeked: reply.peekDeferred(),
    taken: reply.deferred('messages'),
    takenAgain: reply.deferred('messages') ?? null,
    rest: reply.allDeferred()
  })
  t.strictSame(await browser.json(await save(), reads), {
    peeked: { n: 1, messages: [INFO] },
    taken: [INFO],
    takenAgain: null,
    rest: { n: 1 }
  })
  const url = await save()
  const messages = await browser.json(url, list)
  const rest = await browser.json(url)
  t.strictSame({ messages, rest }, { messages: [INFO], rest: { n: 1 } })
})

t.test("an app's own key messages keeps working, beside the list", async t => {
  const { browser } = await build(t)
  const page = render('<%- JSON.stringify(deferred.messages ?? "none") %>')
  t.equal(await browser.json('/', page), 'none')
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferMessage('info', 'a').deferred('messages', { own: true })
  })
  const inTemplate = await browser.json(url, page)
  const messages = await browser.json(url, list)
  const rest = await browser.json(url)
  t.strictSame(
    { inTemplate, messages, rest },
    { inTemplate: { own: true }, messages: [INFO], rest: {} }
  )
})

t.test('a wrong call is a coded error, and the list stays', async t => {
  const { browser } = await build(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.deferMessage('info', 'a')
    const wrongCalls = {
      'an unknown level': ['notice', 'a'],
      'no level': ['Saved'],
      'an error as the text': ['error', new Error('a')],
      'a number as the text': ['debug', 1]
    }
    for (const [label, args] of Object.entries(wrongCalls)) {
      const error = thrown(() => reply.deferMessage(...args))
      t.match(
        error,
        { code: 'FST_DEFERRED_INVALID_ARGUMENT', message: /debug, info, success, warning, error/ },
        label
      )
    }
    const ofData = thrown(() => reply.deferMessage('info', 'b', new Map()))
    t.match(ofData, { code: 'FST_DEFERRED_INVALID_VALUE' })
    const ofSize = thrown(() => reply.deferred('huge', 'x'.repeat(70_000)))
    t.match(ofSize, { code: 'FST_DEFERRED_TOO_LARGE' })
  })
  t.strictSame(await browser.json(url), { messages: [INFO] })
})
