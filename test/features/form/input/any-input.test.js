// Whatever a visitor sends, the form is either accepted as its schema describes or comes back.
import Ajv from 'ajv'
import addFormats from 'ajv-formats'
import fc from 'fast-check'
import t from 'tap'
import { listOf, object, startForm } from '../../../support/html-forms.js'

const orNull = schema => ({ anyOf: [schema, { type: 'null' }] })
const row = object(
  { n: { type: 'integer' }, on: { type: 'boolean' }, rows: listOf({ $ref: '#/$defs/row' }) },
  { required: ['n'] }
)
const schema = object(
  {
    n: orNull({ type: 'number' }),
    on: { type: 'boolean' },
    at: orNull({ type: 'string', format: 'date-time' }),
    tags: listOf({ enum: [1, 'x'] }, { uniqueItems: true }),
    rows: listOf({ $ref: '#/$defs/row' }, { uniqueItems: true }),
    pay: {
      oneOf: [
        object({ n: { const: 1 } }, { required: ['n'] }),
        object({ n: { const: 0 }, on: { type: 'boolean' } }, { required: ['n'] })
      ]
    }
  },
  { $defs: { row } }
)

const words = ['n', 'on', 'at', 'tags', 'rows', 'pay', '0', '7', '', '__proto__', 'toString']
const step = fc.constantFrom(...words).chain(word => fc.constantFrom(`[${word}]`, `.${word}`))
const name = fc
  .tuple(fc.constantFrom(...words), fc.array(step, { maxLength: 3 }))
  .map(([head, steps]) => head + steps.join(''))
const text = fc.constantFrom(
  '',
  ' ',
  '0',
  '1',
  'x',
  'on',
  '0x1',
  '1e999',
  '2026-03-29T02:30',
  '2026-01-01'
)
const forms = fc.array(fc.tuple(name, text), { maxLength: 5 })

const isValid = addFormats(new Ajv()).compile(schema)

for (const settings of [{ parser: 'flat' }, { parser: 'qs' }, { compiler: 'typeBox' }]) {
  t.test(JSON.stringify(settings), async t => {
    const { submit, problems } = await startForm(t, schema, settings)
    const outcomes = { accepted: 0, returned: 0 }
    const property = fc.asyncProperty(forms, async pairs => {
      const { body, errors } = await submit(pairs)
      outcomes[body ? 'accepted' : 'returned']++
      if (body) return isValid(body)
      const texts = Object.values(errors)
      return texts.length > 0 && texts.every(each => !/ AND |must |schema/.test(each))
    })
    await fc.assert(property, { seed: 24, numRuns: 500 })
    t.ok(outcomes.accepted > 50 && outcomes.returned > 50, JSON.stringify(outcomes))
    t.strictSame(problems(), [])
  })
}
