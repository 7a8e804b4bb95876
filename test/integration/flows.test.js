import t from 'tap'
import { browsers } from '../support/browsers.js'
import { startRedis } from '../support/servers.js'
import { action, call, flows, open, reload, runFlow, shown } from '../support/site/flows.js'
import { startSite } from '../support/site/start.js'

const redis = await startRedis()
t.teardown(() => redis.stop())

// `knowsPages: false` is where one page cannot be told from another, so that the next page load gets the message.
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
    for (const [name, { only = browserName, knowsPages = true, ...settings }] of Object.entries(
      sites
    )) {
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
  // Calls that run at once in different processes may pick the same cookie name, so there they take turns.
  if (settings.processes > 1) {
    for (const [n, tab] of tabs.entries()) await call(tab, action('json', '', `Tab ${n}`))
  } else await Promise.all(tabs.map((tab, n) => call(tab, action('json', '', `Tab ${n}`))))
  await Promise.all(tabs.map(reload))
  if (knowsPages) {
    t.strictSame(
      await Promise.all(tabs.map(shown)),
      [['Tab 0'], ['Tab 1']],
      'two tabs on different pages at once'
    )
  }

  for (const lengths of [[5], [5, 300, 700, 5000]]) {
    const urls = Array.from({ length: 200 }, (_, n) =>
      action('json', '', 'x'.repeat(lengths[n % lengths.length]))
    )
    const statuses = await tabs[0].evaluate(
      urls => Promise.all(urls.map(async url => (await fetch(url, { method: 'POST' })).status)),
      urls
    )
    const cookieBytes = (await context.cookies())
      .map(({ name, value }) => `${name}=${value}`)
      .join('; ').length
    await reload(tabs[0])
    t.strictSame(
      [[...new Set(statuses)], cookieBytes < 8000, (await shown(tabs[0])).length > 0],
      [[200], true, true],
      `a burst of 200 calls leaves ${cookieBytes} bytes of cookies`
    )
  }
}
