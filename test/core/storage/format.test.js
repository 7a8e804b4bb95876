// What earlier releases stored still opens.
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

// For each storage, the formats that it has had, and the name of its fixtures.
const storages = [
  { makeBackend: memory, formats: [1], layout: 'session' },
  { makeBackend: slowSession, formats: [1], layout: 'session' },
  { makeBackend: slowRecords, formats: [1, 2], layout: 'session-store' },
  { makeBackend: storeObject, formats: [1, 2], layout: 'session-store' },
  { makeBackend: cookie, formats: [1], layout: 'cookie' },
  { makeBackend: cookieWithStore, formats: [1, 2], layout: 'cookie with a store' },
  { makeBackend: batchCookiesBySecret, formats: [2], layout: 'batch cookies with a secret' },
  {
    makeBackend: batchCookies,
    formats: [2],
    layout: 'batch cookies with the key of a cookie session'
  }
]

for (const { makeBackend, formats, layout } of storages) {
  for (const format of formats) {
    t.test(`stored format ${format} opens on ${makeBackend.name}`, t =>
      expectFormat(t, format, layout, makeBackend())
    )
  }
}

t.test('a record of format 1 is changed in place, and gets format 2 in a new session', async t => {
  const backend = storeObject()
  const { browser, url, expected } = await restore(t, 1, 'session-store', backend)
  const versions = () =>
    Array.from(backend.storage.records)
      .filter(([key]) => key.startsWith('dpd_'))
      .map(([key, json]) => ({ hasLongKey: key.length > 36, format: JSON.parse(json).v }))
  await browser.defer({ added: true }, url)
  t.strictSame(versions(), [{ hasLongKey: true, format: 1 }])
  await browser.redirectAfter(request => request.session.regenerate(), url)
  t.strictSame(versions(), [{ hasLongKey: false, format: 2 }])
  const page = await browser.json(url)
  t.strictSame({ page, left: versions() }, { page: { ...expected[0], added: true }, left: [] })
})

t.test('stored format 3 opens: a ticket that was passed on, and a withheld field', async t => {
  const { browser, url } = await restore(t, 3, 'session', memory())
  const read = (request, reply) => ({
    password: reply.deferredForm({ defaults: { password: 'stored' } }).field('password').value,
    values: reply.peekDeferred(),
    flash: reply.flash()
  })
  t.strictSame(await browser.json(url, read, navigation('/books')), {
    password: 'stored',
    values: { form: { values: { title: 'Dune' }, errors: {} } },
    flash: { info: ['Unread'] }
  })
})

const signedByLayout = { 'withheld as digests': '', 'withheld as true': 'stored' }
for (const [layout, signed] of Object.entries(signedByLayout)) {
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
      return {
        title: form.field('title').value,
        password: form.field('password').value,
        description: form.field('items.0.description').value,
        signed: form.field('signed').value
      }
    }
    t.strictSame(await browser.json(url, read), {
      title: 'Dune',
      password: 'stored',
      description: 'stored',
      signed
    })
  })
}
