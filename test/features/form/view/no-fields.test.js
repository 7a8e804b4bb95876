// An error that comes with no field leaves the page's form as it was.
import t from 'tap'
import { formApp } from '../../../support/form-page.js'

const defaults = { title: 'Dune', signed: true }
const shown = ({ errors, fields }) => ({
  errors,
  title: fields.title.value,
  signed: fields.signed.checked
})
const withDefaults = { errors: ['Refused'], title: 'Dune', signed: true }

t.test('from a Delete button', async t => {
  const { send } = await formApp(t)
  for (const sent of ['', '_csrf=HUSH', '_method=DELETE&authenticity_token=HUSH']) {
    t.strictSame(shown(await send(sent, defaults)), withDefaults, `with the body "${sent}"`)
  }
})

t.test('from a hook that runs before the body is read', async t => {
  const onRequest = async (request, reply) =>
    reply.deferForm({ '': 'Refused' }).redirect('/edit', 303)
  const { send } = await formApp(t, { route: { onRequest } })
  t.strictSame(shown(await send('title=New', defaults)), withDefaults)
})

t.test('any field makes it a form that was sent', async t => {
  const { send } = await formApp(t)
  for (const sent of ['title=', 'password=HUSH']) {
    const expected = { errors: ['Refused'], title: '', signed: false }
    t.strictSame(shown(await send(sent, defaults)), expected, sent)
  }
})

t.test("so does a field's error, as when the only checkbox was cleared", async t => {
  const handler = (request, reply) => reply.deferForm({ signed: 'Needed' }).redirect('/edit', 303)
  const { send } = await formApp(t, { handler })
  t.equal((await send('', defaults)).fields.signed.checked, false)
})
