// The ways in which a page sets a message and comes to show it. The browser tests and the benchmarks both run them.
// They use only what the pages of Playwright and of Puppeteer have in common, so that one table serves both browsers.
import { setTimeout as pause } from 'node:timers/promises'

const TEXT = 'Saved ✓'
const PATIENCE_MS = 30_000

export const shown = page =>
  page.evaluate(() =>
    Array.from(document.querySelectorAll('.message'), element => element.textContent)
  )

/** Relative, so that it keeps a proxy's prefix. */
export const action = (answer, to = '', text = TEXT, route = 'do') =>
  `../${route}/${answer}?${new URLSearchParams({ text, to })}`

/** Asks again and again, since a page that is being replaced cannot answer. */
async function until(page, holds, argument) {
  for (const start = Date.now(); Date.now() - start < PATIENCE_MS; await pause(10)) {
    if (await page.evaluate(holds, argument).catch(() => false)) return
  }
  throw new Error(`${page.url()} never came to ${holds}`)
}

/** Does something, and waits until the tab shows a page that it did not show before. Turbo shows a page before it has finished with it. */
export async function untilNewPage(page, act) {
  const before = await page.evaluate(() => document.querySelector('#main')?.dataset.render ?? '')
  await act()
  await until(
    page,
    before =>
      (document.querySelector('#main')?.dataset.render ?? before) !== before &&
      document.readyState === 'complete' &&
      !document.querySelector('html[aria-busy], .up-destroying'),
    before
  )
}

/**
 * Starts a script that may leave the page. The browser's answer can be lost with the page, so the caller waits for the outcome instead.
 * The script runs from a timer, which makes its errors the page's own.
 */
const startScript = (page, script, argument) =>
  page.evaluate(`setTimeout(() => (${script})(${JSON.stringify(argument)}))`).catch(() => {})

/** Runs a script that leads to another page, and waits for that page. */
export const leaveBy = (page, script, argument) =>
  untilNewPage(page, () => startScript(page, script, argument))

/** Adds a form to the page, and submits it. */
export function submit(page, attributes, parent = '#main') {
  return startScript(
    page,
    ([attributes, parent]) => {
      const form = document.querySelector(parent).appendChild(document.createElement('form'))
      for (const [name, value] of Object.entries({ method: 'post', ...attributes })) {
        form.setAttribute(name, value)
      }
      window.htmx?.process(form)
      form.requestSubmit()
    },
    [attributes, parent]
  )
}

const click = (page, selector) =>
  leaveBy(page, selector => document.querySelector(selector).click(), selector)

export const call = (page, url, options) =>
  page.evaluate(
    ([url, options]) => fetch(url, { method: 'POST', ...options }).then(() => {}),
    [url, options]
  )
export const reload = page => leaveBy(page, () => window.location.reload())
export const followLink = page => click(page, '#next')
export const post = (page, url, more) =>
  untilNewPage(page, () => submit(page, { action: url, ...more }))
const hxPost = (page, url) => untilNewPage(page, () => submit(page, { 'hx-post': url }))
const getJson = page => call(page, action('json'))

export async function swapFragment(page, url) {
  await submit(page, { 'hx-post': url, 'hx-target': '#fragment' })
  await until(page, () => document.querySelector('#fragment').textContent === 'Swapped')
}

async function hoverAndClick(page) {
  await page.bringToFront()
  await page.evaluate(() =>
    document.addEventListener('turbo:before-fetch-response', () => {
      window.hasPrefetched = true
    })
  )
  await page.hover('#next')
  await until(
    page,
    () =>
      window.hasPrefetched ||
      performance.getEntriesByType('resource').some(({ name }) => name.endsWith('/next'))
  )
  await followLink(page)
}

const withHtmx = version => [
  {
    name: `htmx ${version}: HX-Refresh`,
    library: `htmx${version}`,
    set: page => hxPost(page, action('header', 'HX-Refresh=true'))
  },
  {
    name: `htmx ${version}: HX-Redirect`,
    library: `htmx${version}`,
    set: (page, { prefix }) => hxPost(page, action('header', `HX-Redirect=${prefix}/plain/next`))
  },
  {
    name: `htmx ${version}: HX-Location`,
    library: `htmx${version}`,
    set: (page, { prefix }) =>
      hxPost(
        page,
        action(
          'header',
          `HX-Location=${version === 2 ? `{"path":"${prefix}/htmx2/next","target":"body"}` : `path:${prefix}/htmx4/next target:body`}`
        )
      )
  },
  {
    name: `htmx ${version}: a boosted form`,
    library: `htmx${version}-boost`,
    set: (page, { prefix }) => post(page, action('redirect', `${prefix}/htmx${version}-boost/next`))
  },
  {
    name: `htmx ${version}: a fragment, then a boosted link`,
    library: `htmx${version}-boost`,
    set: page => swapFragment(page, action('fragment')),
    goOn: followLink
  }
]

const redirectTo =
  (path, more) =>
  (page, { prefix }) =>
    post(page, action('redirect', prefix + path), more)

/**
 * `set` makes the message. If the page has not changed by then, `goOn` does. `needs` names what a site must have for the flow.
 * `mayRepeat`: a prefetch spends nothing, so a reload may show the message again. `isUnknown`: any tab's next page may take it.
 */
