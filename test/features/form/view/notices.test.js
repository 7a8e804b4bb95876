// Where a form cannot show what the visitor sent, it tells the visitor, and only there.
import { createHash } from 'node:crypto'
import fastifyMultipart from '@fastify/multipart'
import t from 'tap'
import { backends, noSession, storeObject } from '../../../support/backends.js'
import { multipart } from '../../../support/bodies.js'
import { formApp, pick } from '../../../support/form-page.js'

const fieldsIn = form => form.summary.map(({ field }) => field)
const sendingBack = errors => (request, reply) => reply.deferForm(errors).redirect('/edit', 303)

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(`an edit that is too long for ${name}`, async t => {
    const { send } = await formApp(t, { backend: makeBackend(), handler: sendingBack() })
    const review = 'A line.\n'.repeat(10_000)
    const asSent = text => ({
      payload: new URLSearchParams({ title: 'Dune', review: text.replaceAll('\n', '\r\n') })
    })

    const edited = await send(asSent(`${review}More`), { review })
    t.match(edited.fields.review, { withheld: true, invalid: true, errors: [/not kept/] })
    t.strictSame(
      { invalid: edited.invalid, summary: fieldsIn(edited), title: edited.fields.title.value },
      { invalid: true, summary: ['review'], title: 'Dune' }
    )

    const untouched = await send(asSent(review), { review })
    t.ok(untouched.fields.review.value === review)
    t.strictSame(pick(untouched, 'invalid', 'summary'), { invalid: false, summary: [] })
  })
}

t.test('a key gets a notice unless it comes back as it was sent', async t => {
  const { send } = await formApp(t)
  for (const [label, sent, stored, expected] of [
    ['changed', 'api_key=new', 'old', { value: 'old', withheld: true, invalid: true }],
    ['unchanged', 'api_key=old', 'old', { value: 'old', withheld: true, invalid: false }],
    ['cleared', 'api_key=', 'old', { value: '', withheld: false, invalid: false }],
    ['new', 'api_key=new', null, { value: '', withheld: true, invalid: true }],
    ['a changed list', 'api_key=a1&api_key=c3', ['a1', 'b2'], { invalid: true }],
    ['an unchanged list', 'api_key=a1&api_key=b2', ['a1', 'b2'], { invalid: false }]
  ]) {
    const form = await send(sent, { api_key: stored })
    t.strictSame(pick(form.fields.api_key, ...Object.keys(expected)), expected, label)
    t.strictSame(fieldsIn(form), expected.invalid ? ['api_key'] : [], `${label}: the summary`)
  }
})

t.test("a password and the page's own token need none", async t => {
  const { send } = await formApp(t)
  const sent = 'name=Ann&password=HUSH&confirm=HUSH&_csrf=old&rows[0][pin]=1234'
  t.strictSame((await send(sent, { _csrf: 'fresh' })).summary, [])
})

t.test('of the secrets that come back empty, only a password and its like need none', async t => {
  const { send } = await formApp(t, { deferForm: { omit: ['diagnosis', 'code'] } })
  const silent = `user[password] smtp_pass neuesPasswort 密码 userPIN otp code2 code twofa
    recovery_code card[number] cvv secret_answer token user[reset_token]`
  const told = `api_key webhook_url client_secret bot_token verify_token database_url 密钥
    diagnosis hooks[0][secret]`
  for (const [names, expected] of [
    [silent, []],
    [told, ['What you entered is confidential, and was not kept. Enter it again']]
  ]) {
    for (const name of names.split(/\s+/)) {
      const field = (await send(`${name}=HUSH`)).field(name)
      const shown = pick(field, 'value', 'errors')
      t.strictSame(shown, { value: '', errors: expected }, name)
    }
  }
})

t.test('a field that was left out for its value gets one, whatever its name', async t => {
  const { send } = await formApp(t)
  const pasted = 'postgres://ann:HUSH@db/shop'
  for (const name of ['notes', 'code', 'answer', 'repeat']) {
    t.strictSame(fieldsIn(await send(`${name}=${pasted}`)), [name], name)
  }
  t.strictSame(fieldsIn(await send(`notes=${pasted}`, { notes: pasted })), [], 'unchanged')
})

t.test('a new key that was refused has only its error', async t => {
  const { send } = await formApp(t, { handler: sendingBack({ api_key: 'Unknown key' }) })
  t.strictSame((await send('api_key=HUSH')).fields.api_key.errors, ['Unknown key'])
})

t.test('what is stored of a secret differs each time, and is no plain digest', async t => {
  const backend = storeObject()
  const { browser } = await formApp(t, { backend })
  const prints = new Set()
  for (let count = 0; count < 2; count++) {
    await browser.go('/save', undefined, { method: 'POST', payload: { pin: '4711' } })
  }
  for (const record of backend.storage.records.values()) {
    const { form } = JSON.parse(JSON.parse(record).values)
    prints.add(form['~notes'][0].print.slice(-10))
  }
  prints.add(createHash('sha256').update('["4711"]').digest('base64url').slice(0, 10))
  t.equal(prints.size, 3)
})

