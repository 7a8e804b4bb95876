import { Readable } from 'node:stream'
import { navigation, post } from '../support/headers.js'

// Each way in which a reply can leave the browser on the page that it came from.
const downloads = {
  'an attachment': reply => reply.header('content-disposition', 'Attachment; filename=a').send('a'),
  'a type that is no page': reply => reply.type('text/csv').send('a,b'),
  'bytes without a type': reply => reply.send(Buffer.from('a')),
  'a stream': reply => reply.type('application/zip').send(Readable.from(['a'])),
  'a Response': () => new Response('a', { headers: { 'content-disposition': 'attachment' } }),
  'a template': reply => reply.header('content-disposition', 'attachment').view({ raw: 'a,b' }),
  'no content': reply => reply.code(204).send()
}

const texts = (request, reply) => reply.deferredMessages().map(({ text }) => text)

export default function (t, start) {
  /** What another tab shows, and then two page loads that come from /books. */
  async function pagesAfter(browser) {
    return {
      otherTab: await browser.json('/authors', texts, navigation('/home')),
      nextPage: await browser.json('/next', texts, navigation('/books')),
      again: await browser.json('/books', texts, navigation('/books'))
    }
  }
  const shownOnce = { otherTab: [], nextPage: ['Exported'], again: [] }

  t.test("a download's message shows on the visitor's next page", async t => {
    const { browser, problems } = await start(t)
    for (const [name, answer] of Object.entries(downloads)) {
      const exportBooks = (request, reply) => answer(reply.deferMessage('success', 'Exported'))
      await browser.go('/export', exportBooks, post(navigation('/books')))
      t.strictSame(await pagesAfter(browser), shownOnce, name)
    }
    t.strictSame(problems(), [])
  })

  t.test('so does the message of a redirect to a download', async t => {
    const { browser } = await start(t)
    for (const [name, answer] of Object.entries(downloads)) {
      const url = await browser.redirectAfter(
        (request, reply) => reply.deferMessage('success', 'Exported') && undefined,
        '/export',
        post(navigation('/books'))
      )
      await browser.go(url, (request, reply) => answer(reply), navigation('/books'))
      t.strictSame(await pagesAfter(browser), shownOnce, name)
    }
  })
}
