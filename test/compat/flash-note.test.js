import fastifyFlashNote from 'fastify-deferred/flash-note'
import t from 'tap'
import { build, render, sessionData, thrown } from '../support/app.js'
import { setInSession } from '../support/handlers.js'

const start = (t, options) => build(t, { plugins: [[fastifyFlashNote, options]] })
const queueAll = calls => (request, reply) => calls.map(args => reply.flashNote(...args))
function flush(...keys) {
  return (request, reply) => ({ flushed: reply.flashFlush(...keys) ?? 'empty' })
}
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
    '<% for (const key of Object.keys(flash).sort()) for (const text of flash[key]) { %>' +
    '<li class="<%= key %>"><%= text %></li><% } %>'
  const byType =
    '<% for (const [type, field, value] of flash) { %>' +
    // eslint-disable-next-line no-template-curly-in-string
    '<%= { value_not_allowed: `The ${field} value "${value}" is not allowed` }[type] %><% } %>'
  const flashMessage = { queue: 'key_single', arguments: 'single', dequeue: 'by_key' }

  const cases = {
    'two notes in a list': {
      options: {},
      calls: [['A first error message'], ['A second error message']],
      expected: '<ul><li>A first error message</li><li>A second error message</li></ul>',
      source: list
    },
    'no note': { options: {}, calls: [], expected: '', source: list },
    'one text': {
      options: {},
      calls: [['hey mate, you made an error! Check your inputs']],
      expected: ['hey mate, you made an error! Check your inputs']
    },
    'a type and a text': {
      options: {},
      calls: [['warning', 'some warning message']],
      expected: [['warning', 'some warning message']]
    },
    "a type that picks the template's text": {
      options: {},
      calls: [['value_not_allowed', 'id', '<x>']],
      expected: 'The id value &#34;&lt;x&gt;&#34; is not allowed',
      source: byType
    },
    'queue single': { options: { queue: 'single' }, calls: twice, expected: '"foo! bar!"' },
    'queue multiple': {
      options: { queue: 'multiple' },
      calls: twice,
      expected: ['hey you!', 'foo! bar!']
    },
    'queue key_single': {
      options: { queue: 'key_single' },
      calls: keyed,
      expected: { error: 'you made an error...', warning: 'ouch!' }
    },
    'queue key_multiple': {
      options: { queue: 'key_multiple' },
      calls: keyed,
      expected: { warning: ['beware!', 'ouch!'], error: ['you made an error...'] }
    },
    'queue key_multiple, by key in a template': {
      options: { queue: 'key_multiple' },
      calls: keyed,
      expected:
        '<li class="error">you made an error...</li><li class="warning">beware!</li><li class="warning">ouch!</li>',
      source: byKey
    },
    'queue single, with three arguments': {
      options: { queue: 'single' },
      calls: [['whatever', 'you', 'want']],
      expected: ['whatever', 'you', 'want']
    },
    'queue single, by index in a template': {
      options: { queue: 'single' },
      calls: [['email', 'a@']],
      expected: 'email: a@',
      source: '<%= flash[0] %>: <%= flash[1] %>'
    },
    'arguments single': {
      options: { arguments: 'single' },
      calls: mixed,
      expected: ['whatever', 'hey']
    },
    'arguments join': {
      options: { arguments: 'join' },
      calls: mixed,
      expected: ['whatever', 'heyyou!']
    },
    'arguments join, with a separator': {
      options: { arguments: 'join', separator: ', ' },
      calls: mixed,
      expected: ['whatever', 'hey, you!']
    },
    'arguments auto': {
      options: { arguments: 'auto' },
      calls: mixed,
      expected: ['whatever', ['hey', 'you!']]
    },
    'arguments array': {
      options: { arguments: 'array' },
      calls: mixed,
      expected: [['whatever'], ['hey', 'you!']]
    },
    'the options that imitate FlashMessage': {
      options: flashMessage,
      calls: [['info', 'text'], ['info']],
      expected: { info: null }
    }
  }
  for (const [label, { options, calls, expected, source = DUMP }] of Object.entries(cases)) {
    const { browser } = await start(t, options)
    const wanted = typeof expected === 'string' ? expected : JSON.stringify(expected)
    const sameRequest = await browser.go('/', (request, reply) => {
      queueAll(calls)(request, reply)
      return render(source)(request, reply)
    })
    const url = await browser.redirectAfter(queueAll(calls))
    const redirected = await browser.go(url, render(source))
    t.strictSame(
      { sameRequest: sameRequest.body, redirected: redirected.body },
      { sameRequest: wanted, redirected: wanted },
      label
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
    const dequeues = ['never', 'always', 'when_used']
    if (keyed) dequeues.push('by_key')
    for (const dequeue of dequeues) {
      t.test(`queue ${queue}, arguments ${style}, dequeue ${dequeue}`, async t => {
        const { browser } = await start(t, { queue, arguments: style, dequeue })
        const full = shape(notes)
        const stored = dequeue === 'always' ? 'empty' : full

        const url = await browser.redirectAfter((request, reply) =>
          t.strictSame(queueAll(calls)(request, reply), notes, 'flashNote returns the note')
        )
        t.strictSame(await browser.json('/other-tab', dump), 'empty')
        t.strictSame(await browser.json(url, dump), stored, 'after a redirect')
        const { flushed } = await browser.json(url, flush())
        t.strictSame(flushed, dequeue === 'never' ? full : 'empty', 'after a render')

        await browser.json('/', queueAll(calls))
        t.strictSame(await browser.json('/', dump), stored, 'without a redirect')
        await browser.json('/', flush())
        const atOnce = await browser.json('/', (request, reply) => {
          queueAll(calls)(request, reply)
          return dump(request, reply)
        })
        t.strictSame(atOnce, full, 'in one request')
      })
    }
  }
}