export const flows = [
  { name: 'A form and a redirect', set: redirectTo('/plain/next') },
  {
    name: "A redirect to the site's own absolute URL",
    set: (page, { origin, prefix }) =>
      post(page, action('redirect', `${origin}${prefix}/plain/next`))
  },
  {
    name: 'An invalid form',
    needs: 'referer',
    set: page => post(page, '../invalid'),
    texts: ['Invalid']
  },
  { name: '`fetch` gets JSON, then a reload', set: getJson, goOn: reload },
  {
    name: '`fetch` gets 204, then a link',
    set: page => call(page, action('empty')),
    goOn: followLink
  },
  {
    name: '`fetch` does not follow a redirect, then a reload',
    set: (page, { prefix }) =>
      call(page, action('redirect', `${prefix}/plain/target`), { redirect: 'manual' }),
    goOn: reload
  },
  {
    name: 'Three calls of `fetch`, then a form',
    async set(page) {
      for (const text of 'abc') await call(page, action('json', '', text))
    },
    goOn: (page, { prefix }) => post(page, action('redirect', `${prefix}/plain/next`, 'd')),
    texts: ['a', 'b', 'c', 'd']
  },
  {
    name: '`pushState` to an address without a route, `fetch`, then a link',
    isUnknown: true,
    async set(page) {
      await page.evaluate(() => window.history.pushState(null, '', 'books/7/reviews'))
      await call(page, `../../${action('json')}`)
    },
    goOn: followLink
  },
  {
    name: 'To another site and back',
    async set(page, { origin, prefix, outside }) {
      await submit(page, {
        action: action('redirect', `${outside}/outside?return_to=${origin}${prefix}/plain/next`)
      })
      await until(page, () => document.querySelector('#back') !== null)
    },
    goOn: page => click(page, '#back')
  },
  { name: 'A redirect to the canonical address', set: redirectTo('/plain/canonical') },
  {
    name: 'A page with a frame leaves it unread, then a link',
    needs: 'flash',
    set: redirectTo('/plain/framed'),
    goOn: followLink
  },
  ...withHtmx(2),
  ...withHtmx(4),
  {
    name: 'htmx 2: `fetch`, then a preloaded link',
    library: 'htmx2-boost',
    start: 'preloads',
    set: getJson,
    goOn: hoverAndClick,
    mayRepeat: true
  },
  { name: 'Turbo: a form to another page', library: 'turbo', set: redirectTo('/turbo/next') },
  { name: 'Turbo: a form back to its own page', library: 'turbo', set: redirectTo('/turbo/books') },
  { name: 'Turbo: `fetch`, then a visit', library: 'turbo', set: getJson, goOn: followLink },
  {
    name: 'Turbo: `fetch`, then a prefetched link',
    library: 'turbo',
    set: getJson,
    goOn: hoverAndClick,
    mayRepeat: true
  },
  {
    name: 'Unpoly: `fetch`, then `up.follow`',
    library: 'unpoly',
    set: getJson,
    goOn: page => leaveBy(page, () => window.up.follow('#next'))
  },
  {
    name: 'Unpoly: an invalid form',
    library: 'unpoly',
    needs: 'referer',
    set: page => post(page, '../invalid', { 'up-submit': '' }),
    texts: ['Invalid']
  },
  ...[
    ['a form', '/inertia/next'],
    ['X-Inertia-Redirect', '/inertia/next#top']
  ].map(([name, to]) => ({
    name: `Inertia: ${name}`,
    library: 'inertia',
    // The recipe gives Inertia the page's address as the app sees it.
    needs: 'ownPaths',
    set: page => leaveBy(page, url => window.router.post(url), action('inertia', to))
  }))
]

/** Opens a page in a new tab of the context. */
export async function open(context, url) {
  const page = await context.newPage()
  await untilNewPage(page, () => page.goto(url))
  return page
}

/**
 * Gives what the flow's tab shows, what it shows after a reload, and what anything else was shown.
 * With `crowded`, a poll and a tab on another page come between the two steps.
 */
export async function runFlow(
  context,
  site,
  { library = 'plain', start = 'books', set, goOn, texts = [TEXT], mayRepeat },
  crowded
) {
  const base = site.origin + site.prefix
  const page = await open(context, `${base}/${library}/${start}`)
  if (site.hasWorker) await until(page, () => navigator.serviceWorker.controller !== null)
  const other = crowded && goOn && (await open(context, `${base}/plain/other`))
  const elsewhere = []
  await set(page, site)
  if (other) {
    const polled = await other.evaluate(
      url => fetch(url).then(response => response.text()),
      `${base}/${library}/${start}`
    )
    await followLink(other)
    elsewhere.push(
      ...(polled.includes('class="message') ? ['a poll'] : []),
      ...(await shown(other))
    )
    await other.close()
  }
  await goOn?.(page, site)
  const first = await shown(page)
  await reload(page)
  const result = { first, again: mayRepeat ? [] : await shown(page), elsewhere }
  // What a prefetch has left waiting must not reach the next flow.
  if (mayRepeat) await page.goto(`${base}/${library}/${start}`)
  await page.close()
  return { result, expected: { first: texts, again: [], elsewhere: [] } }
}
