// An error gives away no part of a secret.
import t from 'tap'
import { build } from '../../../support/app.js'

t.test('a quote is hidden even if its closing mark lies beyond the cut', async t => {
  const { browser } = await build(t)
  // The validator quotes the password from its second character on, so no search would find it.
  const password = `x${'HUSH'.repeat(50_000)}`
  const issue = { path: ['password'], message: `Received, value: "${password.slice(1)}"` }
  const { form } = await browser.json(
    '/',
    (request, reply) => reply.deferForm({ issues: [{ ...issue, input: password }] }).allDeferred(),
    { method: 'POST', payload: { password } }
  )
  t.strictSame(form.errors, { password: ['Received, value: "…'] })
})

t.test('an error about a list of secrets hides the one that it names', async t => {
  const { browser } = await build(t)
  const codes = ['HUSH-1', 'HUSH-2']
  const issue = { path: ['backup_codes'], message: 'HUSH-2 is used up', input: codes }
  const { form } = await browser.json(
    '/',
    (request, reply) => reply.deferForm({ issues: [issue] }).allDeferred(),
    { method: 'POST', payload: { backup_codes: codes } }
  )
  t.strictSame(form.errors, { backup_codes: ['… is used up'] })
})
