// Requests after which a tab stays on its page: a download, and Inertia's poll.
import fastifyCookie from '@fastify/cookie'
import fastifyFormbody from '@fastify/formbody'
import fastifyHelmet from '@fastify/helmet'
import { buildSync } from 'esbuild'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { SECRET, listen } from '../support/app.js'
import { browsers } from '../support/browsers.js'
import { root } from '../support/run.js'

const INERTIA = `
  import { router } from '@inertiajs/core'
  const initialPage = JSON.parse(document.body.dataset.page)
  router.init({ initialPage, resolveComponent: name => name, swapComponent: async () => {} })
  window.router = router
`
const [inertia] = buildSync({
  stdin: { contents: INERTIA, resolveDir: root },
  bundle: true,
  write: false
}).outputFiles

const LINKS = `
  <a id="link" href="/export">Export</a>
  <a id="attribute" href="/export" download>Export</a>
  <form method="post" action="/prepare"><button id="redirect">Export</button></form>
`

/** `site.nextRequest(url)` waits for the app to answer there, and gives the messages that it showed. */
async function startSite(t, helmetOptions) {
  const app = Fastify({ forceCloseConnections: true })
  t.teardown(() => app.close())
  await app.register(fastifyHelmet, helmetOptions).register(fastifyCookie).register(fastifyFormbody)
  await app.register(fastifyDeferred, { secret: SECRET })

  const waiting = new Map()
  app.addHook('onResponse', async request => waiting.get(request.url)?.(request.shown))
  const attach = reply => reply.header('content-disposition', 'attachment').send('data')
  app.get('/export', (request, reply) => attach(reply.deferMessage('success', 'Exported')))
  app.post('/prepare', (request, reply) =>
    reply.deferMessage('success', 'Exported').redirect('/file', 303)
  )
  app.get('/file', (request, reply) => attach(reply))
  app.post('/star', (request, reply) => reply.deferMessage('success', 'Starred').code(204).send())
  app.get('/inertia.js', (request, reply) => reply.type('text/javascript').send(inertia.text))
  app.get('/pages/:name', (request, reply) => {
    request.shown = reply.deferredMessages().map(({ text }) => text)
    const page = { component: 'Page', props: { errors: {} }, url: request.url, version: null }
    if (request.headers['x-inertia']) return reply.header('X-Inertia', 'true').send(page)
    const body = `<body data-page='${JSON.stringify(page)}'>${LINKS}<script src="/inertia.js"></script>`
    return reply.type('text/html').send(body)
  })

  const nextRequest = url => new Promise(resolve => waiting.set(url, resolve))
  return { origin: await listen(app), nextRequest }
}

async function openPage(t, browser, url) {
  const context = await browser.newContext()
  t.teardown(() => context.close())
  const page = await context.newPage()
  await page.goto(url)
  return { context, page }
}

/** The server has answered before the browser has stored the answer's cookies, so this waits for them. */
async function ticketArrives(context) {
  const hasTicket = async () =>
    (await context.cookies()).some(({ name }) => name.startsWith('dpdid.'))
  while (!(await hasTicket())) await new Promise(resolve => setTimeout(resolve, 10))
}

for (const [browserName, launch] of Object.entries(browsers)) {
  t.test(browserName, async t => {
    const browser = await launch()
    t.teardown(() => browser.close())

    for (const control of ['link', 'attribute', 'redirect']) {
      await t.test(`a download's message shows once on the next page: ${control}`, async t => {
        const site = await startSite(t, { referrerPolicy: { policy: 'same-origin' } })
        const { context, page } = await openPage(t, browser, `${site.origin}/pages/books`)
        await page.evaluate(id => document.getElementById(id).click(), control)
        await ticketArrives(context)

        const load = async name => {
          const shown = site.nextRequest(`/pages/${name}`)
          const tab = await context.newPage()
          await tab.goto(`${site.origin}/pages/${name}`)
          return shown
        }
        const pages = {
          other: await load('authors'),
          own: await load('books'),
          again: await load('books')
        }
        t.strictSame(pages, { other: [], own: ['Exported'], again: [] })
      })
    }

    await t.test("under helmet, Inertia's poll in another tab takes nothing", async t => {
      const site = await startSite(t, {})
      const { context, page } = await openPage(t, browser, `${site.origin}/pages/books`)
      const poller = await context.newPage()
      await poller.goto(`${site.origin}/pages/authors`)

      await page.evaluate(() => fetch('/star', { method: 'POST' }).then(() => {}))
      const polled = site.nextRequest('/pages/authors')
      await poller.evaluate(() => {
        window.router.poll(20, {}, { keepAlive: true })
      })
      t.strictSame(await polled, [])

      const visited = site.nextRequest('/pages/next')
      await page.evaluate(() => window.router.visit('/pages/next'))
      t.strictSame(await visited, ['Starred'])
    })
  })
}
