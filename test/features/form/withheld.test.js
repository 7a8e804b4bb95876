// What the app has said about a field, and what was sent in it, decide whether it is withheld.
import t from 'tap'
import { formApp, pick } from '../../support/form-page.js'

t.test('a tick is no secret', async t => {
  const { send } = await formApp(t)
  for (const [sent, checked] of [
    ['secret_location=on', true],
    ['secret_location=1', true],
    ['secret_location=0&secret_location=1', true],
    ['secret_location=true&secret_location=false', true],
    ['secret_location=0', false]
  ]) {
    const field = (await send(sent, { secret_location: !checked })).fields.secret_location
    const expected = { checked, withheld: false, errors: [] }
    t.strictSame(pick(field, 'checked', 'withheld', 'errors'), expected, sent)
  }
})

t.test('a box named confirm is no repeat of the password', async t => {
  const { send } = await formApp(t)
  for (const confirm of ['on', true, 1]) {
    const { fields } = await send({ payload: { password: 'HUSH', confirm } })
    t.equal(fields.confirm.checked, true, `${typeof confirm} ${confirm}`)
  }
})

t.test('a short password and the digits of a code are no ticks', async t => {
  const { send } = await formApp(t)
  for (const [sent, path] of [
    ['password=1', 'password'],
    ['user[Password]=yes', 'user.Password'],
    ['pin1=1&pin2=7', 'pin1'],
    ['otp[0]=0&otp[1]=7', 'otp.0'],
    ['otp[]=1&otp[]=0&otp[]=1&otp[]=1', 'otp']
  ]) {
    const field = (await send(sent)).field(path)
    t.strictSame(pick(field, 'values', 'withheld'), { values: [], withheld: true }, sent)
  }
})

t.test('a field that the app omits is withheld even if it is a tick', async t => {
  for (const [label, config] of [
    ['formOmit', { options: { formOmit: ['diabetic'] } }],
    ['omit', { deferForm: { omit: ['diabetic'] } }]
  ]) {
    const { send } = await formApp(t, config)
    const { diabetic } = (await send('diabetic=on', { diabetic: true })).fields
    t.strictSame(pick(diabetic, 'withheld', 'errors'), { withheld: true, errors: [] }, label)
  }
})

t.test('in keep and omit, a * stands for one step', async t => {
  const deferForm = {
    keep: ['tickets.*.pin', 'doors[*][pin]', 'tokens.*'],
    omit: ['people.*.born', '[]']
  }
  const { send } = await formApp(t, { deferForm })
  const isBack = {
    'tickets[0][pin]': true,
    'tickets[new_7][pin]': true,
    'doors.3.pin': true,
    'tokens[]': true,
    'people[0][name]': true,
    'tickets[0][owner][pin]': false,
    'tickets[0][password]': false,
    'people[0][born]': false,
    'people[0][born][year]': false
  }
  for (const [name, expected] of Object.entries(isBack)) {
    t.equal((await send(`${name}=typed`)).field(name).value === 'typed', expected, name)
  }
  const nested = await send({ payload: { tickets: [{ pin: 'typed' }] } })
  t.equal(nested.field('tickets.0.pin').value, 'typed', 'in an array')
})

t.test("a route's keep and omit go by exact name or path", async t => {
  const deferForm = { keep: ['pass', 'rows.pin', 'x.token', 'cvv'], omit: ['iban', 'bank', 'cvv'] }
  const payload = {
    pass: 'typed',
    user_pass: 'typed',
    rows: [{ pin: 'typed', iban: 'typed' }],
    bank: { account: 'typed' },
    'x[token]': 'typed',
    iban_country: 'typed',
    cvv: 'typed'
  }
  const form = await (await formApp(t, { deferForm })).send({ payload })
  const isBack = {
    pass: true,
    user_pass: false,
    'rows.0.pin': true,
    'rows.0.iban': false,
    'bank.account': false,
    'x[token]': true,
    iban_country: true,
    cvv: false
  }
  for (const [path, expected] of Object.entries(isBack)) {
    t.equal(form.field(path).value, expected ? 'typed' : '', path)
  }
})
