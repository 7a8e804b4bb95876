import { listen } from '../support/app.js'
import { slowRequest, startOverlappingTabs } from '../support/gate.js'
import { ALL_RIGHT, EIGHT_TABS, addTabRoutes, runTabs } from '../support/tabs.js'

export default function (t, start) {
  async function returningVisitor(t) {
    const { browser } = await start(t)
    const url = await browser.defer({ first: 'visit' })
    await browser.json(url)
    return browser
  }

  t.test('two tabs load the session before either saves', async t => {
    const browser = await returningVisitor(t)
    const { gates, tabs } = await startOverlappingTabs(browser)
    for (const [tab, held] of gates.entries()) {
      held.open()
      await tabs[tab]
    }
    const urls = await Promise.all(tabs)
    for (const [tab, url] of urls.entries()) {
      t.strictSame(await browser.json(url), { tab }, `tab ${tab}`)
      t.strictSame(await browser.json(url), {}, `tab ${tab}`)
    }
  })

  t.test('a stale save does not erase a new batch', async t => {
    const browser = await returningVisitor(t)
    const slow = await slowRequest(browser)
    const url = await browser.defer({ a: 1 })
    await slow.finish()
    t.strictSame(await browser.json(url), { a: 1 })
    t.strictSame(await browser.json(url), {})
  })

  t.test('a stale save does not bring back a spent batch or a taken value', async t => {
    const browser = await returningVisitor(t)
    const whole = await browser.defer({ a: 1 })
    const half = await browser.defer({ a: 1, b: 2 })
    const slow = await slowRequest(browser)
    t.strictSame(await browser.json(whole), { a: 1 })
    t.strictSame(await browser.json(half, (request, reply) => [reply.deferred('a')]), [1])
    await slow.finish()
    t.strictSame(await browser.json(whole), {})
    t.strictSame(await browser.json(half), { b: 2 })
  })

  t.test('eight tabs and a poller get 1,600 messages right', async t => {
    const { app, browser, problems } = await start(t, { after: addTabRoutes, level: 'warn' })
    const wired = browser.copy(await listen(app))
    t.strictSame(await runTabs(wired, EIGHT_TABS), ALL_RIGHT)
    t.strictSame(problems(), [])
  })
}
