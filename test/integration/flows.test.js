import t from 'tap'
import { browsers } from '../support/browsers.js'
import { headerLength } from '../support/cookies.js'
import { startRedis } from '../support/servers.js'
import { action, call, flows, open, reload, runFlow, shown } from '../support/site/flows.js'
import { startSite } from '../support/site/start.js'

const redis = await startRedis()
t.teardown(() => redis.stop())

// `knowsPages: false` is where one page cannot be told from another, so that the next page load
// gets the message.
const sites = {
  'Redis across three processes': { redis: redis.url, processes: 3 },
  'a cookie session behind nginx': { backend: 'cookie', nginx: 'plain' },
  'fastify-deferred/flash': { plugin: 'fastify-deferred/flash' },
  'a service worker': { worker: true },
  'a prefix that nginx strips': { nginx: 'prefix', knowsPages: false },
  'the same with basePath': { nginx: 'prefix', options: { basePath: '/shop' } },
  "the same with tokenIn: 'cookie', and no basePath": {
    nginx: 'prefix',
    options: { tokenIn: 'cookie' },
    knowsPages: false
  },
  'a bare proxy_pass': { nginx: 'bare', only: 'Chromium' },
  'batch cookies across three processes, with no session': {
    backend: 'noSession',
    processes: 3,
    only: 'Chromium'
  },
  'plain HTTP': { host: 'plain.test', backend: 'noSession', only: 'Chromium' },
  "tokenIn: 'cookie'": { options: { tokenIn: 'cookie' }, only: 'Chromium' },
  'a site that sends no Referer': {
    referrerPolicy: 'no-referrer',
    knowsPages: false,
    only: 'Chromium'
  }
}

for (const [browserName, launch] of Object.entries(browsers)) {
  t.test(browserName, async t => {
    const browser = await launch()
    t.teardown(() => browser.close())
    for (const [name, site] of Object.entries(sites)) {
      const { only = browserName, knowsPages = true, ...settings } = site
      if (only === browserName) await t.test(name, t => visit(t, browser, settings, knowsPages))
    }
  })
}

async function visit(t, browser, settings, knowsPages) {
  const site = await startSite(settings)
  t.teardown(() => site.stop())
  const context = await browser.newContext()
  t.teardown(() => context.close())
  context.on('weberror', error => t.fail(`A script failed: ${error.error()}`))

  const has = {
    referer: settings.referrerPolicy === undefined,
    flash: settings.plugin !== undefined,
    ownPaths: site.prefix === ''
  }
  for (const flow of flows.filter(({ needs }) => needs === undefined || has[needs])) {
    const { result, expected } = await runFlow(context, site, flow, knowsPages && !flow.isUnknown)
    t.strictSame(result, expected, flow.name)
  }

  const tabs = [
    await open(context, `${site.origin}${site.prefix}/plain/one`),
    await open(context, `${site.origin}${site.prefix}/plain/two`)
  ]
  const callFrom = (tab, n) => call(tab, action('json', '', `Tab ${n}`))
  if (settings.processes > 1) {
    // Calls that run at once in different processes may pick the same cookie name.
    for (const [n, tab] of tabs.entries()) await callFrom(tab, n)
  } else {
    await Promise.all(tabs.map(callFrom))
  }
  await Promise.all(tabs.map(reload))
  if (knowsPages) {
    const [first, second] = await Promise.all(tabs.map(shown))
    t.strictSame(
      { first, second },
      { first: ['Tab 0'], second: ['Tab 1'] },
      'two tabs on different pages at once'
    )
  }

  for (const lengths of [[5], [5, 300, 700, 5000]]) {
    const urls = Array.from({ length: 200 }, (_, n) =>
      action('json', '', 'x'.repeat(lengths[n % lengths.length]))
    )
    const statuses = await tabs[0].evaluate(async urls => {
      const responses = await Promise.all(urls.map(url => fetch(url, { method: 'POST' })))
      return responses.map(({ status }) => status)
    }, urls)
    const cookieBytes = headerLength(await context.cookies())
    await reload(tabs[0])
    const messages = await shown(tabs[0])
    t.strictSame(
      {
        statuses: [...new Set(statuses)],
        cookiesFit: cookieBytes < 8000,
        showsSome: messages.length > 0
      },
      { statuses: [200], cookiesFit: true, showsSome: true },
      `a burst of 200 calls leaves ${cookieBytes} bytes of cookies`
    )
  }
}
