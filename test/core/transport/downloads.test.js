// test/contract/downloads.js has the main cases, on every storage.
import t from 'tap'
import { build, clock } from '../../support/app.js'
import { navigation, post, turbo, withoutReferer } from '../../support/headers.js'
import { senders } from '../../support/senders.js'

const attach = reply => reply.header('content-disposition', 'attachment').send('data')
const exportBooks = (request, reply) => attach(reply.deferred('a', 1))

t.test('a reload of the page shows the message, even minutes later', async t => {
  const time = clock(t)
  const { browser } = await build(t)
  await browser.go('/export', exportBooks, navigation('/books'))
  time.advance(5 * 60_000)
  const reload = navigation('/home', { 'cache-control': 'max-age=0' })
  t.strictSame(await browser.json('/books', undefined, reload), { a: 1 })
})

t.test('it holds for every entry point', async t => {
  for (const [name, { plugin, set, read }] of Object.entries(senders)) {
    const { browser } = await build(t, { plugins: [[plugin]] })
    await browser.go(
      '/export',
      (request, reply) => set(reply, 'Done') ?? attach(reply),
      navigation('/books')
    )
    const first = await browser.json('/next', read, navigation('/books'))
    const second = await browser.json('/next', read, navigation('/books'))
    t.strictSame({ first, second }, { first: ['Done'], second: [] }, name)
  }
})

t.test('it holds whoever asks for the file', async t => {
  const requests = {
    'a link without a Referer': withoutReferer(navigation('/books')),
    'a hidden frame': navigation('/books', { 'sec-fetch-dest': 'iframe' }),
    'a link with the attribute download': navigation('/books', { 'sec-fetch-dest': 'empty' }),
    "Turbo's visit": turbo('/books', 'id')
  }
  for (const [name, request] of Object.entries(requests)) {
    const { browser } = await build(t)
    await browser.go('/export', exportBooks, request)
    t.strictSame(await browser.json('/next', undefined, navigation('/books')), { a: 1 }, name)
  }
})

t.test("a value that the download's own route takes is spent", async t => {
  const { browser } = await build(t)
  const url = await browser.defer({ file: 7, a: 1 }, '/export', post(navigation('/books')))
  await browser.go(
    url,
    (request, reply) => reply.deferred('file') && attach(reply),
    navigation('/books')
  )
  t.strictSame(await browser.json('/next', undefined, navigation('/books')), { a: 1 })
})

t.test("a redirect to another site's file counts as a download if its URL says so", async t => {
  const rows = [
    {
      name: 'S3',
      query: 'response-content-disposition=attachment%3B%20filename%3Da',
      shows: { a: 1 }
    },
    { name: 'Azure', query: 'rscd=attachment', shows: { a: 1 } },
    { name: 'a page', query: 'response-content-disposition=inline', shows: {} }
  ]
  for (const { name, query, shows } of rows) {
    const { browser } = await build(t)
    const leave = (request, reply) =>
      reply.deferred('a', 1).redirect(`https://files.example/a?${query}`)
    await browser.go('/export', leave, navigation('/books'))
    t.strictSame(await browser.json('/next', undefined, navigation('/books')), shows, name)
  }
})

t.test(
  'a flash message that is redirected to a download takes one place in the cookies',
  async t => {
    const { plugin, set, read } = senders.flash
    const { browser } = await build(t, { plugins: [[plugin]] })
    const url = await browser.redirectAfter(
      (request, reply) => set(reply, 'Done'),
      '/export',
      navigation('/books')
    )
    await browser.go(url, (request, reply) => attach(reply), navigation('/books'))
    const places = Array.from(browser.cookies.keys()).filter(name =>
      name.startsWith('flashid.')
    ).length
    const shown = await browser.json('/next', read, navigation('/books'))
    t.strictSame({ places, shown }, { places: 1, shown: ['Done'] })
  }
)
