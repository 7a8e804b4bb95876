// The recipes for a Turbo frame, Alpine AJAX and analytics work in a browser, as they are written.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { listen } from '../support/app.js'
import { launchChromium } from '../support/browsers.js'
import { recipeApp } from '../support/recipe-app.js'
import { codeUnder } from '../support/recipes.js'
import { root } from '../support/run.js'

const chromium = await launchChromium()
t.teardown(() => chromium.close())

const body = {
  type: 'object',
  required: ['text'],
  properties: { text: { type: 'string', minLength: 5 } }
}

/** Opens `url`, which shows page.ejs. `scripts` has the source of each script by its URL. */
async function visit(t, url, { scripts, ...config }) {
  const { app } = await recipeApp(t, {
    scope: { body },
    ...config,
    last(app) {
      app.get(url, (request, reply) => reply.view('page.ejs', { form: reply.deferredForm() }))
      for (const [path, source] of Object.entries(scripts)) {
        app.get(path, (request, reply) => reply.type('text/javascript').send(source))
      }
    }
  })
  const page = await chromium.newPage({ baseURL: await listen(app) })
  t.teardown(() => page.close())
  page.on('pageerror', error => t.fail(`A script failed: ${error}`))
  await page.goto(url)
  return page
}

const installed = path => readFileSync(join(root, 'node_modules', path), 'utf8')
const messagesOn = page => page.locator('#messages .message').allTextContents()

/** The form shows its error and then its message, and the page is never loaded again for that. */
async function expectFormInPlace(t, page, message) {
  await page.evaluate('window.isFirstLoad = true')
  await page.fill('input', '<Hi>')
  await page.click('button')
  await page.getByText('Enter at least 5 characters').waitFor()
  t.equal(await page.getAttribute('input', 'value'), '<Hi>')

  await page.fill('input', 'Long enough')
  await page.click('button')
  await page.locator('#messages .message').waitFor()
  t.strictSame(await messagesOn(page), [message])
  t.ok(await page.evaluate(() => window.isFirstLoad))

  await page.reload()
  t.strictSame(await messagesOn(page), [], 'a reload shows nothing')
}

t.test('a form in a Turbo frame shows its message outside the frame', async t => {
  const [route, frame] = codeUnder('A form in a frame', 'turbo')
  const [messages, layout, stream] = codeUnder('A message outside the frame', 'turbo')
  const page = await visit(t, '/notes', {
    code: [route],
    scripts: { '/turbo.js': installed('@hotwired/turbo/dist/turbo.es2017-umd.js') },
    views: {
      'messages.ejs': messages,
      'note-form.ejs': frame.replace('</turbo-frame>', `${stream}</turbo-frame>`),
      'page.ejs': `<!doctype html><script src="/turbo.js"></script>
        ${layout}<%- include('note-form.ejs') %>`
    }
  })
  await expectFormInPlace(t, page, 'Noted')

  // A form's own submit method bypasses Turbo.
  await page.fill('input', 'Long enough')
  await Promise.all([page.waitForURL(/dpdid/), page.evaluate(() => document.forms[0].submit())])
  await page.locator('turbo-stream').waitFor({ state: 'detached' })
  t.strictSame(await messagesOn(page), ['Noted'], 'a full page load shows the message only once')
})

t.test('Alpine AJAX shows the errors in place, and then the message', async t => {
  const [route, form, layout] = codeUnder('Alpine AJAX and other libraries', 'browser')
  const page = await visit(t, '/comments', {
    code: [route],
    scripts: {
      '/ajax.js': installed('@imacrayon/alpine-ajax/dist/cdn.js'),
      '/alpine.js': installed('alpinejs/dist/cdn.js')
    },
    views: {
      'comment-form.ejs': form,
      'page.ejs': `<!doctype html>
        <script defer src="/ajax.js"></script><script defer src="/alpine.js"></script>
        ${layout}<%- include('comment-form.ejs') %>`
    }
  })
  await expectFormInPlace(t, page, 'Thank you')
})

t.test('analytics never sees the token', async t => {
  const [serveModule] = codeUnder('A clean address bar, and Back', 'browser')
  const [tags] = codeUnder('Keeping the token out of analytics', 'browser')
  // A script that is not async runs at the earliest moment at which an async one could.
  const earliest = tags.replace('async ', '')
  const asModule = earliest.replace('<script', '<script type="module"')
  const cases = [
    { label: 'as written', html: tags, seesToken: false },
    { label: 'with analytics as early as can be', html: earliest, seesToken: false },
    { label: 'as a module, which the recipe warns of', html: asModule, seesToken: true }
  ]
  for (const { label, html, seesToken } of cases) {
    await t.test(label, async t => {
      const page = await visit(t, '/books', {
        code: [serveModule],
        scripts: { '/analytics.js': 'window.reported = location.href' },
        views: { 'page.ejs': `<!doctype html>${html}<p><%= deferred.messages?.[0].text %></p>` },
        setUp(app) {
          app.get('/save', (request, reply) =>
            reply.deferMessage('success', 'Saved').redirect('/books', 303)
          )
        }
      })
      await page.goto('/save')
      t.equal(await page.textContent('p'), 'Saved')
      t.equal(await page.evaluate(() => window.reported.includes('dpdid')), seesToken)
    })
  }
})
