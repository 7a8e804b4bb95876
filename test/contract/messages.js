import { render } from '../support/app.js'
import { navigation, post, script } from '../support/headers.js'

const list = (request, reply) => reply.deferredMessages()
const say =
  (...messages) =>
  (request, reply) => {
    for (const args of messages) reply.deferMessage(...args)
  }

export default function (t, start) {
  t.test('messages keep their order across hops, and show once', async t => {
    const { browser } = await start(t)
    const first = await browser.redirectAfter(
      say(['error', 'a'], ['error', 'b', { undo: 7 }], ['debug', 'dropped'])
    )
    const url = await browser.redirectAfter(say(['success', 'c', null]), first)
    const expected = [
      { level: 'error', text: 'a' },
      { level: 'error', text: 'b', data: { undo: 7 } },
      { level: 'success', text: 'c', data: null }
    ]
    t.strictSame([await browser.json(url, list), await browser.json(url, list)], [expected, []])
  })

  t.test("a page's calls in a row make one list, which templates find", async t => {
    const { browser } = await start(t)
    for (const text of 'abc') {
      await browser.json(
        '/',
        (request, reply) => reply.deferMessage('info', text) && {},
        post(script('/books'))
      )
    }
    const page = render("<%= deferred.messages?.map(({ text }) => text).join('') %>")
    t.strictSame(
      [
        (await browser.go('/books', page, navigation())).body,
        (await browser.go('/books', page, navigation())).body
      ],
      ['abc', '']
    )
  })

  t.test('a text that quotes 70,000 characters arrives cut, beside the other values', async t => {
    for (const typed of ['x', '😀', '"', '\0']) {
      const { browser, problems } = await start(t)
      const url = await browser.redirectAfter((request, reply) => {
        request.body = { title: 'Dune', review: typed.repeat(70_000) }
        reply
          .deferMessage('info', 'Before')
          .deferMessage('error', `No book “${typed.repeat(70_000)}”`, { id: 1 })
          .deferForm()
          .deferred('n', 1)
          .deferMessage('info', 'After')
      })
      const {
        messages: [before, cut, after],
        form,
        n
      } = await browser.json(url)
      t.strictSame(
        [before.text, cut.data, after.text, form.values, n, problems()],
        ['Before', { id: 1 }, 'After', { title: 'Dune' }, 1, []]
      )
      t.ok(
        cut.text.startsWith(`No book “${typed.repeat(50)}`) && cut.text.endsWith(`${typed}…`),
        JSON.stringify(typed)
      )
    }
  })

  t.test('a flood is cut to its first messages and its last', async t => {
    const { browser, problems } = await start(t)
    const url = await browser.redirectAfter((request, reply) => {
      for (let n = 0; n < 10_000; n++) reply.deferMessage('warning', `Row ${n}`)
      reply.deferMessage('error', 'The import failed')
    })
    const texts = (await browser.json(url, list)).map(({ text }) => text)
    t.strictSame([texts[0], texts[19], texts.at(-1)], ['Row 0', 'Row 19', 'The import failed'])
    t.match(problems(), { length: 1, 0: { err: { code: 'FST_DEFERRED_DROPPED' } } })
  })
}
