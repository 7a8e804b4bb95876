import t from 'tap'
import { batchCookies, cookie } from '../support/backends.js'
import { Browser } from '../support/browser.js'
import { htmx, navigation } from '../support/headers.js'
import { buildUnderHelmet, invalidForm } from '../support/heads.js'
import { codeUnder } from '../support/recipes.js'
import { startNginx } from '../support/servers.js'

async function behindNginx(
  t,
  backend,
  options,
  location = upstream => `location / { proxy_pass ${upstream}; }`
) {
  const { origin } = await buildUnderHelmet(t, backend, options)
  const nginx = await startNginx(location(origin))
  t.teardown(() => nginx.stop())
  return new Browser(`http://127.0.0.1:${nginx.port}`)
}

function send(browser, length, sender, url = '/form') {
  return browser.go(url, undefined, invalidForm(length, sender))
}

t.test('nginx refuses a head that is too large, so the tests below can fail', async t => {
  const browser = await behindNginx(t, cookie(), { maxHeaderBytes: 8192 })
  const { status } = await send(browser, 2300, navigation())
  t.equal(status, 502)
})

for (const makeBackend of [cookie, batchCookies]) {
  t.test(`on ${makeBackend.name}, under helmet`, async t => {
    const browser = await behindNginx(t, makeBackend())
    const answers = new Set()
    for (const sender of [htmx('/new'), navigation('/new')]) {
      for (let length = 1000; length < 3000; length += 25) {
        const { status, location } = await send(browser, length, sender)
        const page = await browser.json(location)
        answers.add(`${status} ${page.form.values.title}`)
      }
    }
    t.strictSame([...answers], ['303 Dune'], 'forms of any length')

    let url
    for (let n = 0; n < 40; n++) url = await browser.defer({ n })
    t.strictSame(await browser.json(url), { n: 39 }, 'a pile of unread messages')

    const tabs = await Promise.all([0, 1, 2].map(() => send(browser, 1900, navigation('/new'))))
    for (const { location } of tabs) {
      const { status } = await browser.go(location)
      t.equal(status, 200, 'three long forms at once')
    }
  })
}

t.test("the manual's configuration for a prefix", async t => {
  const options = { basePath: request => request.headers['x-forwarded-prefix'] }
  const browser = await behindNginx(t, cookie(), options, upstream =>
    codeUnder('A path prefix', 'deploying')[0].replace('http://127.0.0.1:3000', upstream)
  )
  const { location } = await send(browser, 10, navigation(), '/shop/form')
  const page = await browser.json(location)
  t.match(
    { location, page },
    { location: /^\/shop\/new\?dpdid=/, page: { form: { values: { title: 'Dune' } } } }
  )
})
