import t from 'tap'
import {
  batchCookies,
  batchCookiesBySecret,
  cookie,
  cookieWithStore,
  memory,
  slowRecords,
  slowSession,
  storeObject
} from '../../support/backends.js'
import { expectFormat, restore } from '../../support/format.js'
import { navigation } from '../../support/headers.js'

for (const [formats, layout, makeBackend] of [
  [[1], 'session', memory],
  [[1], 'session', slowSession],
  [[1, 2], 'session-store', slowRecords],
  [[1, 2], 'session-store', storeObject],
  [[1], 'cookie', cookie],
  [[1, 2], 'cookie with a store', cookieWithStore],
  [[2], 'batch cookies with a secret', batchCookiesBySecret],
  [[2], 'batch cookies with the key of a cookie session', batchCookies]
]) {
  for (const format of formats) {
    t.test(`stored format ${format} opens on ${makeBackend.name}`, t =>
      expectFormat(t, format, layout, makeBackend())
    )
  }
}

t.test(
  'a record of format 1 is changed in place, and moves to format 2 with a new session',
  async t => {
    const backend = storeObject()
    const { browser, url, expected } = await restore(t, 1, 'session-store', backend)
    const versions = () =>
      Array.from(backend.storage.records)
        .filter(([key]) => key.startsWith('dpd_'))
        .map(([key, json]) => [key.length > 36, JSON.parse(json).v])
    await browser.defer({ added: true }, url)
    t.strictSame(versions(), [[true, 1]])
    await browser.redirectAfter(request => request.session.regenerate(), url)
    t.strictSame(versions(), [[false, 2]])
    t.strictSame([await browser.json(url), versions()], [{ ...expected[0], added: true }, []])
  }
)

t.test(
  'stored format 3 opens: a ticket that was passed on, and a form that says what was withheld',
  async t => {
    const { browser, url } = await restore(t, 3, 'session', memory())
    const read = (request, reply) => [
      reply.deferredForm({ defaults: { password: 'stored' } }).field('password').value,
      reply.peekDeferred(),
      reply.flash()
    ]
    t.strictSame(await browser.json(url, read, navigation('/books')), [
      'stored',
      { form: { values: { title: 'Dune' }, errors: {} } },
      { info: ['Unread'] }
    ])
  }
)

for (const [layout, signed] of [
  ['withheld as digests', ''],
  ['withheld as true', 'stored']
]) {
  t.test(`stored format 3 opens: ${layout}`, async t => {
    const { browser, url } = await restore(t, 3, layout, memory())
    const defaults = {
      title: 'stored',
      password: 'stored',
      items: [{ description: 'stored' }],
      signed: 'stored'
    }
    const read = (request, reply) => {
      const form = reply.deferredForm({ defaults })
      return ['title', 'password', 'items.0.description', 'signed'].map(
        path => form.field(path).value
      )
    }
    t.strictSame(await browser.json(url, read), ['Dune', 'stored', 'stored', signed])
  })
}
