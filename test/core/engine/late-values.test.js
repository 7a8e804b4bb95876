import { Readable } from 'node:stream'
import t from 'tap'
import { build, listen } from '../../support/app.js'
import { Browser } from '../../support/browser.js'
import { gate } from '../../support/gate.js'
import { senders } from '../../support/senders.js'

const ONE_WARNING = {
  length: 1,
  0: { level: 40, err: { code: 'FST_DEFERRED_DROPPED' }, msg: /after the reply had left/ }
}

/** Runs `handler` over a socket. Gives the response, and what was logged by the reply's end. */
async function answerWith(t, handler, config) {
  const { app, problems } = await build(t, config)
  const browser = new Browser(await listen(app))
  const closed = gate()
  const response = await browser.go('/', (request, reply) => {
    reply.raw.on('close', closed.pass)
    return handler(reply)
  })
  await closed.reached
  return { browser, response, problems: problems() }
}

/** A stream that calls `onceRunning` after its headers have left, and ends with the result. */
function streamThat(reply, onceRunning) {
  async function* chunks() {
    yield 'start '
    while (!reply.raw.headersSent) await new Promise(setImmediate)
    yield String(onceRunning())
  }
  return Readable.from(chunks())
}

t.test('values that are set after the reply has left give one warning', async t => {
  for (const [name, { plugin, set }] of Object.entries(senders)) {
    const { browser, problems } = await build(t, { plugins: [[plugin]] })
    let finished
    await browser.go('/', (request, reply) => (finished = reply.redirect('/next')))
    set(finished, 'Late')
    set(finished, 'Later')
    t.match(problems(), ONE_WARNING, name)
  }
})

t.test('so does each other way to set one too late', async t => {
  const handlers = {
    'right after the redirect': reply => reply.redirect('/next').deferMessage('info', 'Late'),
    'a form': reply => reply.redirect('/next').deferForm({ title: 'Late' }),
    'in a stream': reply => streamThat(reply, () => reply.deferred('a', 1).deferred('b', 1)),
    'on a hijacked reply': reply => {
      reply.hijack().deferMessage('info', 'Lost')
      reply.raw.end()
    }
  }
  for (const [name, handler] of Object.entries(handlers)) {
    t.match((await answerWith(t, handler)).problems, ONE_WARNING, name)
  }
})

t.test('nothing is logged where nothing is lost', async t => {
  const handlers = {
    'a message below minLevel': reply => reply.send('page').deferMessage('debug', 'Late'),
    'a read after the reply has left': reply => reply.send('page').allDeferred() && reply,
    'a stream that shows its own value': reply =>
      streamThat(reply, () => reply.deferred('a', 1).deferred('a'))
  }
  for (const [name, handler] of Object.entries(handlers)) {
    t.strictSame((await answerWith(t, handler)).problems, [], name)
  }
})

t.test("a stream's value arrives if the token is already in a link", async t => {
  const { browser, response, problems } = await answerWith(t, reply => {
    const url = reply.deferred('early', 1).deferredUrl('/next')
    return streamThat(reply, () => reply.deferred('late', 1) && url)
  })
  const arrived = await browser.json(response.body.replace('start ', ''))
  t.strictSame({ arrived, problems }, { arrived: { early: 1, late: 1 }, problems: [] })
})
