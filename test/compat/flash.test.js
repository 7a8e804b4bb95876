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
        const theirs = await tell(
          (await start(t, originalFlash, makeBackend())).browser,
          steps,
          redirects
        )
        const ours = await tell(
          (await start(t, fastifyFlash, makeBackend())).browser,
          steps,
          redirects
        )
        t.equal(theirs.length, steps.length)
        t.strictSame(ours, theirs, name)
      }
    }
  })

  t.test(
    `messages that @fastify/flash left in a session are shown on ${makeBackend.name}`,
    async t => {
      const backend = makeBackend()
      const { browser } = await start(t, originalFlash, backend)
      await browser.redirectAfter(
        request => request.flash('info', ['a', 'b']) && request.flash('error', 'c')
      )
      const upgraded = browser.copy((await start(t, fastifyFlash, backend)).app)
      t.strictSame(await upgraded.json('/', (request, reply) => reply.flash('info')), ['a', 'b'])
      t.strictSame(
        [await upgraded.json('/', readAll), await upgraded.json('/', readAll)],
        [{ error: ['c'] }, {}]
      )
    }
  )
}

t.test('with two tabs, only ours is right', async t => {
  async function twoTabs(plugin) {
    const { browser } = await start(t, plugin)
    const urls = [
      await browser.redirectAfter(request => request.flash('info', 'one')),
      await browser.redirectAfter(request => request.flash('info', 'two'))
    ]
    return [await browser.json(urls[1], readAll), await browser.json(urls[0], readAll)]
  }
  t.strictSame(await twoTabs(originalFlash), [{ info: ['one', 'two'] }, {}])
  t.strictSame(await twoTabs(fastifyFlash), [{ info: ['two'] }, { info: ['one'] }])
})

t.test(
  'any value is a message, an error keeps its text, and junk in the session is ignored',
  async t => {
    const { browser, problems } = await start(t, fastifyFlash)
    const shared = { n: 1 }
    const cycle = { name: 'a', twice: [shared, shared] }
    cycle.self = cycle
    const cases = [
      [new Error('bad'), 'bad'],
      [{ message: new TypeError('bad') }, { message: 'bad' }],
      [Object.assign(new Error('bad'), { toJSON: () => ({ password: 'HUSH' }) }), 'bad'],
      [cycle, { name: 'a', twice: [shared, shared] }],
      [
        { big: 1n, nan: NaN, run() {}, map: new Map() },
        { big: '1', nan: null, map: {} }
      ],
      [
        {
          get broken() {
            throw new Error('no')
          }
        },
        '{ broken: [Getter] }'
      ],
      [undefined, null],
      [null, null],
      [Symbol('s'), null]
    ]
    const url = await browser.redirectAfter(request => {
      request.session.set('flash', { info: 'junk' })
      for (const [message] of cases) request.flash('error', message)
    })
    t.strictSame(
      [await browser.json(url, readAll), problems()],
      [{ error: cases.map(([, expected]) => expected) }, []]
    )
  }
)

const rows = Array.from({ length: 30_000 }, (_, n) => `Row ${n} is not valid`)
const floods = {
  'one call for each row': request => {
    for (const row of rows) request.flash('error', row)
  },
  'one array': request => request.flash('error', rows),
  'one message too large, and then rows': request =>
    request.flash('error', ['x'.repeat(70_000), ...rows.slice(0, 30)])
}
for (const [name, flood] of Object.entries(floods)) {
  t.test(`past the limit messages are dropped and logged once: ${name}`, async t => {
    for (const makeBackend of [memory, slowRecords, cookie]) {
      for (const redirects of [true, false]) {
        const { browser, problems } = await start(t, fastifyFlash, makeBackend())
        const { status, location = '/' } = await browser.go('/', (request, reply) => {
          flood(request)
          return redirects ? reply.redirect('/next') : 'done'
        })
        const { error } = await browser.json(location, readAll)
        t.ok(status < 400 && error.length >= 30 && error.length < 4000, `${error.length} arrive`)
        t.strictSame(error, rows.filter(Set.prototype.has, new Set(error)), 'in order')
        t.match(problems(), { length: 1, 0: { err: { code: 'FST_DEFERRED_DROPPED' } } })
      }
    }
  })
}

t.test('a plugin that depends on @fastify/flash starts', async t => {
  const greeter = meta =>
    fp(async app => {
      app.get(
        '/greet',
        (request, reply) => request.flash('info', 'Hello') && reply.redirect('/next')
      )
    }, meta)
  for (const [plugins, meta] of [
    [[[fastifyFlash]], { dependencies: ['@fastify/flash', 'fastify-deferred/flash'] }],
    [[[fastifyFlash]], { decorators: { request: ['flash'], reply: ['flash'] } }],
    [[[fastifyFlash], [originalFlash]], { decorators: { request: ['flash'], reply: ['flash'] } }]
  ]) {
    const { browser } = await build(t, { plugins, after: app => app.register(greeter(meta)) })
    const { location } = await browser.go('/greet')
    t.strictSame(
      [await browser.json('/', readAll), await browser.json(location, readAll)],
      [{}, { info: ['Hello'] }]
    )
  }
})

t.test('a hook ahead of the plugin can flash and read, as with @fastify/flash', async t => {
  for (const plugin of [originalFlash, fastifyFlash]) {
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
    t.strictSame(
      [
        await browser.json('/private'),
        await browser.json('/early'),
        await browser.json('/', readAll)
      ],
      [[1, 1, 2], ['a'], { error: ['b', 'c'] }]
    )
  }
})
