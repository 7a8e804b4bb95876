import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { build } from '../../support/app.js'
import { backends } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import { gate } from '../../support/gate.js'

// The model: each tab has a URL and the unread values behind it. Nothing that another tab does
// may change them, except that a new session leaves the other tabs' values behind.
const actions = {
  set: ({ key, value }) => ({
    run: reply => reply.deferred(key, value),
    redirects: true,
    next: unread => ({ ...unread, [key]: value })
  }),
  redirect: () => ({ redirects: true }),
  read: () => ({ run: reply => reply.allDeferred(), shows: unread => unread, next: () => ({}) }),
  take: ({ key }) => ({
    run: reply => [reply.deferred(key) ?? null],
    shows: unread => [unread[key] ?? null],
    next: ({ [key]: taken, ...rest }) => rest
  }),
  keep: () => ({ run: reply => reply.keepDeferred().allDeferred(), shows: unread => unread }),
  reload: () => ({ run: reply => reply.peekDeferred(), shows: unread => unread }),
  poll: () => ({ url: '/poll', run: reply => reply.allDeferred(), shows: () => ({}) }),
  steal: () => ({ otherSession: true, run: reply => reply.allDeferred(), shows: () => ({}) }),
  regenerate: () => ({
    run: reply => reply.request.session?.regenerate(),
    redirects: true,
    newSession: true
  })
}

const step = fc.record({
  action: fc.constantFrom('set', 'set', 'set', 'read', ...Object.keys(actions)),
  session: fc.nat(1),
  tab: fc.nat(2),
  key: fc.constantFrom('a', 'b'),
  value: fc.nat(99),
  // A request that overlaps loads the session now, and saves it when its tab is next used.
  overlaps: fc.boolean()
})

async function play(apps, steps, mayOverlap, hasSession) {
  const browsers = [new Browser(...apps), new Browser(...apps)]
  const sessions = browsers.map(() =>
    Array.from({ length: 3 }, () => ({ url: '/', unread: {}, finish: async () => {} }))
  )
  const finishAll = async tabs => {
    for (const tab of tabs) await tab.finish()
  }
  const establish = async browser => browser.json(await browser.defer({ first: 'visit' }))
  for (const browser of browsers) await establish(browser)

  async function begin(tab, browser, { url = tab.url, run, redirects, shows, next }) {
    const held = gate()
    const expected = shows?.(tab.unread)
    const response = browser.go(url, async (request, reply) => {
      await held.pass()
      request.session?.set('touched', true)
      const result = run?.(reply)
      const shown = result === reply ? undefined : await result
      return redirects ? reply.redirect('/next') : shown
    })
    await held.reached
    tab.finish = async () => {
      tab.finish = async () => {}
      held.open()
      const { body, location } = await response
      tab.unread = next?.(tab.unread) ?? tab.unread
      if (!redirects) return assert.deepEqual(JSON.parse(body), expected)
      assert.equal(location !== '/next', Object.keys(tab.unread).length > 0)
      tab.url = location
    }
  }

  for (const choice of steps) {
    const action = actions[choice.action](choice)
    const tabs = sessions[choice.session]
    const tab = tabs[choice.tab]
    // A response from the old session would put its cookie back in the jar.
    await finishAll(action.newSession ? sessions.flat() : [tab])
    await begin(tab, browsers[action.otherSession ? 1 - choice.session : choice.session], action)
    if (action.newSession || !(mayOverlap && choice.overlaps)) await tab.finish()
    if (action.newSession) {
      for (const other of tabs) if (other !== tab && hasSession) other.unread = {}
      await establish(browsers[choice.session])
    }
  }

  await finishAll(sessions.flat())
  for (const [session, tabs] of sessions.entries()) {
    for (const { url, unread } of tabs) {
      assert.deepEqual(
        [await browsers[session].json(url), await browsers[session].json(url)],
        [unread, {}]
      )
    }
  }
}

for (const [name, makeBackend] of Object.entries(backends)) {
  const hasSession = !makeBackend().noSession
  const isExactAcross = /'auto'|store object|batch cookies/.test(name)
  for (const [processes, mayOverlap] of [
    [1, true],
    [3, isExactAcross]
  ]) {
    t.test(
      `${name} follows the model in ${processes} process(es), ${mayOverlap ? 'with' : 'without'} overlap`,
      async t => {
        const backend = makeBackend()
        const apps = []
        while (apps.length < processes) {
          apps.push((await build(t, { backend, server: { logger: false } })).app)
        }
        const property = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), steps =>
          play(apps, steps, mayOverlap, hasSession)
        )
        await t.resolves(fc.assert(property, { seed: 1600, numRuns: 40 }))
      }
    )
  }
}
