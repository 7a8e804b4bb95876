// The filter stays within its limits on the names of fields in public forms.
import { readFileSync } from 'node:fs'
import t from 'tap'
import { build } from '../../../support/app.js'

const { repositories } = JSON.parse(
  readFileSync(new URL('../../../fixtures/public-field-names.json', import.meta.url), 'utf8')
)

const distinctNames = label => Array.from(new Set(repositories.flatMap(each => each[label])))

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

t.test('under 5% of the secrets are stored', async t => {
  const names = distinctNames('secret')
  const stored = await storedOf(t, names)
  t.ok(stored.length < 0.05 * names.length, `${stored.length} of ${names.length} are stored`)
})

t.test('at most 8% of the ordinary fields are left out', async t => {
  const names = distinctNames('ordinary')
  const stored = await storedOf(t, names)
  const leftOut = names.length - stored.length
  t.ok(leftOut <= 0.08 * names.length, `${leftOut} of ${names.length} are left out`)
})
