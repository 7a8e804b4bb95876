// Each input's text becomes the value that its schema asks for, and never another one.
import t from 'tap'
import { checkRows, listOf, object, startForm } from '../../../support/html-forms.js'

/** Checks a form with the one field `a`. A row without `value` or `error` expects it to be missing. */
async function checkField(t, schema, rows, settings) {
  const form = await startForm(t, object({ a: schema }), settings)
  const expanded = rows.map(({ sent, ...row }) => {
    if ('error' in row) return { sent, errors: { a: row.error } }
    return { sent, body: 'value' in row ? { a: row.value } : {} }
  })
  await checkRows(t, form, expanded, JSON.stringify(schema))
}

const NUMBER = 'Enter a number, such as 12 or 1.5'

t.test('numbers', async t => {
  await checkField(t, { type: 'number' }, [
    { sent: 'a=12.50', value: 12.5 },
    { sent: 'a=-.5', value: -0.5 },
    { sent: 'a=%2B1E3', value: 1000 },
    { sent: 'a=007', value: 7 },
    { sent: 'a=-0.0', value: 0 },
    { sent: 'a=1000000000000000000000', value: 1e21 },
    { sent: 'a=12345678901234567890', error: NUMBER },
    { sent: 'a=1.00000000000000000001', error: NUMBER },
    { sent: 'a=1&a=1', value: 1 },
    { sent: 'a=0&a=1', error: 'Give only one value' },
    { sent: 'a[]=1', value: 1 }
  ])
  await checkField(t, { type: 'integer' }, [
    { sent: 'a=9007199254740991', value: Number.MAX_SAFE_INTEGER },
    { sent: 'a=9007199254740992', error: 'Enter a whole number' },
    { sent: 'a=2.0', value: 2 },
    { sent: 'a=2.5', error: 'Enter a whole number' }
  ])
})

t.test('null stays null in every spelling, and 0 and false stay as they are', async t => {
  const spellings = type => [
    { type: [type, 'null'] },
    { type, nullable: true },
    { anyOf: [{ type }, { type: 'null' }] },
    { anyOf: [{ type: 'null' }, { type }] },
    { oneOf: [{ type }, { type: 'null' }] },
    { anyOf: [{ type }, { const: null }] }
  ]
  const values = { string: '0', number: 0, integer: 0, boolean: false }
  for (const [type, value] of Object.entries(values)) {
    const rows = [
      { sent: 'a=', value: null },
      { sent: 'a=0', value },
      type === 'boolean' ? { sent: '', value: false } : { sent: '' }
    ]
    for (const schema of spellings(type)) {
      await checkField(t, schema, rows)
      if (!schema.oneOf) await checkField(t, schema, rows, { compiler: 'ownAjv' })
    }
  }
  await checkField(t, { enum: ['x', null] }, [{ sent: 'a=', value: null }])
  await checkField(t, { type: 'string', enum: ['x'], nullable: true }, [{ sent: 'a=' }])
})

t.test('a union never lets one branch change what another was meant to judge', async t => {
  for (const compiler of ['ajv', 'ownAjv']) {
    const positive = { anyOf: [{ type: 'number', minimum: 1 }, { type: 'null' }] }
    await checkField(t, positive, [{ sent: 'a=0', error: 'Enter 1 or more' }], { compiler })
    const rows = [
      { sent: 'a=7', value: 7 },
      { sent: 'a=007', value: '007' },
      { sent: 'a=0x10', value: '0x10' }
    ]
    await checkField(t, { anyOf: [{ type: 'integer' }, { type: 'string' }] }, rows, { compiler })
    const oneOrMany = { anyOf: [listOf({ type: 'string' }), { type: 'string' }] }
    const counts = [
      { sent: 'a=x', value: 'x' },
      { sent: 'a=x&a=y', value: ['x', 'y'] },
      { sent: '' }
    ]
    await checkField(t, oneOrMany, counts, { compiler })
  }

  const codes = listOf({ anyOf: [{ type: 'integer' }, { type: 'string' }] })
  const { submit } = await startForm(t, object({ a: codes }), { compiler: 'ownAjv' })
  t.strictSame(
    await submit('a=007&'.repeat(60_000)),
    { errors: { '': 'Check the form and send it again' } },
    'a form that is too large to be judged again is refused'
  )
})

