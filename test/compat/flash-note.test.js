import fastifyFlashNote from 'fastify-deferred/flash-note'
import t from 'tap'
import { build, render, sessionData, thrown } from '../support/app.js'

const start = (t, options) => build(t, { plugins: [[fastifyFlashNote, options]] })
const queueAll = calls => (request, reply) => calls.map(args => reply.flashNote(...args))
const flush =
  (...keys) =>
  (request, reply) => [reply.flashFlush(...keys) ?? 'empty']
const DUMP = '<%- JSON.stringify(flash ?? "empty") %>'
const dump = render(DUMP)

t.test('the situations that the Dancer plugin documents give its results', async t => {
  const twice = [['hey you!'], ['foo! bar!']]
  const keyed = [
    ['warning', 'beware!'],
    ['error', 'you made an error...'],
    ['warning', 'ouch!']
  ]
  const mixed = [['whatever'], ['hey', 'you!']]
  const list =
    '<% if (flash) { %><ul><% for (const note of flash) { %><li><%= note %></li><% } %></ul><% } %>'
  const byKey =
    '<% for (const key of Object.keys(flash).sort()) for (const text of flash[key]) { %><li class="<%= key %>"><%= text %></li><% } %>'
  const byType =
    '<% for (const [type, field, value] of flash) { %><%= { value_not_allowed: `The ${field} value "${value}" is not allowed` }[type] %><% } %>' // eslint-disable-line no-template-curly-in-string
  const flashMessage = { queue: 'key_single', arguments: 'single', dequeue: 'by_key' }

  for (const [options, calls, expected, source = DUMP] of [
    [
      {},
      [['A first error message'], ['A second error message']],
      '<ul><li>A first error message</li><li>A second error message</li></ul>',
      list
    ],
    [{}, [], '', list],
    [
      {},
      [['hey mate, you made an error! Check your inputs']],
      ['hey mate, you made an error! Check your inputs']
    ],
    [{}, [['warning', 'some warning message']], [['warning', 'some warning message']]],
    [
      {},
      [['value_not_allowed', 'id', '<x>']],
      'The id value &#34;&lt;x&gt;&#34; is not allowed',
      byType
    ],
    [{ queue: 'single' }, twice, '"foo! bar!"'],
    [{ queue: 'multiple' }, twice, ['hey you!', 'foo! bar!']],
    [{ queue: 'key_single' }, keyed, { error: 'you made an error...', warning: 'ouch!' }],
    [
      { queue: 'key_multiple' },
      keyed,
      { warning: ['beware!', 'ouch!'], error: ['you made an error...'] }
    ],
    [
      { queue: 'key_multiple' },
      keyed,
      '<li class="error">you made an error...</li><li class="warning">beware!</li><li class="warning">ouch!</li>',
      byKey
    ],
    [{ queue: 'single' }, [['whatever', 'you', 'want']], ['whatever', 'you', 'want']],
    [{ queue: 'single' }, [['email', 'a@']], 'email: a@', '<%= flash[0] %>: <%= flash[1] %>'],
    [{ arguments: 'single' }, mixed, ['whatever', 'hey']],
    [{ arguments: 'join' }, mixed, ['whatever', 'heyyou!']],
    [{ arguments: 'join', separator: ', ' }, mixed, ['whatever', 'hey, you!']],
    [{ arguments: 'auto' }, mixed, ['whatever', ['hey', 'you!']]],
    [{ arguments: 'array' }, mixed, [['whatever'], ['hey', 'you!']]],
    [flashMessage, [['info', 'text'], ['info']], { info: null }]
  ]) {
    const { browser } = await start(t, options)
    const wanted = typeof expected === 'string' ? expected : JSON.stringify(expected)
    const sameRequest = await browser.go(
      '/',
      (request, reply) => queueAll(calls)(request, reply) && render(source)(request, reply)
    )
    const redirected = await browser.go(
      await browser.redirectAfter(queueAll(calls)),
      render(source)
    )
    t.strictSame(
      [sameRequest.body, redirected.body],
      [wanted, wanted],
      JSON.stringify([options, calls])
    )
  }
})

