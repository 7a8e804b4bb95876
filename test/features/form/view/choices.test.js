// Checkboxes, radios and options show the choice that is stored, or that was sent.
import Decimal from 'decimal.js'
import t from 'tap'
import { formApp } from '../../../support/form-page.js'

t.test('checked, for a default', async t => {
  const { open } = await formApp(t)
  for (const [label, stored, checked] of [
    ['true', true, true],
    ['1', 1, true],
    ["'1'", '1', true],
    ["'on'", 'on', true],
    ['a date', new Date(0), true],
    ['an object', {}, true],
    ['a set bit', Buffer.of(1), true],
    ['false', false, false],
    ["'false'", 'false', false],
    ['0', 0, false],
    ['0n', 0n, false],
    ["'0'", '0', false],
    ['a decimal 0', new Decimal(0), false],
    ['a cleared bit', Buffer.of(0), false],
    ['NaN', NaN, false],
    ["''", '', false],
    ['null', null, false],
    ['nothing', undefined, false],
    ['an empty list', [], false]
  ]) {
    t.equal((await open({ admin: stored })).fields.admin.checked, checked, label)
  }
})

t.test('checked, after a return', async t => {
  const { send } = await formApp(t)
  for (const [sent, checked] of [
    ['admin=on', true],
    ['admin=0&admin=1', true],
    ['admin=true&admin=false', true],
    ['admin=&admin=on', true],
    ['admin=0', false],
    ['admin=false', false],
    ['admin=no', false],
    ['admin=False', false],
    ['admin=', false],
    ['other=on', false]
  ]) {
    t.equal((await send(sent, { admin: !checked })).fields.admin.checked, checked, sent)
  }
})

const OPTIONS = [true, 'true', false, 'false', 0, '0', 1, '1', null, '', '2026-03-04', {}]
const chosenOf = field => OPTIONS.filter(option => field.has(option))

t.test('has, for a default', async t => {
  const { open } = await formApp(t)
  for (const [label, stored, chosen] of [
    ['true', true, [true, 'true']],
    ['false', false, [false, 'false']],
    ['null', null, [null, '']],
    ['nothing', undefined, [null, '']],
    ['0', 0, [0, '0']],
    ["'1'", '1', [1, '1']],
    ['a day', new Date('2026-03-04'), ['2026-03-04']],
    ['a related record', { id: 1 }, [1, '1']],
    ['a Set of records', new Set([{ id: 0 }, { id: 1n }]), [0, '0', 1, '1']],
    ['a list with false', [false], [false, 'false']],
    ['an empty list', [], []],
    ['an object without a text', {}, []]
  ]) {
    t.strictSame(chosenOf((await open({ choice: stored })).fields.choice), chosen, label)
  }
})

t.test('has, after a return', async t => {
  const { send } = await formApp(t)
  for (const [sent, chosen] of [
    ['choice=false', [false, 'false']],
    ['choice=', [null, '']],
    ['choice[]=0&choice[]=1', [0, '0', 1, '1']],
    ['choice=&choice[]=1', [1, '1', null, '']],
    ['other=1', []]
  ]) {
    t.strictSame(chosenOf((await send(sent, { choice: true })).fields.choice), chosen, sent)
  }
  const sentAsJson = await send({ payload: { choice: null } }, { choice: true })
  t.strictSame(chosenOf(sentAsJson.fields.choice), [null, ''], 'null')
})

t.test('an option may be a record or a date', async t => {
  const { fields } = await (await formApp(t)).send('author=7&day=2026-03-04')
  t.ok(fields.author.has({ id: 7, name: 'Ann' }))
  t.ok(fields.day.has(new Date('2026-03-04')))
})

t.test('a boolean that is stored as a letter is ticked only if it says yes', async t => {
  const { open } = await formApp(t)
  for (const [stored, checked] of Object.entries({ Y: true, N: false, t: true, f: false })) {
    t.equal((await open({ box: stored })).fields.box.checked, checked, stored)
  }
})
