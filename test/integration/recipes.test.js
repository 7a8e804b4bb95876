import t from 'tap'
import { launchChromium } from '../support/browsers.js'
import { codeUnder } from '../support/recipes.js'
import {
  action,
  call,
  followLink,
  leaveBy,
  open,
  post,
  reload,
  shown,
  submit,
  swapFragment,
  untilNewPage
} from '../support/site/flows.js'
import { startSite } from '../support/site/start.js'

const chromium = await launchChromium()
t.teardown(() => chromium.close())

const SAVED = ['Saved ✓']
const address = page =>
  page.evaluate(() => window.location.href.slice(window.location.origin.length))
const scriptUnder = (title, result) =>
  `async () => { ${codeUnder(title, 'browser')[1]}\nreturn ${result} }`
const untilFullLoad = page =>
  page.waitForFunction(
    () =>
      !window.isFirstLoad && document.readyState === 'complete' && document.querySelector('#main')
  )

async function goBack(page, name) {
  await leaveBy(page, () => window.history.back())
  await page.getByRole('heading', { name }).waitFor()
}

for (const [name, settings] of [
  ['the memory store', {}],
  ['a cookie session', { backend: 'cookie' }]
]) {
  t.test(name, async t => {
    const site = await startSite(settings)
    t.teardown(() => site.stop())
    async function visit(t, url) {
      const context = await chromium.newContext({ baseURL: site.origin })
      t.teardown(() => context.close())
      context.setDefaultTimeout(20_000)
      context.on('weberror', error => t.fail(`A script failed: ${error.error()}`))
      return open(context, site.origin + url)
    }

    for (const library of ['plain', 'htmx2-boost', 'htmx4-boost', 'turbo']) {
      t.test(
        `the browser module cleans the address and keeps Back from showing a message, time after time: ${library}`,
        async t => {
          const page = await visit(t, `/${library}/first`)
          for (const name of ['second', 'third']) {
            await post(page, action('redirect', `/${library}/${name}?q=a%20b+c&mid=7`))
            t.strictSame(
              [await shown(page), await address(page)],
              [SAVED, `/${library}/${name}?q=a%20b+c&mid=7`]
            )
            await followLink(page)
            await goBack(page, name)
            t.strictSame(await shown(page), [])
          }
        }
      )
    }

    t.test(
      'it knows every entry point and a renamed parameter, and runs as a module too',
      async t => {
        const tokens = ['dpdid', 'mid', 'flashid', 'noteid', 'msg']
          .map(name => `${name}=${'x'.repeat(21)}`)
          .join('&')
        const page = await visit(t, `/plain/books?${tokens}#top?dpdid`)
        t.equal(await address(page), '/plain/books#top?dpdid')
        await page.goto(`/outside?return_to=/&dpdid=${'x'.repeat(21)}`)
        await page.evaluate("import('/deferred.js')")
        t.equal(await address(page), '/outside?return_to=/')
      }
    )

    t.test('a Turbo form morphs its own page, also one that was reached with a token', async t => {
      const page = await visit(t, '/turbo/first')
      await post(page, action('redirect', '/turbo/books', 'First'))
      await page.evaluate(() =>
        window.addEventListener('turbo:morph', () => {
          window.morphs = (window.morphs ?? 0) + 1
        })
      )
      for (const text of ['Second', 'Third']) {
        await post(page, action('redirect', '/turbo/books', text))
        t.strictSame([await shown(page), await address(page)], [[text], '/turbo/books'])
      }
      t.ok(await page.evaluate(() => window.morphs >= 2))
    })

    t.test("Turbo's prefetch spends neither a link's message nor one that waits", async t => {
      const page = await visit(t, '/turbo/books')
      const { next } = await page.evaluate(async () =>
        (await fetch('/api/books', { method: 'POST' })).json()
      )
      await call(page, action('json'))
      await page.locator('#next').evaluate((link, url) => {
        link.href = url
      }, next)
      const [prefetch] = await Promise.all([
        page.waitForResponse(/dpdid/),
        page.locator('#next').hover()
      ])
      t.equal(prefetch.request().headers()['x-sec-purpose'], 'prefetch')
      await reload(page)
      t.strictSame(await shown(page), SAVED)
      await page.goto(next)
      t.strictSame(await shown(page), ['Saved'])
    })

    t.test('Turbo leaves a frame', async t => {
      const page = await visit(t, '/turbo/books')
      await page.evaluate(() => {
        window.isFirstLoad = true
      })
      await submit(page, { action: action('redirect', '/turbo/leaves-frames') }, '#frame')
      await untilFullLoad(page)
      t.strictSame(await shown(page), SAVED)
    })

    for (const to of ['/turbo/next', '/turbo/books']) {
      t.test(`Turbo reloads for changed assets, on the way to ${to}`, async t => {
        const page = await visit(t, '/turbo/books')
        await page.evaluate(() => {
          window.isFirstLoad = true
          document.querySelector('link[data-turbo-track]').href = '/style.css?old'
        })
        await submit(page, { action: action('redirect', to) })
        await untilFullLoad(page)
        t.strictSame(await shown(page), SAVED)
      })
    }

    for (const library of ['htmx2', 'htmx4']) {
      t.test(`${library} redirects, and shows a message at once by event`, async t => {
        const page = await visit(t, `/${library}/books`)
        await page.evaluate(() =>
          document.addEventListener('counted', () => {
            window.counted = true
          })
        )
        await swapFragment(page, action('fragment', '', 'Saved ✓ <b>😀', 'do-with-event'))
        await page.locator('.message').waitFor()
        t.strictSame(
          [await shown(page), await page.evaluate(() => window.counted)],
          [['Saved ✓ <b>😀'], true]
        )
        await reload(page)
        t.strictSame(await shown(page), [])
        await untilNewPage(page, () => submit(page, { 'hx-post': '/books/delete' }))
        t.strictSame(await shown(page), ['Deleted'])
      })

      t.test(
        `${library} swaps in a form that was sent back, and leaves after a valid one`,
        async t => {
          const page = await visit(t, `/${library}/review`)
          const send = async text => {
            await page.locator('input').fill(text)
            await page.getByRole('button', { name: 'Send' }).click()
          }
          await send('<Good>')
          await page.locator('#review:not(.htmx-settling, .htmx-added) .error').waitFor()
          t.strictSame(
            [
              await page.locator('input').getAttribute('value'),
              await page.locator('h1, form').count(),
              await address(page)
            ],
            ['<Good>', 2, `/${library}/review`]
          )
          await untilNewPage(page, () => send('Good, and long enough'))
          t.strictSame([await shown(page), await address(page)], [['Thank you'], '/books'])
        }
      )
    }

    for (const library of ['htmx2', 'htmx4', 'turbo']) {
      t.test(`${library} shows a 422 in place`, async t => {
        const page = await visit(t, `/${library}/note`)
        const render = await page.locator('#main').getAttribute('data-render')
        await page.locator('dialog input').fill('<Hi>')
        await page.getByRole('button', { name: 'Add' }).click()
        await page.locator('dialog').getByText('must NOT have fewer').waitFor()
        t.strictSame(
          [
            await page.locator('dialog input').getAttribute('value'),
            await page.locator('#main').getAttribute('data-render')
          ],
          ['<Hi>', render]
        )
      })
    }

    t.test('Inertia', async t => {
      const page = await visit(t, '/inertia/books')
      const send = (url, data, options) =>
        page.evaluate(
          ([url, data, options]) =>
            new Promise(resolve => {
              window.router.post(url, data, {
                ...options,
                onSuccess: () => resolve('success'),
                onError: resolve
              })
            }),
          [url, data, options]
        )

      const errors = { title: "must have required property 'title'" }
      t.strictSame(
        [
          await send('/inertia/form', {}),
          await send('/inertia/form', {}, { errorBag: 'book' }),
          await send('/inertia/form', { title: 'Dune' })
        ],
        [errors, errors, 'success']
      )

      await leaveBy(
        page,
        url => window.router.post(url),
        action('inertia', '/inertia/saved#reviews', '</script>')
      )
      t.strictSame(
        [await shown(page), await address(page)],
        [['</script>'], '/inertia/saved#reviews']
      )
      await leaveBy(page, () => window.router.reload({ only: ['books'] }))
      t.strictSame(await shown(page), [], 'not on a partial reload')

      await untilNewPage(page, () => send(action('inertia', '/inertia/second')))
      await leaveBy(page, () => window.router.visit('/inertia/third'))
      await goBack(page, 'second')
      t.strictSame(await shown(page), [], 'not on Back')

      await call(page, action('json', '', '</script>'))
      await reload(page)
      t.strictSame(await shown(page), ['</script>'], 'on a full page load')
    })

    t.test('the recipes for scripts, links and other sites', async t => {
      const page = await visit(t, '/plain/books')
      await leaveBy(page, scriptUnder('A message from `fetch`'))
      t.strictSame(await shown(page), ['Starred'])
      await leaveBy(page, scriptUnder('Going to another page after `fetch`'))
      t.strictSame(await shown(page), ['Saved'])

      await submit(page, { action: '/pay' })
      await page.locator('#back').waitFor()
      await untilNewPage(page, () => page.locator('#back').click())
      t.strictSame(await shown(page), ['Welcome back'])

      await page.goto('/step-1')
      t.strictSame(await shown(page), [])
      await followLink(page)
      t.strictSame(await shown(page), ['Step one is saved'])

      await post(page, action('redirect', '/plain/shell'))
      const ask = () => page.evaluate(`(${scriptUnder('A single-page app', 'messages')})()`)
      t.strictSame(
        [await ask(), await ask(), await address(page)],
        [[{ level: 'success', text: 'Saved ✓' }], [], '/plain/shell']
      )
      t.equal(site.problems(), '')
    })
  })
}
