// The flash entry point gives the answers of @fastify/flash, except that each tab gets its own
// messages.
import originalFlash from '@fastify/flash'
import fastifyFlash from 'fastify-deferred/flash'
import fp from 'fastify-plugin'
import t from 'tap'
import { build, thrown } from '../support/app.js'
import { cookie, memory, slowRecords } from '../support/backends.js'

const start = (t, plugin, backend) => build(t, { plugins: [[plugin]], backend })
const readAll = (request, reply) => reply.flash()

// Each step is one request, which either redirects to the next or answers by itself.
const stories = {
  'one message': [
    request => request.flash('info', 'a'),
    (request, reply) => [reply.flash('info'), reply.flash('info')]
  ],
  'counts by type': [
    request => [
      request.flash('info', 'a'),
      request.flash('error', 'b'),
      request.flash('info', 'c')
    ],
    readAll
  ],
  'arrays of messages': [
    request => [
      request.flash('info', ['a', 'b']),
      request.flash('info', ['c'], 'ignored'),
      request.flash('none', [])
    ],
    readAll
  ],
  'an empty array alone': [request => request.flash('none', []), readAll],
  formats: [
    request => [
      request.flash('info', 'Hi %s, %d%%', 'Ann', 5),
      request.flash('info', 'a', 'b'),
      request.flash('info', '100%s')
    ],
    readAll
  ],
  'objects and nested arrays': [
    request => [request.flash('info', { a: 1 }), request.flash('info', [['x', 'y']])],
    readAll
  ],
  'one type at a time': [
    request => [request.flash('info', 'a'), request.flash('error', 'b')],
    (request, reply) => [reply.flash('error'), reply.flash('absent')],
    (request, reply) => [request.flash('info', 'c'), request.flash('error', 'd')],
    (request, reply) => [reply.flash(''), reply.flash()]
  ],
  'set and read in one request': [
    (request, reply) => [
      request.flash('info', 'a'),
      reply.flash('info'),
      request.flash('info', 'b')
    ],
    readAll,
    readAll
  ],
  'types that are not strings': [
    request => [request.flash(undefined, 'a'), request.flash(404, 'b'), request.flash('404', 'c')],
    (request, reply) => [reply.flash(404), reply.flash()]
  ],
  'no message': [
    request => /^Provide a message to flash\./.test(thrown(() => request.flash('info')).message),
    readAll
  ]
}

async function tell(browser, steps, redirects) {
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
        const original = await start(t, originalFlash, makeBackend())
        const replacement = await start(t, fastifyFlash, makeBackend())
        const expected = await tell(original.browser, steps, redirects)
        const answers = await tell(replacement.browser, steps, redirects)
        const label = `${name}, ${redirects ? 'with' : 'without'} redirects`
        t.equal(expected.length, steps.length, label)
        t.strictSame(answers, expected, label)
      }
    }
  })

  t.test(`what @fastify/flash left in a session is shown on ${makeBackend.name}`, async t => {
    const backend = makeBackend()
    const { browser } = await start(t, originalFlash, backend)
    await browser.redirectAfter(request => {
      request.flash('info', ['a', 'b'])
      request.flash('error', 'c')
    })
    const { app } = await start(t, fastifyFlash, backend)
    const upgraded = browser.copy(app)
    t.strictSame(await upgraded.json('/', (request, reply) => reply.flash('info')), ['a', 'b'])
    const rest = await upgraded.json('/', readAll)
    const reload = await upgraded.json('/', readAll)
    t.strictSame({ rest, reload }, { rest: { error: ['c'] }, reload: {} })
  })
}

t.test('with two tabs, only ours is right', async t => {
  async function twoTabs(plugin) {
    const { browser } = await start(t, plugin)
    const one = await browser.redirectAfter(request => request.flash('info', 'one'))
    const two = await browser.redirectAfter(request => request.flash('info', 'two'))
    const secondTab = await browser.json(two, readAll)
    const firstTab = await browser.json(one, readAll)
    return { secondTab, firstTab }
  }
  t.strictSame(await twoTabs(originalFlash), { secondTab: { info: ['one', 'two'] }, firstTab: {} })
  t.strictSame(await twoTabs(fastifyFlash), {
    secondTab: { info: ['two'] },
    firstTab: { info: ['one'] }
  })
})

t.test('a plugin that depends on @fastify/flash starts', async t => {
  const greeter = meta =>
    fp(async app => {
      app.get('/greet', (request, reply) => {
        request.flash('info', 'Hello')
        return reply.redirect('/next')
      })
    }, meta)
  const cases = {
    'by name': {
      plugins: [[fastifyFlash]],
      meta: { dependencies: ['@fastify/flash', 'fastify-deferred/flash'] }
    },
    'by decorators': {
      plugins: [[fastifyFlash]],
      meta: { decorators: { request: ['flash'], reply: ['flash'] } }
    },
    'by decorators, with both registered': {
      plugins: [[fastifyFlash], [originalFlash]],
      meta: { decorators: { request: ['flash'], reply: ['flash'] } }
    }
  }
  for (const [label, { plugins, meta }] of Object.entries(cases)) {
    const { browser } = await build(t, { plugins, after: app => app.register(greeter(meta)) })
    const { location } = await browser.go('/greet')
    const otherTab = await browser.json('/', readAll)
    const target = await browser.json(location, readAll)
    t.strictSame({ otherTab, target }, { otherTab: {}, target: { info: ['Hello'] } }, label)
  }
})

t.test('a hook ahead of the plugin can flash and read, as with @fastify/flash', async t => {
  const plugins = { '@fastify/flash': originalFlash, 'fastify-deferred/flash': fastifyFlash }
  for (const [label, plugin] of Object.entries(plugins)) {
    const { browser } = await build(t, {
      plugins: [[plugin]],
      before: app =>
        app.addHook('onRequest', async (request, reply) => {
          if (request.url === '/private') {
            return reply.send([
              request.flash('info', 'a'),
              request.flash('error', 'b'),
              request.flash('error', ['c'])
            ])
          }
          if (request.url === '/early') return reply.send(reply.flash('info'))
        })
    })
    const counts = await browser.json('/private')
    const inHook = await browser.json('/early')
    const rest = await browser.json('/', readAll)
    t.strictSame(
      { counts, inHook, rest },
      { counts: [1, 1, 2], inHook: ['a'], rest: { error: ['b', 'c'] } },
      label
    )
  }
})
