// Stored format 4 adds notes to a form. Forms with and without them tell the visitor what was lost.
import t from 'tap'
import { memory } from '../../support/backends.js'
import { restore } from '../../support/format.js'

t.test('stored format 4 opens', async t => {
  const { browser, url, problems } = await restore(t, 4, 'a form with notes', memory())
  const defaults = {
    api_key: 'stored',
    smtp_password: 'stored',
    review: 'A long\nreview',
    plot: 'Another text'
  }
  function read(request, reply) {
    const { summary, fields } = reply.deferredForm({ defaults })
    return {
      summary: summary.map(({ field }) => field),
      smtpPassword: fields.smtp_password.value,
      raw: reply.peekDeferred().form
    }
  }
  t.strictSame(await browser.json(url, read), {
    // Another process made the fingerprint of api_key, so the value counts as changed.
    summary: ['api_key', 'title', 'cover', 'plot'],
    smtpPassword: '',
    raw: { values: { title: 'Dune' }, errors: { title: ['Taken'] }, omitted: ['review', 'plot'] }
  })
  t.strictSame(problems(), [])
})

t.test('in a form of format 3, a withheld field counts as changed', async t => {
  const { browser, url } = await restore(t, 3, 'session', memory())
  const read = (request, reply) => ({
    withDefault: reply.deferredForm({ defaults: { password: 'stored' } }).invalid,
    withoutDefault: reply.deferredForm().invalid
  })
  t.strictSame(await browser.json(url, read), { withDefault: true, withoutDefault: false })
})
