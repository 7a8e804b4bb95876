import { Browser } from '../support/browser.js'

export default function (t, start, makeBackend) {
  // Apps share nothing but the stores and the cookie, just as processes do.
  async function threeApps(t, options) {
    const backend = makeBackend()
    const apps = []
    while (apps.length < 3) apps.push((await start(t, { backend, options })).app)
    return apps
  }

  t.test('without overlap, any process may make, change, spend and reload a batch', async t => {
    const apps = await threeApps(t)
    const browser = new Browser(...apps)
    const seen = new Set()
    for (const maker of apps) {
      for (const changer of apps) {
        for (const spender of apps) {
          const url = await browser.defer({ a: 1, b: 2 }, '/save', { server: maker })
          await browser.redirectAfter(
            (request, reply) => {
              reply.deferred('c', reply.deferred('a'))
            },
            url,
            { server: changer }
          )
          const pages = []
          for (const server of [spender, ...apps]) {
            pages.push(await browser.json(url, undefined, { server }))
          }
          seen.add(JSON.stringify(pages))
        }
      }
    }
    t.strictSame([...seen], ['[{"b":2,"c":1},{},{},{}]'])
  })

  t.test('a batch that another process moves to a new session shows once', async t => {
    const [maker, mover, third] = await threeApps(t)
    const browser = new Browser(maker)
    const url = await browser.defer({ b: 2 }, await browser.defer({ a: 1 }))
    await browser.redirectAfter(request => request.session?.regenerate(), url, { server: mover })
    const pages = []
    for (const server of [maker, mover, third]) {
      pages.push(await browser.json(url, undefined, { server }))
    }
    t.strictSame(pages, [{ a: 1, b: 2 }, {}, {}])
  })

  t.test('batches spent elsewhere stay spent, however many there are', async t => {
    const [maker, spender] = await threeApps(t, { maxBatches: 2 })
    const browser = new Browser(maker)
    const urls = []
    const pages = []
    for (let n = 0; n < 100; n++) {
      urls.push(await browser.defer({ n }))
      pages.push((await browser.json(urls[n], undefined, { server: spender })).n)
    }
    t.strictSame(
      pages,
      urls.map((url, n) => n)
    )
    const reloads = new Set()
    for (const url of urls) reloads.add((await browser.go(url)).body)
    t.strictSame([...reloads], ['{}'])
  })

  t.test('an older unread batch outlives the spending of a newer one elsewhere', async t => {
    const [maker, spender] = await threeApps(t)
    const browser = new Browser(maker)
    const [older, newer] = [await browser.defer({ a: 1 }), await browser.defer({ b: 2 })]
    t.strictSame(await browser.json(newer, undefined, { server: spender }), { b: 2 })
    t.strictSame(await browser.json(older), { a: 1 })
  })
}
