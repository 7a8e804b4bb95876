import { clock } from '../support/app.js'
import { fromOutside, htmx, image, navigation, post, script, turbo } from '../support/headers.js'
import { senders } from '../support/senders.js'

export default function (t, start, makeBackend) {
  // The flash entry points do not start without a session.
  const { noSession } = makeBackend()
  const available = Object.entries(senders).filter(
    ([name]) => !(noSession && name.startsWith('flash'))
  )

  for (const [name, { plugin, set, read }] of available) {
    async function open(t) {
      const { browser } = await start(t, { plugins: [[plugin]] })
      return {
        page: (url, request) => browser.json(url, read, request),
        call: (request, answer, text = 'Saved', url = '/save') =>
          browser.go(
            url,
            (_request, reply) => {
              set(reply, text)
              return answer(reply)
            },
            request
          )
      }
    }

    t.test(`${name}: a script's message is for the next load of or from its page`, async t => {
      const { page, call } = await open(t)
      const reload = () => page('/books?page=2', navigation('/older'))
      const followLink = () => page('/authors', navigation('/books?page=2'))
      const cases = {
        'JSON, then a reload': { answer: reply => reply.send({}), load: reload },
        'no content, then a link': { answer: reply => reply.code(204).send(), load: followLink },
        'HX-Refresh, then a reload': {
          answer: reply => reply.header('HX-Refresh', 'true').send(),
          load: reload
        },
        'a redirect, then a link': { answer: reply => reply.redirect('/next'), load: followLink }
      }
      const bystanders = {
        'a poll': () => page('/books?page=2', script('/books?page=2')),
        'an image': () => page('/books?page=2', image('/books?page=2')),
        'another query': () => page('/books?page=3', navigation('/authors')),
        'a typed address': () => page('/authors', navigation())
      }
      const prefetch = navigation('/books?page=2', { 'sec-purpose': 'prefetch' })

      for (const [label, { answer, load }] of Object.entries(cases)) {
        await call(post(script('/books?page=2')), answer)
        for (const [bystander, request] of Object.entries(bystanders)) {
          t.strictSame(await request(), [], `${label}: ${bystander} gets nothing`)
        }
        t.strictSame(await page('/next', prefetch), ['Saved'], `${label}: a prefetch only sees it`)
        const first = await load()
        const second = await load()
        t.strictSame({ first, second }, { first: ['Saved'], second: [] }, label)
      }
    })

    t.test(`${name}: a message for the way back from another site`, async t => {
      const time = clock(t)
      const { page, call } = await open(t)
      const { location } = await call(post(navigation('/cart')), reply =>
        reply.redirect('https://pay.example/')
      )
      t.equal(location, 'https://pay.example/')
      time.advance(590_000)
      const otherTab = await page('/cart', navigation('/cart'))
      const onReturn = await page('/thanks', fromOutside())
      const reload = await page('/thanks', fromOutside())
      t.strictSame(
        { otherTab, onReturn, reload },
        { otherTab: [], onReturn: ['Saved'], reload: [] }
      )

      await call(post(htmx('/cart')), reply =>
        reply.header('HX-Redirect', 'https://pay.example/').send()
      )
      t.strictSame(await page('/thanks', fromOutside()), ['Saved'])
    })

    t.test(`${name}: two Turbo forms go back to one clean URL, each with its message`, async t => {
      const { page, call } = await open(t)
      for (const id of ['a', 'b']) {
        const { location } = await call(
          post(turbo('/books', id)),
          reply => reply.redirect('/books', 303),
          id
        )
        t.equal(location, '/books', `form ${id}`)
      }
      const pageLoad = await page('/books', navigation('/books'))
      const otherVisit = await page('/books', turbo('/books', 'c'))
      t.strictSame({ pageLoad, otherVisit }, { pageLoad: [], otherVisit: [] })
      for (const id of ['b', 'a']) {
        const first = await page('/books', turbo('/books', id))
        const second = await page('/books', turbo('/books', id))
        t.strictSame({ first, second }, { first: [id], second: [] }, `form ${id}`)
      }
    })

    t.test(`${name}: a GET that redirects to its own address gets no token back`, async t => {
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
      const otherPage = await page('/authors', navigation('/form'))
      const poll = await page(again.location, script('/books'))
      t.strictSame({ otherPage, poll }, { otherPage: [], poll: [] })
      const [first] = await page(again.location, navigation('/form'))
      const reload = await page(again.location, navigation('/form'))
      t.strictSame({ first, reload }, { first: 'Saved', reload: [] })
    })

    if (name === 'status-message') continue
    t.test(`${name}: calls in a row all show, in order, ahead of a form's message`, async t => {
      const { page, call } = await open(t)
      const texts = ['one', 'two', 'three', 'four', 'five']
      for (const text of texts) await call(post(script('/books')), reply => reply.send({}), text)
      const { location } = await call(
        post(navigation('/books')),
        reply => reply.redirect('/next'),
        'last'
      )
      const target = await page(location, navigation('/books'))
      const nextPage = await page('/books', navigation('/books'))
      t.strictSame({ target, nextPage }, { target: [...texts, 'last'], nextPage: [] })
    })

    if (name === 'main') continue
    t.test(`${name}: what a redirect's target leaves unread goes to the next page`, async t => {
      const { browser } = await start(t, { plugins: [[plugin]] })
      const url = await browser.redirectAfter(
        (request, reply) => set(reply, 'Saved'),
        '/save',
        post(navigation('/form'))
      )
      await browser.json(url, () => ({}), navigation('/form'))
      await browser.json('/second', () => ({}), navigation(url))
      const otherTab = await browser.json('/other', read, navigation('/elsewhere'))
      const poll = await browser.json('/second', read, script('/second'))
      t.strictSame({ otherTab, poll }, { otherTab: [], poll: [] })
      const nextPage = await browser.json('/third', read, navigation('/second'))
      const targetAgain = await browser.json(url, read, navigation('/second'))
      t.strictSame({ nextPage, targetAgain }, { nextPage: ['Saved'], targetAgain: [] })
    })
  }
}
