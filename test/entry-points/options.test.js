// A wrong option stops the start, with an error that names the option.
import { inspect } from 'node:util'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { startError } from '../support/app.js'
import { cookie } from '../support/backends.js'

const plugins = {
  core: fastifyDeferred,
  flash: fastifyFlash,
  flashNote: fastifyFlashNote,
  statusMessage: fastifyStatusMessage
}

const wrongEverywhere = {
  ttl: [0, -1, 1.5, '600', NaN, Infinity, 1e16, null],
  maxBatches: [0],
  maxBatchBytes: ['64k'],
  allowedHosts: [
    'a.example',
    ['https://a.example'],
    ['a.example:443'],
    ['*.example'],
    ['*'],
    ['a.*.example'],
    ['..a.example'],
    [''],
    [1],
    ['a<b']
  ],
  noStore: ['yes'],
  storage: ['redis', {}, { get() {}, set() {} }, null],
  tokenIn: ['header'],
  secret: ['short', [], ['s'.repeat(32), 'short'], 32],
  cookie: [
    'lax',
    { maxAge: 1 },
    { domain: 'a;b' },
    { path: 'app' },
    { path: '/a;b' },
    { sameSite: 'loose' },
    { secure: 1 },
    { partitioned: 'yes' }
  ],
  tll: [1]
}
const wrong = {
  core: {
    paramName: ['', 'a&b', 1],
    sessionKeyPrefix: [''],
    templateKey: [true, ''],
    formOmit: ['iban', ['--']],
    formKeep: [['']],
    minLevel: ['notice'],
    htmxEvent: [true, 'a b']
  },
  flash: { paramName: ['a b'] },
  flashNote: {
    queue: ['many'],
    arguments: ['all'],
    dequeue: ['later', 'by_key'],
    tokenName: [''],
    sessionHashKey: [1],
    separator: [1]
  },
  statusMessage: {
    tokenParam: ['a=b'],
    sessionPrefix: [''],
    statusMsgStashKey: [''],
    msgTypes: [[], ['a', 'a'], ['Not good'], 'status']
  }
}

for (const [name, plugin] of Object.entries(plugins)) {
  t.test(`${name} refuses a wrong or unknown option by name`, async t => {
    for (const [option, values] of Object.entries({ ...wrongEverywhere, ...wrong[name] })) {
      for (const value of values) {
        const error = await startError(t, plugin, { [option]: value })
        const expected = { code: 'FST_DEFERRED_INVALID_OPTION', message: new RegExp(option) }
        t.match(error, expected, `${option}: ${inspect(value)}`)
      }
    }
    const onCookieSession = await startError(t, plugin, { storage: 'session-store' }, cookie())
    t.match(onCookieSession, { code: 'FST_DEFERRED_INVALID_OPTION', message: /Use 'session'/ })
  })

  t.test(`${name} accepts undefined, and the options of register itself`, async t => {
    const options = { ttl: undefined, prefix: '/a', logLevel: 'warn', allowedHosts: ['[::1]'] }
    t.equal(await startError(t, plugin, options), undefined)
  })

  t.test(`${name} names every wrong and unknown option at once`, async t => {
    const error = await startError(t, plugin, { tll: 1, nostore: true, ttl: 0, noStore: 1 })
    t.match(error, { message: /"ttl" must.*"noStore" must.*no option "tll" or "nostore"/ })
  })
}