const FILES = [
  ['title', 'Dune'],
  ['cover', new Blob(['bytes']), 'cover.png'],
  ['scans[]', new Blob([]), ''],
  ['scans[]', new Blob(['bytes']), 'scan.png'],
  ['twin', ''],
  ['twin', new Blob(['bytes']), 'twin.png'],
  ['unused', new Blob([]), '']
]

async function sendBackParts(request, reply) {
  let values
  for await (const part of request.parts()) {
    await part.toBuffer?.()
    values = part.fields
  }
  return reply.deferForm({}, { values }).redirect('/edit', 303)
}

async function sendBackFormData(request, reply) {
  const values = { title: 'Dune', unused: new File([], '') }
  for (const name of ['cover', 'scans', 'twin']) values[name] = new File([], 'empty.txt')
  return reply.deferForm({}, { values }).redirect('/edit', 303)
}

for (const [label, attachFieldsToBody, handler] of [
  ['as parts', true],
  ['as values', 'keyValues'],
  ['read by the handler', false, sendBackParts],
  ['given as File objects', 'keyValues', sendBackFormData]
]) {
  t.test(`a chosen file is withheld, with files ${label}`, async t => {
    const after = app => app.register(fastifyMultipart, { attachFieldsToBody })
    const { send } = await formApp(t, { after, handler, backend: noSession() })
    const form = await send(await multipart(FILES))
    for (const name of ['cover', 'scans', 'twin']) {
      const expected = { withheld: true, errors: ['The file was not kept. Choose it again'] }
      t.strictSame(pick(form.fields[name], 'withheld', 'errors'), expected, name)
    }
    t.strictSame(pick(form.fields.unused, 'withheld', 'errors'), { withheld: false, errors: [] })
    t.strictSame(fieldsIn(form), ['cover', 'scans', 'twin'])
  })
}

t.test('a file that was refused has only its error', async t => {
  const after = app => app.register(fastifyMultipart, { attachFieldsToBody: 'keyValues' })
  const { send } = await formApp(t, { after, handler: sendingBack({ cover: 'Too small' }) })
  const { cover } = (await send(await multipart(FILES))).fields
  t.strictSame(pick(cover, 'withheld', 'errors'), { withheld: true, errors: ['Too small'] })
})

t.test('a text that the multipart parser cut short is not shown as the whole', async t => {
  const options = { attachFieldsToBody: true, limits: { fieldSize: 5 } }
  const { send } = await formApp(t, { after: app => app.register(fastifyMultipart, options) })
  const { review } = (await send(await multipart([['review', 'A long text']]))).fields
  t.match(review, { withheld: true, errors: [/too long/] })
})

t.test('notices take their places among the errors, and formMessage rewords them', async t => {
  const formMessage = ({ field, code, params }, request) =>
    `${request.url.split('?')[0]} ${field} ${code} ${params.reason}`
  const { send } = await formApp(t, {
    backend: noSession(),
    options: { formMessage },
    after: app => app.register(fastifyMultipart, { attachFieldsToBody: 'keyValues' }),
    handler: sendingBack({ a: 'A', b: 'B', c: 'C' })
  })
  const body = await multipart([
    ['api_key', 'new'],
    ['a', ''],
    ['review', 'r'.repeat(5000)],
    ['b', ''],
    ['cover', new Blob(['bytes']), 'cover.png'],
    ['c', '']
  ])
  t.strictSame(
    (await send(body, { api_key: 'old' })).summary.map(({ text }) => text),
    [
      '/edit api_key notKept secret',
      'A',
      '/edit review notKept size',
      'B',
      '/edit cover fileNotKept file',
      'C'
    ]
  )
})

t.test('where the names of the lost fields do not fit, the form says so too', async t => {
  const { send } = await formApp(t, { backend: noSession(), handler: sendingBack() })
  for (const count of [150, 2000]) {
    const names = Array.from({ length: count }, (_, n) => `description_of_item_${n}`)
    const typed = names.map(name => `${name}=A+line+of+the+invoice`).join('&')
    const form = await send(`${typed}&password=HUSH&_csrf=HUSH`)
    const silent = names.filter(name => form.field(name).value === '' && !form.field(name).invalid)
    t.strictSame(silent, [], `each of ${count} fields is back or has a notice`)
    t.match(form, { invalid: true, errors: [/^Some of what you entered was not kept/] })
    t.strictSame(
      { password: form.fields.password.errors, token: form.fields._csrf.errors },
      { password: [], token: [] }
    )
  }
})

t.test('a form that is shown in place has the notices too', async t => {
  const onInvalid = (request, reply) => reply.deferredForm({ defaults: { api_key: 'old' } }).summary
  const body = { type: 'object', required: ['title'], properties: { title: { type: 'string' } } }
  const route = { schema: { body } }
  const { browser } = await formApp(t, { route, deferForm: { onInvalid } })
  const payload = { api_key: 'new' }
  const summary = await browser.json('/save', undefined, { method: 'POST', payload })
  t.strictSame(fieldsIn({ summary }), ['title', 'api_key'])
})
