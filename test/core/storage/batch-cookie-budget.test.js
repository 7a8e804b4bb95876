// All of a browser's batch cookies together stay within 3 kB.
import fastifyDeferred from 'fastify-deferred'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build } from '../../support/app.js'
import { batchCookies, noSession } from '../../support/backends.js'
import { headerLength, heldBatchCookies } from '../../support/cookies.js'
import { navigation, overPlainHttp, post, script } from '../../support/headers.js'

const heldBytes = browser => headerLength(heldBatchCookies(browser))

for (const makeBackend of [batchCookies, noSession]) {
  const start = (t, config) => build(t, { backend: makeBackend(), ...config })

  t.test(`on ${makeBackend.name}`, async t => {
    t.test('past 3 kB older cookies go, and then forms and messages are cut', async t => {
      const { browser, problems } = await start(t, {
        plugins: [[fastifyDeferred], [fastifyStatusMessage]]
      })
      browser.cookies.set('deferred~no good', 'x').set('deferred~junk', 'x'.repeat(1000))
      const urls = []
      for (let n = 0; n < 40; n++) urls.push(await browser.defer({ n }))
      browser.cookies.delete('deferred~no good')
      t.ok(heldBytes(browser) <= 3072)
      const oldest = await browser.json(urls[0])
      const recent = await browser.json(urls[32])
      const newest = await browser.json(urls[39])
      t.strictSame({ oldest, recent, newest }, { oldest: {}, recent: { n: 32 }, newest: { n: 39 } })

      const url = await browser.redirectAfter((request, reply) => {
        request.body = { title: 'Dune', review: 'r'.repeat(5000) }
        reply.deferForm().deferMessage('error', 'e'.repeat(5000)).setStatusMsg('Beside'.padEnd(500))
      })
      t.ok(heldBytes(browser) <= 3072)
      const page = await browser.json(url, (request, reply) => ({
        values: reply.allDeferred(),
        status: reply.loadStatusMsgs().status_msg.trim()
      }))
      t.match(page, {
        values: {
          form: { values: { title: 'Dune' }, omitted: ['review'] },
          messages: [{ text: /^e{300,}…$/ }]
        },
        status: 'Beside'
      })
      t.strictSame(problems(), [])
    })

    t.test('a batch that cannot fit is dropped and logged, and takes no other with it', async t => {
      const { browser, problems } = await start(t)
      const small = await browser.defer({ a: 1 })
      const location = await browser.defer({ text: 'x'.repeat(5000) })
      const earlier = await browser.json(small)
      t.strictSame({ location, earlier }, { location: '/next', earlier: { a: 1 } })
      t.match(problems(), {
        length: 1,
        0: { err: { code: 'FST_DEFERRED_DROPPED' }, msg: /batch cookies/ }
      })
    })

    t.test('no burst of scripts passes the budget, whatever their sizes', async t => {
      const clients = {
        'a script': script('/books'),
        'a script over plain HTTP': overPlainHttp(script('/books', { accept: 'text/html' })),
        'a client that is no browser': { headers: { 'sec-fetch-mode': 'cors' } }
      }
      for (const [label, client] of Object.entries(clients)) {
        for (const lengths of [[5], [700], [9000], [5, 700, 5, 9000, 5, 5, 700]]) {
          const { browser } = await start(t)
          const calls = Array.from({ length: 60 }, (_, n) => {
            const say = (request, reply) => {
              reply.deferMessage('info', 'x'.repeat(lengths[n % lengths.length]))
            }
            return browser.redirectAfter(say, '/save', post(client))
          })
          await Promise.all(calls)
          const bytes = heldBytes(browser)
          t.ok(bytes > 0 && bytes <= 3072, `${label}, with lengths ${lengths}: ${bytes} bytes`)
        }
      }
    })

    t.test('eight small calls at once all show, and of many in a row the latest', async t => {
      const { browser } = await start(t)
      function call(n, value = n) {
        const save = (request, reply) => reply.deferred(`k${n}`, value).send({})
        return browser.go('/save', save, post(script('/books')))
      }
      async function shown() {
        const values = await browser.json('/books', undefined, navigation())
        return Object.values(values).sort((a, b) => a - b)
      }

      const eight = [0, 1, 2, 3, 4, 5, 6, 7]
      await Promise.all(eight.map(n => call(n)))
      const atOnce = await shown()
      t.strictSame({ atOnce, left: heldBatchCookies(browser) }, { atOnce: eight, left: [] })

      for (let n = 0; n < 20; n++) await call(n)
      const inARow = await shown()
      t.match(inARow.slice(-12), { length: 12, 0: 8, 11: 19 })

      for (let n = 0; n < 5; n++) await call(n, 'x'.repeat(200))
      const longer = await shown()
      t.equal(longer.length, 5, 'longer ones too')
    })
  })
}