t.test('when_used spends all when a template reads one element, and nothing before', async t => {
  const { browser } = await start(t)
  const url = await browser.redirectAfter(queueAll([['a'], ['b']]))
  const counted = await browser.go(url, render('<%= flash && flash.length %><%= flash[5] %>'))
  t.strictSame(
    { body: counted.body, cacheControl: counted.headers['cache-control'] },
    { body: '2', cacheControl: undefined }
  )
  const read = await browser.go(url, render('<%= flash[0] %>'))
  t.equal(read.body, 'a')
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
  const first = await browser.go(url, render('<%= flash.warning %><%= flash.absent %>'))
  t.equal(first.body, 'w')
  t.equal(await browser.json('/other-tab', dump), 'empty')
  const second = await browser.go(url, dump)
  t.equal(second.body, '{"__proto__":["p"],"error":["e"]}')
})

t.test('a render before a redirect spends nothing, and a second render sees the same', async t => {
  const { browser } = await start(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.flashNote('a')
    return reply.viewAsync({ raw: DUMP })
  })
  const twice = async (request, reply) =>
    (await reply.viewAsync({ raw: DUMP })) + (await reply.viewAsync({ raw: DUMP }))
  const { body } = await browser.go(url, twice)
  t.equal(body, '["a"]["a"]')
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
  const chosen = await browser.json(url, flush('warning', 'constructor', 'error'))
  t.strictSame(chosen, { flushed: ['w', null, 'e'] })
  t.strictSame(await browser.json(url, flush()), { flushed: { info: 'i' } })
})

t.test('a single note replaces one that waits or rides, for good', async t => {
  const { browser } = await start(t, { queue: 'single' })
  await browser.json('/', queueAll([['waiting']]))
  const firstHop = await browser.redirectAfter(queueAll([['first']]))
  const url = await browser.redirectAfter(queueAll([['second']]), firstHop)
  const otherTab = await browser.json('/', dump)
  const target = await browser.json(url, dump)
  const reload = await browser.json(url, dump)
  t.strictSame(
    { otherTab, target, reload },
    { otherTab: 'empty', target: 'second', reload: 'empty' }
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
  const { body } = await browser.go(url, page)
  t.equal(body, 'old')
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
  const session = await browser.json('/', sessionData)
  t.strictSame(session.later, { v: 1, notes: [['', 'a']] })
  const url = await browser.redirectAfter(queueAll([['b']]))
  t.match(url, /^\/next\?n=/)
  const { body } = await browser.go(url, render('<%= notes %>'))
  t.equal(body, 'a,b')
})

t.test('unread notes stay within maxBatchBytes, and damaged ones are ignored', async t => {
  const { browser, problems } = await start(t, { maxBatchBytes: 50 })
  for (const note of ['one', 'two', 'three', 'four']) await browser.json('/', queueAll([[note]]))
  t.strictSame(await browser.json('/', dump), ['three', 'four'])
  t.match(problems(), [{ err: { code: 'FST_DEFERRED_DROPPED' } }])

  const damaged = {
    'a string': 'junk',
    'an unknown version': { v: 2, notes: [['', 'a']] },
    'notes that are no list': { v: 1, notes: 1 },
    'notes that are no pairs': { v: 1, notes: [1, [2]] }
  }
  for (const [label, junk] of Object.entries(damaged)) {
    await browser.go('/', setInSession('_flash', junk))
    t.equal(await browser.json('/', dump), 'empty', label)
  }
})

t.test('a wrong call is a coded error, and the queue stays', async t => {
  const cases = {
    'no note': { options: {}, call: reply => reply.flashNote(), code: 'INVALID_ARGUMENT' },
    'a key, where the queue has none': {
      options: {},
      call: reply => reply.flashFlush('key'),
      code: 'INVALID_ARGUMENT'
    },
    'a key that is a number': {
      options: { queue: 'key_single' },
      call: reply => reply.flashNote(1, 'a'),
      code: 'INVALID_ARGUMENT'
    },
    'keys in an array': {
      options: { queue: 'key_single' },
      call: reply => reply.flashFlush(['k']),
      code: 'INVALID_ARGUMENT'
    },
    'a Map': {
      options: { queue: 'key_single' },
      call: reply => reply.flashNote('k', new Map()),
      code: 'INVALID_VALUE'
    },
    'a symbol to join': {
      options: { arguments: 'join' },
      call: reply => reply.flashNote('a', Symbol('b')),
      code: 'INVALID_VALUE'
    },
    'a note that is too large': {
      options: { queue: 'single' },
      call: reply => reply.flashNote('x'.repeat(70_000)),
      code: 'TOO_LARGE'
    }
  }
  for (const [label, { options, call, code }] of Object.entries(cases)) {
    const { browser } = await start(t, options)
    const url = await browser.redirectAfter((request, reply) => {
      reply.flashNote('k', 'kept')
      const error = thrown(() => call(reply))
      t.match(error, { code: `FST_DEFERRED_${code}` }, label)
    })
    const { body } = await browser.go(url, dump)
    t.match(body, /kept/, label)
  }
})
