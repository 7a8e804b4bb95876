import fastifyCsrf from '@fastify/csrf-protection'
import fastifyFormbody from '@fastify/formbody'
import fastifyDeferred from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { build } from '../support/app.js'
import { multipart } from '../support/bodies.js'
import { codeUnder, runCode } from '../support/recipes.js'

const body = {
  type: 'object',
  required: ['title'],
  properties: { title: { type: 'string', minLength: 3 }, year: { type: 'integer' } }
}
const findUser = async ({ password }) => password === 'right' && { id: 1 }

/** A tab on an app with the recipe. A template's page is its data, as JSON. */
async function tabWith(t, heading, setUp, config) {
  const { app } = await build(t, {
    view: false,
    ...config,
    async after(app) {
      app.decorateReply('view', function (file, data) {
        return this.send(data)
      })
      await app.register(fastifyFormbody)
      await setUp?.(app)
      await runCode(codeUnder(heading, 'docs/form-recipes.md')[0], {
        app,
        body,
        findUser,
        fastifyDeferred
      })
      config?.last?.(app)
    }
  })
  const tab = openTab(app)
  await tab.inject('/books/new')
  return Object.assign(tab, {
    post: (url, fields, headers) =>
      tab.inject({ method: 'POST', url, payload: new URLSearchParams(fields), headers })
  })
}

t.test('an upload over the size limit', async t => {
  const tab = await tabWith(t, 'An upload over the size limit')
  const upload = async bytes =>
    tab.inject({
      method: 'POST',
      url: '/covers',
      ...(await multipart([
        ['title', 'Dune'],
        ['cover', new Blob([Buffer.alloc(bytes)]), 'cover.png']
      ]))
    })
  const { url, deferred } = await upload(200_000)
  t.strictSame(
    [url, deferred.form, (await upload(10)).body],
    [
      '/covers/new',
      { values: { title: 'Dune' }, errors: { cover: ['Choose a file under 100 kB'] } },
      'Saved'
    ]
  )
})

t.test('a stale CSRF token', async t => {
  const tab = await tabWith(t, 'A stale CSRF token', app =>
    app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
  )
  const { url, deferred } = await tab.post('/books', { _csrf: 'stale', title: 'Dune' })
  t.match(
    [url, deferred.form],
    ['/books/new', { values: { title: 'Dune', _csrf: undefined }, errors: { '': [/expired/] } }]
  )
  t.equal(
    (await tab.post('/books', { title: 'Forged' }, { 'sec-fetch-site': 'cross-site' })).statusCode,
    403
  )
})

t.test('a session that expired', async t => {
  const tab = await tabWith(t, 'A session that expired')
  const first = await tab.post('/books', { title: 'Dune' })
  const second = await tab.post(first.json().action, { password: 'wrong' })
  const { url, deferred } = await tab.post(second.json().action, { password: 'right' })
  t.strictSame([url, deferred], ['/books/new', { form: { values: { title: 'Dune' }, errors: {} } }])
  t.equal((await tab.post('/books', { title: 'Dune' })).body, 'Saved')
})

t.test('a search form sent by GET', async t => {
  const tab = await tabWith(t, 'A search form sent by GET')
  for (const [year, statusCode] of [
    ['soon', 400],
    ['1965', 200]
  ]) {
    const page = await tab.inject(`/search?year=${year}`)
    t.hasStrict(
      [page.statusCode, page.json().form.fields.year],
      [statusCode, { value: year, invalid: statusCode === 400 }]
    )
  }
  t.strictSame((await tab.inject('/books')).deferred, {})
})

t.test('a form far down its page', async t => {
  const tab = await tabWith(t, 'A form far down its page')
  t.match(await tab.post('/books/7/reviews', { title: 'D' }), {
    url: '/books/7#review',
    deferred: { form: { name: 'review' } }
  })
})

t.test('translation', async t => {
  const tab = await tabWith(t, 'Translation', undefined, {
    plugins: [],
    last: app =>
      app.post('/books', { schema: { body }, config: { deferForm: true } }, () => 'Saved')
  })
  const errors = async (fields, language) =>
    (await tab.post('/books', fields, { 'accept-language': language })).deferred.form.errors
  t.strictSame(
    [
      await errors({ title: 'D' }, 'de-DE,en'),
      await errors({ year: '1' }, 'de'),
      await errors({ title: 'Dune', year: 'x' }, 'de'),
      await errors({ title: 'D' }, undefined)
    ],
    [
      { title: ['Mindestens 3 Zeichen'] },
      { title: ['Bitte ausfüllen'] },
      { year: ['must be integer'] },
      { title: ['must NOT have fewer than 3 characters'] }
    ]
  )
})
