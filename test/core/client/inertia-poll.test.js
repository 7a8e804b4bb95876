// test/integration/staying-on-a-page.test.js runs the real library in browsers.
import t from 'tap'
import { build } from '../../support/app.js'
import { post, script, withoutReferer } from '../../support/headers.js'

const visit = (from, more) => script(from, { 'x-inertia': 'true', ...more })
const poll = (from, more) => visit(from, { 'cache-control': 'no-cache', ...more })
const save = (request, reply) => reply.deferred('a', 1).send({})

t.test("where pages are unknown, Inertia's poll leaves a message for the next visit", async t => {
  const { browser, logs } = await build(t)
  await browser.go('/save', save, withoutReferer(post(script('/books'))))
  const polled = await browser.json('/authors', undefined, withoutReferer(poll('/authors')))
  const visited = await browser.json('/next', undefined, withoutReferer(visit('/books')))
  t.strictSame({ polled, visited }, { polled: {}, visited: { a: 1 } })
  t.ok(logs.some(({ msg }) => /may be Inertia's poll.*same-origin/.test(msg)))
})

t.test('where they are known, only a reload of the page that made the call takes it', async t => {
  const { browser } = await build(t)
  await browser.go('/save', save, post(script('/books')))
  const otherTab = await browser.json('/authors', undefined, poll('/authors'))
  const ownTab = await browser.json('/books', undefined, poll('/books'))
  t.strictSame({ otherTab, ownTab }, { otherTab: {}, ownTab: { a: 1 } })
})

t.test("a visit is still one when the browser's cache is turned off", async t => {
  const { browser } = await build(t)
  await browser.go('/save', save, withoutReferer(post(script('/books'))))
  const uncached = withoutReferer(poll('/books', { pragma: 'no-cache' }))
  t.strictSame(await browser.json('/next', undefined, uncached), { a: 1 })
})
