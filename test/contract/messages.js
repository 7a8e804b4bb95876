import { render } from '../support/app.js'
import { navigation, post, script } from '../support/headers.js'

const list = (request, reply) => reply.deferredMessages()
function say(...messages) {
  return (request, reply) => {
    for (const args of messages) reply.deferMessage(...args)
  }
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
    const page = await browser.json(url, list)
    const reload = await browser.json(url, list)
    t.strictSame({ page, reload }, { page: expected, reload: [] })
  })

  t.test("a page's calls in a row make one list, which templates find", async t => {
    const { browser } = await start(t)
    for (const text of 'abc') {
      await browser.json(
        '/',
        (request, reply) => {
          reply.deferMessage('info', text)
          return {}
        },
        post(script('/books'))
      )
    }
    const page = render("<%= deferred.messages?.map(({ text }) => text).join('') %>")
    const { body: firstLoad } = await browser.go('/books', page, navigation())
    const { body: reload } = await browser.go('/books', page, navigation())
    t.strictSame({ firstLoad, reload }, { firstLoad: 'abc', reload: '' })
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
      const { messages, form, n } = await browser.json(url)
      const [before, cut, after] = messages
      const label = JSON.stringify(typed)
      t.strictSame(
        {
          before: before.text,
          data: cut.data,
          after: after.text,
          values: form.values,
          n,
          problems: problems()
        },
        {
          before: 'Before',
          data: { id: 1 },
          after: 'After',
          values: { title: 'Dune' },
          n: 1,
          problems: []
        },
        label
      )
      const keepsStart = cut.text.startsWith(`No book “${typed.repeat(50)}`)
      t.ok(keepsStart && cut.text.endsWith(`${typed}…`), label)
    }
  })

  t.test('a flood is cut to its first messages and its last', async t => {
    const { browser, problems } = await start(t)
    const url = await browser.redirectAfter((request, reply) => {
      for (let n = 0; n < 10_000; n++) reply.deferMessage('warning', `Row ${n}`)
      reply.deferMessage('error', 'The import failed')
    })
    const messages = await browser.json(url, list)
    const texts = messages.map(({ text }) => text)
    t.strictSame(
      { first: texts[0], twentieth: texts[19], last: texts.at(-1) },
      { first: 'Row 0', twentieth: 'Row 19', last: 'The import failed' }
    )
    t.match(problems(), { length: 1, 0: { err: { code: 'FST_DEFERRED_DROPPED' } } })
  })
}
