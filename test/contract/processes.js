import { Browser } from '../support/browser.js'
import { needsRegenerate } from '../support/versions.js'

export default function (t, start, makeBackend) {
  const ifRegenerates = needsRegenerate(makeBackend())

  // Apps share nothing but the stores and the cookie, just as processes do.
  async function threeApps(t, options) {
    const backend = makeBackend()
    const apps = []
    while (apps.length < 3) {
      const { app } = await start(t, { backend, options })
      apps.push(app)
    }
    return apps
  }

  t.test('without overlap, any process may make, change, spend and reload a batch', async t => {
    const apps = await threeApps(t)
    const browser = new Browser(...apps)
    const moveValue = (request, reply) => {
      reply.deferred('c', reply.deferred('a'))
    }
    const seen = new Set()
    for (const maker of apps) {
      for (const changer of apps) {
        for (const spender of apps) {
          const url = await browser.defer({ a: 1, b: 2 }, '/save', { server: maker })
          await browser.redirectAfter(moveValue, url, { server: changer })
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

  t.test('a batch that another process gives a new session shows once', ifRegenerates, async t => {
    const [maker, mover, third] = await threeApps(t)
    const browser = new Browser(maker)
    const firstHop = await browser.defer({ a: 1 })
    const url = await browser.defer({ b: 2 }, firstHop)
    await browser.redirectAfter(request => request.session?.regenerate(), url, { server: mover })
    const onMaker = await browser.json(url, undefined, { server: maker })
    const onMover = await browser.json(url, undefined, { server: mover })
    const onThird = await browser.json(url, undefined, { server: third })
    t.strictSame(
      { onMaker, onMover, onThird },
      { onMaker: { a: 1, b: 2 }, onMover: {}, onThird: {} }
    )
  })

  t.test('batches spent elsewhere stay spent, however many there are', async t => {
    const [maker, spender] = await threeApps(t, { maxBatches: 2 })
    const browser = new Browser(maker)
    const urls = []
    const pages = []
    for (let n = 0; n < 100; n++) {
      urls.push(await browser.defer({ n }))
      const page = await browser.json(urls[n], undefined, { server: spender })
      pages.push(page.n)
    }
    t.strictSame(pages, Array.from(urls.keys()))
    const reloads = new Set()
    for (const url of urls) {
      const { body } = await browser.go(url)
      reloads.add(body)
    }
    t.strictSame([...reloads], ['{}'])
  })

  t.test('an older unread batch outlives the spending of a newer one elsewhere', async t => {
    const [maker, spender] = await threeApps(t)
    const browser = new Browser(maker)
    const older = await browser.defer({ a: 1 })
    const newer = await browser.defer({ b: 2 })
    t.strictSame(await browser.json(newer, undefined, { server: spender }), { b: 2 })
    t.strictSame(await browser.json(older), { a: 1 })
  })
}
