// The ways in which a page sets a message and comes to show it. The browser tests and the benchmarks both run them.
const TEXT = 'Saved ✓'

export const shown = page => page.locator('.message').allTextContents()

export const action = (answer, to = '', text = TEXT, route = 'do') => `/${route}/${answer}?${new URLSearchParams({ text, to })}`

/** Does something, and waits until the tab shows a page that it did not show before. */
export async function untilNewPage (page, act) {
  const before = await page.evaluate(() => document.querySelector('#main')?.dataset.render)
  await act()
  await page.locator(`#main[data-render]:not([data-render="${before}"])`).waitFor({ state: 'attached' })
  // Turbo shows a page before it has finished with it.
  await page.locator('html:not([aria-busy])').waitFor({ state: 'attached' })
  await page.waitForLoadState()
}

/** Adds a form to the page, and submits it. */
export function submit (page, attributes, parent = '#main') {
  return page.evaluate(([attributes, parent]) => {
    const form = document.querySelector(parent).appendChild(document.createElement('form'))
    for (const [name, value] of Object.entries({ method: 'post', ...attributes })) form.setAttribute(name, value)
    window.htmx?.process(form)
    setTimeout(() => form.requestSubmit())
  }, [attributes, parent])
}

export const call = (page, url, options) => page.evaluate(([url, options]) => fetch(url, { method: 'POST', ...options }).then(() => {}), [url, options])
export const reload = page => untilNewPage(page, () => page.evaluate(() => { setTimeout(() => window.location.reload()) }))
export const followLink = page => untilNewPage(page, () => page.locator('#next').dispatchEvent('click'))
export const post = (page, url) => untilNewPage(page, () => submit(page, { action: url }))
const hxPost = (page, url) => untilNewPage(page, () => submit(page, { 'hx-post': url }))

export async function swapFragment (page, url) {
  await submit(page, { 'hx-post': url, 'hx-target': '#fragment' })
  await page.getByText('Swapped').waitFor()
}

const withHtmx = version => [
  { name: `htmx ${version}: HX-Refresh`, library: `htmx${version}`, set: page => hxPost(page, action('header', 'HX-Refresh=true')) },
  { name: `htmx ${version}: HX-Redirect`, library: `htmx${version}`, set: page => hxPost(page, action('header', 'HX-Redirect=/plain/next')) },
  {
    name: `htmx ${version}: HX-Location`,
    library: `htmx${version}`,
    set: page => hxPost(page, action('header', `HX-Location=${version === 2 ? '{"path":"/htmx2/next","target":"body"}' : 'path:/htmx4/next target:body'}`))
  },
  { name: `htmx ${version}: a boosted form`, library: `htmx${version}-boost`, set: page => post(page, action('redirect', `/htmx${version}-boost/next`)) },
  { name: `htmx ${version}: a fragment, then a boosted link`, library: `htmx${version}-boost`, set: page => swapFragment(page, action('fragment')), goOn: followLink }
]

/** `set` makes the message. If the page has not changed by then, `goOn` does. */
export const flows = [
  { name: 'A form and a redirect', set: page => post(page, action('redirect', '/plain/next')) },
  { name: '`fetch` gets JSON, then a reload', set: page => call(page, action('json')), goOn: reload },
  { name: '`fetch` gets 204, then a link', set: page => call(page, action('empty')), goOn: followLink },
  { name: '`fetch` does not follow a redirect, then a reload', set: page => call(page, action('redirect', '/plain/target'), { redirect: 'manual' }), goOn: reload },
  {
    name: 'Three calls of `fetch`, then a form',
    async set (page) { for (const text of 'abc') await call(page, action('json', '', text)) },
    goOn: page => post(page, action('redirect', '/plain/next', 'd')),
    texts: ['a', 'b', 'c', 'd']
  },
  {
    name: 'To another site and back',
    async set (page, { origin, outside }) {
      await submit(page, { action: action('redirect', `${outside}/outside?return_to=${origin}/plain/next`) })
      await page.locator('#back').waitFor()
    },
    goOn: page => untilNewPage(page, () => page.locator('#back').click())
  },
  { name: 'A redirect to the canonical address', set: page => post(page, action('redirect', '/plain/canonical')) },
  ...withHtmx(2),
  ...withHtmx(4),
  { name: 'Turbo: a form to another page', library: 'turbo', set: page => post(page, action('redirect', '/turbo/next')) },
  { name: 'Turbo: a form back to its own page', library: 'turbo', set: page => post(page, action('redirect', '/turbo/books')) },
  { name: 'Turbo: `fetch`, then a visit', library: 'turbo', set: page => call(page, action('json')), goOn: followLink },
  ...[['a form', '/inertia/next'], ['X-Inertia-Redirect', '/inertia/next#top']].map(([name, to]) => ({
    name: `Inertia: ${name}`,
    library: 'inertia',
    set: page => untilNewPage(page, () => page.evaluate(url => window.router.post(url), action('inertia', to)))
  }))
]

/** Opens a page in a new tab of the context. */
export async function open (context, url) {
  const page = await context.newPage()
  await untilNewPage(page, () => page.goto(url))
  return page
}

/**
 * Gives what the flow's tab shows, what it shows after a reload, and what anything else was shown.
 * With `crowded`, a poll and a tab on another page come between the two steps.
 */
export async function runFlow (context, site, { library = 'plain', set, goOn, texts = [TEXT] }, crowded) {
  const page = await open(context, `${site.origin}/${library}/books`)
  const other = crowded && goOn && await open(context, `${site.origin}/plain/other`)
  const elsewhere = []
  await set(page, site)
  if (other) {
    const polled = await other.evaluate(url => fetch(url).then(response => response.text()), `/${library}/books`)
    await followLink(other)
    elsewhere.push(...polled.includes('class="message') ? ['a poll'] : [], ...await shown(other))
    await other.close()
  }
  await goOn?.(page)
  const first = await shown(page)
  await reload(page)
  const result = { first, again: await shown(page), elsewhere }
  await page.close()
  return { result, expected: { first: texts, again: [], elsewhere: [] } }
}
