import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { build } from '../../support/app.js'
import { backends } from '../../support/backends.js'
import { Browser } from '../../support/browser.js'
import { gate } from '../../support/gate.js'
import { needsRegenerate } from '../../support/versions.js'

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

const newTab = () => ({ url: '/', unread: {}, finish: async () => {} })

async function finishAll(tabs) {
  for (const tab of tabs) await tab.finish()
}

async function establishSession(browser) {
  const url = await browser.defer({ first: 'visit' })
  await browser.json(url)
}

/** Starts the tab's request, and holds it until `tab.finish` checks the reply against the model. */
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
    if (redirects) {
      const hasToken = location !== '/next'
      assert.equal(hasToken, Object.keys(tab.unread).length > 0)
      tab.url = location
    } else {
      assert.deepEqual(JSON.parse(body), expected)
    }
  }
}

async function play(apps, steps, { mayOverlap, hasSession }) {
  const browsers = [new Browser(...apps), new Browser(...apps)]
  const sessions = browsers.map(() => [newTab(), newTab(), newTab()])
  for (const browser of browsers) await establishSession(browser)

  for (const choice of steps) {
    const action = actions[choice.action](choice)
    const tabs = sessions[choice.session]
    const tab = tabs[choice.tab]
    const sender = action.otherSession ? 1 - choice.session : choice.session

    // A response from the old session would put its cookie back in the jar.
    await finishAll(action.newSession ? sessions.flat() : [tab])
    await begin(tab, browsers[sender], action)
    const staysOpen = mayOverlap && choice.overlaps && !action.newSession
    if (!staysOpen) await tab.finish()

    if (action.newSession) {
      const leftBehind = hasSession ? tabs.filter(other => other !== tab) : []
      for (const other of leftBehind) other.unread = {}
      await establishSession(browsers[choice.session])
    }
  }

  await finishAll(sessions.flat())
  for (const [session, tabs] of sessions.entries()) {
    for (const { url, unread } of tabs) {
      const page = await browsers[session].json(url)
      const reload = await browsers[session].json(url)
      assert.deepEqual({ page, reload }, { page: unread, reload: {} })
    }
  }
}

for (const [name, makeBackend] of Object.entries(backends)) {
  const hasSession = !makeBackend().noSession
  const isExactAcross = /'auto'|store object|batch cookies/.test(name)
  const sites = [
    { processes: 1, mayOverlap: true },
    { processes: 3, mayOverlap: isExactAcross }
  ]
  for (const { processes, mayOverlap } of sites) {
    const site = `${processes} process(es), ${mayOverlap ? 'with' : 'without'} overlap`
    t.test(`${name} follows the model in ${site}`, needsRegenerate(makeBackend()), async t => {
      const backend = makeBackend()
      const apps = []
      while (apps.length < processes) {
        const { app } = await build(t, { backend, server: { logger: false } })
        apps.push(app)
      }
      const stories = fc.array(step, { maxLength: 40, size: 'max' })
      const property = fc.asyncProperty(stories, steps =>
        play(apps, steps, { mayOverlap, hasSession })
      )
      await t.resolves(fc.assert(property, { seed: 1600, numRuns: 40 }))
    })
  }
}
