// Of a flood of errors, only as much is read as could be stored.
import t from 'tap'
import { z } from 'zod'
import { errorsOf } from '../../../support/form-errors.js'

t.test('of a flood of errors, the first are read', async t => {
  const items = z.object({ items: z.array(z.string()) })
  const passwords = Object.fromEntries(
    Array.from({ length: 99 }, (_, n) => [`password${n}`, n.toString(36)])
  )
  const errors = await errorsOf(t, body => items.safeParse(body), {
    ...passwords,
    items: Array(20_000).fill(0)
  })
  t.ok(Object.keys(errors).length > 100)
  t.match(errors['items.0'], [/expected string/])
  t.strictSame(
    await errorsOf(t, () => [{ message: 'No', instancePath: `/${'n'.repeat(5000)}` }], {}),
    { '': ['No'] }
  )
  t.ok(
    Object.keys(
      await errorsOf(
        t,
        () => Array.from({ length: 900 }, (_, n) => ({ message: 'm'.repeat(300), path: [n] })),
        {}
      )
    ).length < 900
  )
})

t.test('huge details and paths are left unread', async t => {
  const seen = []
  const payload = Object.fromEntries(Array.from({ length: 400 }, (_, n) => [`f${n}`, 1]))
  await errorsOf(t, body => z.strictObject({}).safeParse(body), payload, undefined, {
    formMessage: ({ params }) => {
      seen.push(params)
    }
  })
  t.strictSame({ calls: seen.length, firstParams: seen[0] }, { calls: 400, firstParams: {} })
  t.strictSame(await errorsOf(t, () => [{ property: 'a', constraints: { no: 'No' } }], {}), {
    a: ['No']
  })
  const deep = Array(40)
    .fill()
    .reduce(child => ({ property: 'a', children: [child] }), {
      property: 'a',
      constraints: { no: 'No' }
    })
  t.strictSame(await errorsOf(t, () => [deep], {}), {})
  t.ok(
    await errorsOf(
      t,
      () => [{ message: 'No', path: ['a'.repeat(400), 'b'.repeat(400)], input: 1 }],
      {}
    )
  )
})