const notesByStyle = {
  single: ['a', 'b', 'd'],
  join: ['a', 'bc', 'd'],
  auto: ['a', ['b', 'c'], 'd'],
  array: [['a'], ['b', 'c'], ['d']]
}
const shapes = {
  single: ([, , third]) => third,
  multiple: notes => notes,
  key_single: ([, second, third]) => ({ x: second, y: third }),
  key_multiple: ([first, second, third]) => ({ x: [first, second], y: [third] })
}

for (const [queue, shape] of Object.entries(shapes)) {
  const keyed = queue.startsWith('key_')
  const calls = [
    ['x', 'a'],
    ['x', 'b', 'c'],
    ['y', 'd']
  ].map(args => (keyed ? args : args.slice(1)))

  for (const [style, notes] of Object.entries(notesByStyle)) {
    for (const dequeue of ['never', 'always', 'when_used', ...(keyed ? ['by_key'] : [])]) {
      t.test(`queue ${queue}, arguments ${style}, dequeue ${dequeue}`, async t => {
        const { browser } = await start(t, { queue, arguments: style, dequeue })
        const full = shape(notes)
        const stored = dequeue === 'always' ? 'empty' : full

        const url = await browser.redirectAfter((request, reply) =>
          t.strictSame(queueAll(calls)(request, reply), notes, 'flashNote returns the note')
        )
        t.strictSame(await browser.json('/other-tab', dump), 'empty')
        t.strictSame(await browser.json(url, dump), stored, 'after a redirect')
        t.strictSame(
          await browser.json(url, flush()),
          [dequeue === 'never' ? full : 'empty'],
          'after a render'
        )

        await browser.json('/', queueAll(calls))
        t.strictSame(await browser.json('/', dump), stored, 'without a redirect')
        await browser.json('/', flush())
        t.strictSame(
          await browser.json(
            '/',
            (request, reply) => queueAll(calls)(request, reply) && dump(request, reply)
          ),
          full,
          'in one request'
        )
      })
    }
  }
}

t.test('when_used spends all when a template reads one element, and nothing before', async t => {
  const { browser } = await start(t)
  const url = await browser.redirectAfter(queueAll([['a'], ['b']]))
  const counted = await browser.go(url, render('<%= flash && flash.length %><%= flash[5] %>'))
  t.strictSame([counted.body, counted.headers['cache-control']], ['2', undefined])
  t.equal((await browser.go(url, render('<%= flash[0] %>'))).body, 'a')
  t.equal(await browser.json(url, dump), 'empty')
})

t.test("with queue 'single', any render spends", async t => {
  const { browser } = await start(t, { queue: 'single' })
  const url = await browser.redirectAfter(queueAll([['a']]))
  await browser.go(url, render('nothing'))
  t.equal(await browser.json(url, dump), 'empty')
})

t.test('by_key spends the keys that were read, and the rest stay in their tab', async t => {
  const { browser } = await start(t, { queue: 'key_multiple', dequeue: 'by_key' })
  const url = await browser.redirectAfter(
    queueAll([
      ['warning', 'w'],
      ['__proto__', 'p'],
      ['error', 'e']
    ])
  )
  t.equal((await browser.go(url, render('<%= flash.warning %><%= flash.absent %>'))).body, 'w')
  t.equal(await browser.json('/other-tab', dump), 'empty')
  t.equal((await browser.go(url, dump)).body, '{"__proto__":["p"],"error":["e"]}')
})

t.test('a render before a redirect spends nothing, and a second render sees the same', async t => {
  const { browser } = await start(t)
  const url = await browser.redirectAfter(
    (request, reply) => reply.flashNote('a') && reply.viewAsync({ raw: DUMP })
  )
  const twice = async (request, reply) =>
    (await reply.viewAsync({ raw: DUMP })) + (await reply.viewAsync({ raw: DUMP }))
  t.equal((await browser.go(url, twice)).body, '["a"]["a"]')
  t.equal(await browser.json(url, dump), 'empty')
})

t.test('flashFlush takes the values of chosen keys', async t => {
  const { browser } = await start(t, { queue: 'key_single', dequeue: 'never' })
  const url = await browser.redirectAfter(
    queueAll([
      ['warning', 'w'],
      ['error', 'e'],
      ['info', 'i']
    ])
  )
  t.strictSame(await browser.json(url, flush('warning', 'constructor', 'error')), [
    ['w', null, 'e']
  ])
  t.strictSame(await browser.json(url, flush()), [{ info: 'i' }])
})

