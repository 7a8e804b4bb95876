import originalFlash from '@fastify/flash'
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build, thrown } from './support/app.js'
import { cookie, memory, slowRecords } from './support/backends.js'

const start = (t, plugin, backend) => build(t, { plugins: [[plugin]], backend })
const readAll = (request, reply) => reply.flash()

// Each step is one request, which either redirects to the next or answers by itself.
const stories = {
  'one message': [request => request.flash('info', 'a'), (request, reply) => [reply.flash('info'), reply.flash('info')]],
  'counts by type': [request => [request.flash('info', 'a'), request.flash('error', 'b'), request.flash('info', 'c')], readAll],
  'arrays of messages': [request => [request.flash('info', ['a', 'b']), request.flash('info', ['c'], 'ignored'), request.flash('none', [])], readAll],
  'an empty array alone': [request => request.flash('none', []), readAll],
  formats: [request => [request.flash('info', 'Hi %s, %d%%', 'Ann', 5), request.flash('info', 'a', 'b'), request.flash('info', '100%s')], readAll],
  'objects and nested arrays': [request => [request.flash('info', { a: 1 }), request.flash('info', [['x', 'y']])], readAll],
  'one type at a time': [
    request => [request.flash('info', 'a'), request.flash('error', 'b')],
    (request, reply) => [reply.flash('error'), reply.flash('absent')],
    (request, reply) => [request.flash('info', 'c'), request.flash('error', 'd')],
    (request, reply) => [reply.flash(''), reply.flash()]
  ],
  'set and read in one request': [(request, reply) => [request.flash('info', 'a'), reply.flash('info'), request.flash('info', 'b')], readAll, readAll],
  'no message': [request => /^Provide a message to flash\./.test(thrown(() => request.flash('info')).message), readAll]
}

async function tell (browser, steps, redirects) {
  const answers = []
  let url = '/'
  for (const step of steps) {
    const response = await browser.go(url, (request, reply) => {
      answers.push(structuredClone(step(request, reply)))
      return redirects ? reply.redirect('/next') : 'done'
    })
    url = response.location ?? '/'
  }
  return answers
}

for (const makeBackend of [memory, slowRecords, cookie]) {
  t.test(`the answers are those of @fastify/flash on ${makeBackend.name}`, async t => {
    for (const [name, steps] of Object.entries(stories)) {
      for (const redirects of [true, false]) {
        const theirs = await tell((await start(t, originalFlash, makeBackend())).browser, steps, redirects)
        const ours = await tell((await start(t, fastifyFlash, makeBackend())).browser, steps, redirects)
        t.equal(theirs.length, steps.length)
        t.strictSame(ours, theirs, name)
      }
    }
  })

  t.test(`messages that @fastify/flash left in a session are shown on ${makeBackend.name}`, async t => {
    const backend = makeBackend()
    const { browser } = await start(t, originalFlash, backend)
    await browser.redirectAfter(request => request.flash('info', ['a', 'b']) && request.flash('error', 'c'))
    const upgraded = browser.copy((await start(t, fastifyFlash, backend)).app)
    t.strictSame(await upgraded.json('/', (request, reply) => reply.flash('info')), ['a', 'b'])
    t.strictSame([await upgraded.json('/', readAll), await upgraded.json('/', readAll)], [{ error: ['c'] }, {}])
  })
}

t.test('with two tabs, only ours is right', async t => {
  async function twoTabs (plugin) {
    const { browser } = await start(t, plugin)
    const urls = [await browser.redirectAfter(request => request.flash('info', 'one')), await browser.redirectAfter(request => request.flash('info', 'two'))]
    return [await browser.json(urls[1], readAll), await browser.json(urls[0], readAll)]
  }
  t.strictSame(await twoTabs(originalFlash), [{ info: ['one', 'two'] }, {}])
  t.strictSame(await twoTabs(fastifyFlash), [{ info: ['two'] }, { info: ['one'] }])
})

t.test('a bad type or message is a coded error that adds nothing, and junk in the session is ignored', async t => {
  const { browser } = await start(t, fastifyFlash)
  const url = await browser.redirectAfter(request => {
    request.session.set('flash', { info: 'junk' })
    t.match(thrown(() => request.flash(undefined, 'a')), { code: 'FST_DEFERRED_INVALID_ARGUMENT' })
    t.match(thrown(() => request.flash('error', ['fine', new Error('not text')])), { code: 'FST_DEFERRED_INVALID_VALUE', message: /"error"/ })
  })
  t.strictSame([url, await browser.json(url, readAll)], ['/next', {}])
})
