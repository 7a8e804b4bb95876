// No value and no number of messages makes `request.flash` fail a request.
import fastifyFlash from 'fastify-deferred/flash'
import t from 'tap'
import { build } from '../support/app.js'
import { cookie, memory, slowRecords } from '../support/backends.js'

const start = (t, plugin, backend) => build(t, { plugins: [[plugin]], backend })
const readAll = (request, reply) => reply.flash()

t.test('any value is a message, and junk in the session is ignored', async t => {
  const { browser, problems } = await start(t, fastifyFlash)
  const shared = { n: 1 }
  const cycle = { name: 'a', twice: [shared, shared] }
  cycle.self = cycle
  const withBrokenGetter = {
    get broken() {
      throw new Error('no')
    }
  }
  const cases = {
    'an error': { message: new Error('bad'), arrives: 'bad' },
    'an error in an object': {
      message: { message: new TypeError('bad') },
      arrives: { message: 'bad' }
    },
    'an error with toJSON': {
      message: Object.assign(new Error('bad'), { toJSON: () => ({ password: 'HUSH' }) }),
      arrives: 'bad'
    },
    'a cycle': { message: cycle, arrives: { name: 'a', twice: [shared, shared] } },
    'members that JSON lacks': {
      message: { big: 1n, nan: NaN, run() {}, map: new Map() },
      arrives: { big: '1', nan: null, map: {} }
    },
    'a getter that throws': { message: withBrokenGetter, arrives: '{ broken: [Getter] }' },
    undefined: { message: undefined, arrives: null },
    null: { message: null, arrives: null },
    'a symbol': { message: Symbol('s'), arrives: null }
  }
  const url = await browser.redirectAfter(request => {
    request.session.set('flash', { info: 'junk' })
    for (const { message } of Object.values(cases)) request.flash('error', message)
  })

  const { error: messages, ...otherTypes } = await browser.json(url, readAll)
  for (const [index, [label, { arrives }]] of Object.entries(cases).entries()) {
    t.strictSame(messages[index], arrives, label)
  }
  t.strictSame(
    { count: messages.length, otherTypes, problems: problems() },
    { count: Object.keys(cases).length, otherTypes: {}, problems: [] }
  )
})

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
        const label = `${makeBackend.name}, ${redirects ? 'with' : 'without'} a redirect`
        const isBounded = error.length >= 30 && error.length < 4000
        t.ok(status < 400 && isBounded, `${label}: ${error.length} arrive`)
        const arrived = new Set(error)
        const inOrder = rows.filter(row => arrived.has(row))
        t.strictSame(error, inOrder, `${label}: in order`)
        t.match(problems(), { length: 1, 0: { err: { code: 'FST_DEFERRED_DROPPED' } } }, label)
      }
    }
  })
}
