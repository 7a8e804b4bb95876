import t from 'tap'
import { build } from '../../support/app.js'
import { fromOutside, navigation, post, script } from '../../support/headers.js'
import { senders } from '../../support/senders.js'

t.test('a poll leaves a message that waits for the return from another site', async t => {
  const { browser } = await build(t)
  const leave = (request, reply) => reply.deferred('a', 1).redirect('https://pay.example/', 303)
  await browser.go('/pay', leave, post(navigation('/cart')))
  const polled = await browser.json('/cart', undefined, script('/cart'))
  const returned = await browser.json('/thanks', undefined, fromOutside())
  t.strictSame({ polled, returned }, { polled: {}, returned: { a: 1 } })
})

t.test(
  "a flash message that a script's request leaves unread stays with that script's page",
  async t => {
    const { plugin, set, read } = senders.flash
    const { browser } = await build(t, { plugins: [[plugin]] })
    const url = await browser.redirectAfter(
      (request, reply) => set(reply, 'Saved'),
      '/save',
      post(script('/books'))
    )
    await browser.json(url, () => ({}), script('/books'))
    const fromFetchedUrl = await browser.json('/other', read, navigation('/next'))
    const fromPage = await browser.json('/other', read, navigation('/books'))
    t.strictSame({ fromFetchedUrl, fromPage }, { fromFetchedUrl: [], fromPage: ['Saved'] })
  }
)