t.test('checkboxes, and choices of yes and no', async t => {
  await checkField(t, { type: 'boolean', default: true }, [
    { sent: '', value: false },
    { sent: 'a=on', value: true },
    { sent: 'a=Yes', value: true },
    { sent: 'a=', value: false },
    { sent: 'a=&a=1', value: true },
    { sent: 'a=true&a=false', value: true },
    { sent: 'a=0&a=off', value: false },
    { sent: 'a=2', error: 'Choose yes or no' },
    { sent: 'a=0&a=maybe', error: 'Choose yes or no' }
  ])
  await checkField(t, { type: ['boolean', 'null'] }, [
    { sent: 'a=', value: null },
    { sent: 'a=&a=false', value: false },
    { sent: 'a=&a=true', value: true }
  ])
  await checkField(t, { const: true }, [{ sent: 'a=on', value: true }, { sent: '' }])
  const terms = await startForm(t, object({ a: { const: true } }, { required: ['a'] }))
  await checkRows(t, terms, [{ sent: '', errors: { a: 'Tick this box' } }])
})

t.test('listed values', async t => {
  await checkField(t, { enum: [1, 1.5, 'other', true] }, [
    { sent: 'a=1', value: 1 },
    { sent: 'a=1.50', value: 1.5 },
    { sent: 'a=other', value: 'other' },
    { sent: 'a=true', value: true },
    { sent: 'a=2', error: 'Choose one of the options' },
    { sent: 'a=0x1', error: 'Choose one of the options' }
  ])
  await checkField(t, { type: 'integer', enum: [0, 1] }, [
    { sent: 'a=0&a=1', value: 1 },
    { sent: 'a=0&a=2', error: 'Give only one value' }
  ])
  await checkField(t, { anyOf: [{ const: '' }, { type: 'integer' }] }, [
    { sent: 'a=' },
    { sent: 'a=5', value: 5 }
  ])
  await checkField(t, { allOf: [{ enum: [1, 2] }, { enum: [2, 3] }] }, [
    { sent: 'a=2', value: 2 },
    { sent: 'a=1', error: 'Enter a valid value' }
  ])
})

t.test('dates and times', async t => {
  const formatted = format => ({ type: 'string', format })
  await checkField(t, formatted('date-time'), [
    { sent: 'a=2026-07-04T10:30', value: '2026-07-04T08:30:00.000Z' },
    { sent: 'a=2026-01-04 10:30:15.5', value: '2026-01-04T09:30:15.500Z' },
    { sent: 'a=2026-03-04', value: '2026-03-04T00:00:00.000Z' },
    { sent: 'a=2026-03-04T10:30:00%2B05:00', value: '2026-03-04T10:30:00+05:00' },
    { sent: 'a=2026-10-25T02:30', value: '2026-10-25T00:30:00.000Z' },
    {
      sent: 'a=2026-03-29T02:30',
      error: 'Enter another time: the clocks skip this one on that day'
    },
    { sent: 'a=2026-02-30T10:30', error: 'Enter a valid date and time' },
    { sent: 'a=2026-03-04T24:00', error: 'Enter a valid date and time' }
  ])
  await checkField(t, formatted('date'), [
    { sent: 'a=2026-03-04', value: '2026-03-04' },
    { sent: 'a=01/02/2026', error: 'Enter a valid date' }
  ])
  await checkField(t, formatted('iso-date-time'), [
    { sent: 'a=2026-03-29T02:30', value: '2026-03-29T02:30:00' }
  ])
  await checkField(t, formatted('iso-time'), [
    { sent: 'a=10:30', value: '10:30:00' },
    { sent: 'a=10:30:15', value: '10:30:15' },
    { sent: 'a=10:30:15.250', value: '10:30:15.25' },
    { sent: 'a=25:00', error: 'Enter a valid time' }
  ])
  const offsets = { UTC: 'Z', 'Asia/Kolkata': '+05:30', 'America/Lima': '-05:00' }
  for (const [zone, offset] of Object.entries(offsets)) {
    const rows = [{ sent: 'a=10:30', value: `10:30:00${offset}` }]
    await checkField(t, formatted('time'), rows, { options: { timeZone: () => zone } })
  }
})

t.test('a box may send any of the usual words for yes and no', async t => {
  await checkField(t, { type: 'boolean' }, [
    { sent: 'a=checked', value: true },
    { sent: 'a=f&a=t', value: true },
    { sent: 'a=N', value: false }
  ])
  await checkField(t, { enum: ['Y', 'N'] }, [{ sent: 'a=N&a=Y', value: 'Y' }])
  await checkField(t, { type: 'integer', minimum: 0, maximum: 1 }, [{ sent: 'a=0&a=1', value: 1 }])
})

t.test('an empty text stays where the schema lists it and needs the field', async t => {
  const choice = { enum: ['', 'x'] }
  const form = await startForm(t, object({ a: choice, b: choice }, { required: ['a'] }))
  await checkRows(t, form, [
    { sent: 'a=&b=', body: { a: '' } },
    { sent: 'b=x', errors: { a: 'Fill in this field' } }
  ])
})

t.test("a date's limit is put in plain English", async t => {
  await checkField(t, { type: 'string', format: 'date', formatMinimum: '2020-01-01' }, [
    { sent: 'a=2019-12-31', error: 'Enter 2020-01-01 or later' }
  ])
})
