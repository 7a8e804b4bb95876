import { clock } from '../support/app.js'
import { fromOutside, htmx, image, navigation, post, script, turbo } from '../support/headers.js'
import { senders } from '../support/senders.js'

export default function (t, start, makeBackend) {
  const available = Object.entries(senders).filter(
    ([name]) => !(name.startsWith('flash') && makeBackend().noSession)
  )

  for (const [name, { plugin, set, read }] of available) {
    async function open(t) {
      const { browser } = await start(t, { plugins: [[plugin]] })
      return {
        page: (url, request) => browser.json(url, read, request),
        call: (request, answer, text = 'Saved', url = '/save') =>
          browser.go(url, (_request, reply) => set(reply, text) ?? answer(reply), request)
      }
    }

    t.test(
      `${name}: a script's message is for the next page load of or from its page, once`,
      async t => {
        const { page, call } = await open(t)
        const answers = [
          reply => reply.send({}),
          reply => reply.code(204).send(),
          reply => reply.header('HX-Refresh', 'true').send(),
          reply => reply.redirect('/next')
        ]
        for (const [n, answer] of answers.entries()) {
          await call(post(script('/books?page=2')), answer)
          const others = [
            ['/books?page=2', script('/books?page=2')],
            ['/books?page=2', image('/books?page=2')],
            ['/books?page=3', navigation('/authors')],
            ['/authors', navigation()]
          ]
          for (const other of others) t.strictSame(await page(...other), [])
          t.strictSame(
            await page('/next', navigation('/books?page=2', { 'sec-purpose': 'prefetch' })),
            ['Saved'],
            'a prefetch sees it and spends nothing'
          )
          const next =
            n % 2 === 0
              ? ['/books?page=2', navigation('/older')]
              : ['/authors', navigation('/books?page=2')]
          t.strictSame([await page(...next), await page(...next)], [['Saved'], []])
        }
      }
    )

    t.test(`${name}: a message for the way back from another site`, async t => {
      const time = clock(t)
      const { page, call } = await open(t)
      const { location } = await call(post(navigation('/cart')), reply =>
        reply.redirect('https://pay.example/')
      )
      t.equal(location, 'https://pay.example/')
      time.advance(590_000)
      t.strictSame(
        [
          await page('/cart', navigation('/cart')),
          await page('/thanks', fromOutside()),
          await page('/thanks', fromOutside())
        ],
        [[], ['Saved'], []]
      )

      await call(post(htmx('/cart')), reply =>
        reply.header('HX-Redirect', 'https://pay.example/').send()
      )
      t.strictSame(await page('/thanks', fromOutside()), ['Saved'])
    })

    t.test(
      `${name}: two Turbo forms go back to one page, each with its own message and a clean URL`,
      async t => {
        const { page, call } = await open(t)
        for (const id of ['a', 'b']) {
          t.equal(
            (await call(post(turbo('/books', id)), reply => reply.redirect('/books', 303), id))
              .location,
            '/books'
          )
        }
        t.strictSame(
          [await page('/books', navigation('/books')), await page('/books', turbo('/books', 'c'))],
          [[], []]
        )
        for (const id of ['b', 'a']) {
          t.strictSame(
            [await page('/books', turbo('/books', id)), await page('/books', turbo('/books', id))],
            [[id], []]
          )
        }
      }
    )

    t.test(
      `${name}: a GET that redirects to its own address does not get the token back`,
      async t => {
        const { page, call } = await open(t)
        const { location } = await call(post(navigation('/form')), reply =>
          reply.redirect('/books?q=a+b')
        )
        const again = await call(
          navigation('/form'),
          reply => reply.redirect('/books?q=a%20b'),
          'Saved',
          location
        )
        t.equal(again.location, '/books?q=a%20b')
        t.strictSame(
          [
            await page('/authors', navigation('/form')),
            await page(again.location, script('/books'))
          ],
          [[], []]
        )
        t.strictSame(
          [
            (await page(again.location, navigation('/form')))[0],
            await page(again.location, navigation('/form'))
          ],
          ['Saved', []]
        )
      }
    )

    if (name === 'status-message') continue
    t.test(
      `${name}: several calls in a row all show, in order, ahead of a form's message`,
      async t => {
        const { page, call } = await open(t)
        const texts = ['one', 'two', 'three', 'four', 'five']
        for (const text of texts) await call(post(script('/books')), reply => reply.send({}), text)
        const { location } = await call(
          post(navigation('/books')),
          reply => reply.redirect('/next'),
          'last'
        )
        t.strictSame(
          [await page(location, navigation('/books')), await page('/books', navigation('/books'))],
          [[...texts, 'last'], []]
        )
      }
    )

    if (name === 'main') continue
    t.test(
      `${name}: what a redirect's target leaves unread goes on to that tab's next page`,
      async t => {
        const { browser } = await start(t, { plugins: [[plugin]] })
        const url = await browser.redirectAfter(
          (request, reply) => set(reply, 'Saved'),
          '/save',
          post(navigation('/form'))
        )
        await browser.json(url, () => ({}), navigation('/form'))
        await browser.json('/second', () => ({}), navigation(url))
        t.strictSame(
          [
            await browser.json('/other', read, navigation('/elsewhere')),
            await browser.json('/second', read, script('/second'))
          ],
          [[], []]
        )
        t.strictSame(
          [
            await browser.json('/third', read, navigation('/second')),
            await browser.json(url, read, navigation('/second'))
          ],
          [['Saved'], []]
        )
      }
    )
  }
}
