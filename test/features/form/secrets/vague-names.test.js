// A field called just `key` or `code` is a secret where the rest of the request shows that it is.
import t from 'tap'
import { formApp } from '../../../support/form-page.js'

const HEX = '9f86d081884c7d659a2feaa0c55ad015'

t.test('a key or a license is left out if it looks random', async t => {
  const { send } = await formApp(t)
  for (const [name, value, withheld] of [
    ['key', HEX, true],
    ['Key', ' q7ZtV0bXw+3kLr9/NcYd2A== ', true],
    ['rows[0][key]', '1b4e28ba-2fa1-41d2-883f-0016d3cca427', true],
    ['license', 'X7K2P-9QW4M-T3R8V-B6N1C', true],
    ['key', 'checkout.step2.title', false],
    ['key', 'showNewUserTipsOnHome', false],
    ['key', 'uploads/2026/03/report.pdf', false],
    ['key', 'a1b2c3', false],
    ['license', 'CC-BY-NC-SA-4.0-or-later', false],
    ['commit', HEX, false],
    ['cache_key', HEX, false]
  ]) {
    const form = await send(String(new URLSearchParams({ title: 'Dune', [name]: value })))
    const field = form.field(name)
    t.strictSame(
      { value: field.value, isTold: field.invalid },
      { value: withheld ? '' : value, isTold: withheld },
      `${name}: ${value}`
    )
  }
})

t.test('a code is left out if it is all that was typed, and has six to eight digits', async t => {
  const { send } = await formApp(t)
  for (const [sent, withheld, name = 'code'] of [
    ['code=123456', true],
    ['_csrf=HUSH&_method=PUT&code=123+456&remember=0&remember=1&trust=on&backup=', true],
    ['user[Code]=12345678', true, 'user.Code'],
    ['code=123456&title=Dune', false],
    ['book[title]=Dune&code=123456', false],
    ['code=75001', false],
    ['code=SUMMER26', false],
    ['zip=123456', false, 'zip']
  ]) {
    const form = await send(sent)
    t.strictSame(
      { isEmpty: form.field(name).value === '', summary: form.summary },
      { isEmpty: withheld, summary: [] },
      sent
    )
  }
  const { code } = (await send({ payload: { code: 123456, device: { name: null } } })).fields
  t.equal(code.withheld, true, 'as a number in nested JSON')
})

t.test('keep and formKeep overrule both', async t => {
  const names = ['key', 'code']
  for (const config of [{ deferForm: { keep: names } }, { options: { formKeep: names } }]) {
    const { send } = await formApp(t, config)
    const key = (await send(`key=${HEX}`)).fields.key.value
    const code = (await send('code=123456')).fields.code.value
    t.strictSame({ key, code }, { key: HEX, code: '123456' }, JSON.stringify(config))
  }
})