t.test('a single note replaces one that waits or rides, for good', async t => {
  const { browser } = await start(t, { queue: 'single' })
  await browser.json('/', queueAll([['waiting']]))
  const url = await browser.redirectAfter(
    queueAll([['second']]),
    await browser.redirectAfter(queueAll([['first']]))
  )
  t.strictSame(
    [await browser.json('/', dump), await browser.json(url, dump), await browser.json(url, dump)],
    ['empty', 'second', 'empty']
  )
})

t.test('a single note has the room of the one that it replaces', async t => {
  const { browser } = await start(t, { queue: 'single' })
  const url = await browser.redirectAfter(queueAll([['a'.repeat(40_000)], ['b'.repeat(40_000)]]))
  t.equal(await browser.json(url, dump), 'b'.repeat(40_000))
})

t.test('a note that replaces another during a render is not spent with it', async t => {
  const { browser } = await start(t, { queue: 'key_single' })
  const url = await browser.redirectAfter(queueAll([['k', 'old']]))
  const page = (request, reply) =>
    reply.view({ raw: "<% reply.flashNote('k', 'new') %><%= flash.k %>" }, { reply })
  t.equal((await browser.go(url, page)).body, 'old')
  t.strictSame(await browser.json(url, dump), { k: 'new' })
})

t.test('a note with no session to wait in is dropped with a warning', async t => {
  const { browser, problems } = await build(t, {
    plugins: [[fastifyFlashNote]],
    session: { cookie: { path: '/app', secure: false } }
  })
  await browser.json('/elsewhere', queueAll([['a']]))
  t.match(problems(), { length: 1, 0: { level: 40, err: { code: 'FST_DEFERRED_DROPPED' } } })
})

t.test('the variable, the session key and the parameter can be renamed', async t => {
  const { browser } = await start(t, {
    tokenName: 'notes',
    sessionHashKey: 'later',
    paramName: 'n'
  })
  await browser.json('/', queueAll([['a']]))
  t.strictSame((await browser.json('/', sessionData)).later, { v: 1, notes: [['', 'a']] })
  const url = await browser.redirectAfter(queueAll([['b']]))
  t.match(url, /^\/next\?n=/)
  t.equal((await browser.go(url, render('<%= notes %>'))).body, 'a,b')
})

t.test(
  'notes that nobody reads stay within maxBatchBytes, and damaged ones are ignored',
  async t => {
    const { browser, problems } = await start(t, { maxBatchBytes: 50 })
    for (const note of ['one', 'two', 'three', 'four']) await browser.json('/', queueAll([[note]]))
    t.strictSame(await browser.json('/', dump), ['three', 'four'])
    t.match(problems(), [{ err: { code: 'FST_DEFERRED_DROPPED' } }])

    for (const junk of [
      'junk',
      { v: 2, notes: [['', 'a']] },
      { v: 1, notes: 1 },
      { v: 1, notes: [1, [2]] }
    ]) {
      await browser.go('/', request => request.session.set('_flash', junk) ?? 'done')
      t.equal(await browser.json('/', dump), 'empty')
    }
  }
)

t.test('a wrong call is a coded error, and the queue stays', async t => {
  for (const [options, call, code] of [
    [{}, reply => reply.flashNote(), 'INVALID_ARGUMENT'],
    [{}, reply => reply.flashFlush('key'), 'INVALID_ARGUMENT'],
    [{ queue: 'key_single' }, reply => reply.flashNote(1, 'a'), 'INVALID_ARGUMENT'],
    [{ queue: 'key_single' }, reply => reply.flashFlush(['k']), 'INVALID_ARGUMENT'],
    [{ queue: 'key_single' }, reply => reply.flashNote('k', new Map()), 'INVALID_VALUE'],
    [{ arguments: 'join' }, reply => reply.flashNote('a', Symbol('b')), 'INVALID_VALUE'],
    [{ queue: 'single' }, reply => reply.flashNote('x'.repeat(70_000)), 'TOO_LARGE']
  ]) {
    const { browser } = await start(t, options)
    const url = await browser.redirectAfter((request, reply) => {
      reply.flashNote('k', 'kept')
      t.match(
        thrown(() => call(reply)),
        { code: `FST_DEFERRED_${code}` }
      )
    })
    t.match((await browser.go(url, dump)).body, /kept/)
  }
})
