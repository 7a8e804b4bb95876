// The filter stays within its limits on the names of fields in public forms.
import { readFileSync } from 'node:fs'
import t from 'tap'
import { build } from '../../../support/app.js'

function distinctNames(fixture, label) {
  const url = new URL(`../../../fixtures/${fixture}`, import.meta.url)
  const { repositories } = JSON.parse(readFileSync(url, 'utf8'))
  return Array.from(new Set(repositories.flatMap(each => each[label])))
}

/** Each name is sent in a form of its own, so that no neighbour decides about it. */
async function storedOf(t, names) {
  const { browser } = await build(t)
  const stored = []
  for (const name of names) {
    const { form } = await browser.json('/', (request, reply) => reply.deferForm().allDeferred(), {
      method: 'POST',
      payload: { [name]: 'TYPED' }
    })
    if (JSON.stringify(form.values).includes('TYPED')) stored.push(name)
  }
  return stored
}

t.test('under 5% of the secrets that the rules were tuned to are stored', async t => {
  const names = distinctNames('public-field-names.json', 'secret')
  const stored = await storedOf(t, names)
  t.ok(stored.length < 0.05 * names.length, `${stored.length} of ${names.length} are stored`)
})

t.test('at most 8% of the ordinary fields that they were tuned to are left out', async t => {
  const names = distinctNames('public-field-names.json', 'ordinary')
  const stored = await storedOf(t, names)
  const leftOut = names.length - stored.length
  t.ok(leftOut <= 0.08 * names.length, `${leftOut} of ${names.length} are left out`)
})

// The limits below are the figures that were measured, and that the manual gives.

t.test('at most 22 of the 214 held-out secrets are stored', async t => {
  const names = distinctNames('held-out-field-names.json', 'secret')
  const stored = await storedOf(t, names)
  t.equal(names.length, 214)
  t.ok(stored.length <= 22, `${stored.length} are stored`)
})

t.test('at most 22 of the 570 held-out ordinary fields are left out', async t => {
  const names = distinctNames('held-out-field-names.json', 'ordinary')
  const stored = await storedOf(t, names)
  const leftOut = names.length - stored.length
  t.equal(names.length, 570)
  t.ok(leftOut <= 22, `${leftOut} are left out`)
})
