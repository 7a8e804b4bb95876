import t from 'tap'
import { launchChromium } from '../support/chromium.js'
import { startRedis } from '../support/servers.js'
import { action, call, flows, open, reload, runFlow, shown } from '../support/site/flows.js'
import { startSite } from '../support/site/start.js'

const chromium = await launchChromium()
t.teardown(() => chromium.close())
const redis = await startRedis()
t.teardown(() => redis.stop())

const sites = {
  'Redis across three processes': { redis: redis.url, processes: 3 },
  'a cookie session': { backend: 'cookie' },
  'batch cookies across three processes, with no session': { backend: 'noSession', processes: 3 },
  'plain HTTP': { host: 'plain.test', backend: 'noSession' },
  "tokenIn: 'cookie'": { options: { tokenIn: 'cookie' } },
  'fastify-deferred/flash': { plugin: 'fastify-deferred/flash' },
  'a site that sends no Referer': { referrerPolicy: 'no-referrer' }
}

for (const [name, settings] of Object.entries(sites)) {
  t.test(name, async t => {
    const site = await startSite(settings)
    t.teardown(() => site.stop())
    const context = await chromium.newContext()
    t.teardown(() => context.close())
    context.setDefaultTimeout(20_000)
    context.on('weberror', error => t.fail(`A script failed: ${error.error()}`))
    // Without a Referer, one page cannot be told from another.
    const knowsPages = settings.referrerPolicy === undefined

    for (const flow of flows) {
      const { result, expected } = await runFlow(context, site, flow, knowsPages)
      t.strictSame(result, expected, flow.name)
    }

    const tabs = [await open(context, `${site.origin}/plain/one`), await open(context, `${site.origin}/plain/two`)]
    // Calls that run at once in different processes may pick the same cookie name, so there they take turns.
    if (settings.processes > 1) for (const [n, tab] of tabs.entries()) await call(tab, action('json', '', `Tab ${n}`))
    else await Promise.all(tabs.map((tab, n) => call(tab, action('json', '', `Tab ${n}`))))
    await Promise.all(tabs.map(reload))
    if (knowsPages) t.strictSame(await Promise.all(tabs.map(shown)), [['Tab 0'], ['Tab 1']], 'two tabs on different pages at once')

    for (const lengths of [[5], [5, 300, 700, 5000]]) {
      const urls = Array.from({ length: 200 }, (_, n) => action('json', '', 'x'.repeat(lengths[n % lengths.length])))
      const statuses = await tabs[0].evaluate(urls => Promise.all(urls.map(async url => (await fetch(url, { method: 'POST' })).status)), urls)
      const cookieBytes = (await context.cookies()).map(({ name, value }) => `${name}=${value}`).join('; ').length
      await reload(tabs[0])
      t.strictSame([[...new Set(statuses)], cookieBytes < 8000, (await shown(tabs[0])).length > 0], [[200], true, true], `a burst of 200 calls leaves ${cookieBytes} bytes of cookies`)
    }
  })
}
