// One process of the site that the browser tests and the benchmarks visit. It is built from the manual's recipes.
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import fastifyFormbody from '@fastify/formbody'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import { buildSync } from 'esbuild'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { addSessions } from '../app.js'
import * as backends from '../backends.js'
import { connect } from '../real-stores.js'
import { codeUnder, runCode } from '../recipes.js'

const {
  plugin = 'fastify-deferred',
  backend: backendName = 'memory',
  redis,
  options,
  referrerPolicy,
  prefix,
  worker
} = JSON.parse(process.env.SITE)
const backend = redis ? await connect(redis) : backends[backendName]()
const ourOptions = { storage: backend.storage, secret: backend.secret, ...options }
const isMain = plugin === 'fastify-deferred'

const [serveScript, scriptTag, renamedParams] = codeUnder(
  'A clean address bar, and Back',
  'browser'
)
const [htmxRedirect] = codeUnder('A message on the next page', 'htmx')
const [htmxOption, htmxListener] = codeUnder('A message without a page load', 'htmx')
const [htmxForm, htmxFormRoute] = codeUnder('A form with htmx', 'htmx')
const [inertiaServer, inertiaPage] = codeUnder('On the server', 'inertia')
const [inertiaListener] = codeUnder('In the browser', 'inertia')
const [answerWithUrl] = codeUnder('Going to another page after `fetch`', 'browser')
const [leavesFrames] = codeUnder('Leaving a frame', 'turbo')
const [sendAssets, checkAssets] = codeUnder('A reload for changed assets', 'turbo')
const [noteRoute, noteDialog, swaps422] = codeUnder('A form in a dialog', 'htmx')
const [, noteFrame] = codeUnder('A form in a frame', 'turbo')
const stylesheetUrl = '/style.css?new'

const app = Fastify({ logger: { level: 'warn' }, forceCloseConnections: true })
await runCode(serveScript, { app })
const { resolve } = createRequire(import.meta.url)
const inertiaClient = readFileSync(join(import.meta.dirname, 'inertia-client.js'), 'utf8').replace(
  'window.router',
  `${inertiaListener}\nwindow.router`
)
for (const [name, text] of Object.entries({
  htmx2: readFileSync(resolve('htmx2/dist/htmx.js')),
  htmx4: readFileSync(resolve('htmx.org/dist/htmx.js')),
  preload: readFileSync(resolve('htmx-ext-preload/dist/preload.js')),
  unpoly: readFileSync(resolve('unpoly/unpoly.js')),
  worker:
    "addEventListener('activate', event => event.waitUntil(clients.claim())); addEventListener('fetch', event => event.respondWith(fetch(event.request)))",
  turbo: readFileSync(resolve('@hotwired/turbo/dist/turbo.es2017-umd.js')),
  inertia: buildSync({
    stdin: { contents: inertiaClient, resolveDir: import.meta.dirname },
    bundle: true,
    write: false
  }).outputFiles[0].text
})) {
  app.get(`/${name}.js`, (request, reply) =>
    reply.type('text/javascript').header('cache-control', 'max-age=600').send(text)
  )
}
app.get('/style.css', (request, reply) => reply.type('text/css').send(''))
app.get('/outside', (request, reply) =>
  reply.type('text/html').send(
    ejs.render('<a id="back" href="<%= return_to %>">Back</a>', {
      return_to: request.query.return_to
    })
  )
)
app.get('/health', () => 'ok')

const listMessages = ejs.compile(codeUnder('Showing messages', 'messages')[0])
const defaultContext = {
  messages: deferred => listMessages({ deferred }),
  pageScript: json => ejs.render(inertiaPage, { json })
}

const noteForm = (request, script) =>
  script === 'turbo' || request.headers['turbo-frame'] ? noteFrame : noteDialog

/** `library` is the name of a script, and may end in "-boost". */
function page(request, reply, more = '') {
  const { library = 'plain', name = 'books' } = request.params
  const [script, boost] = library.split('-')
  const head = [
    renamedParams,
    scriptTag,
    worker ? "<script>navigator.serviceWorker.register('/worker.js')</script>" : '',
    script === 'plain' ? '' : `<script src="/${script}.js"></script>`,
    name === 'note' && script === 'htmx2' ? swaps422 : '',
    name === 'preloads' ? '<script src="/preload.js"></script>' : '',
    script === 'turbo'
      ? `${codeUnder('Morphing', 'turbo')[0]}<link rel="stylesheet" href="${stylesheetUrl}" data-turbo-track="reload"><script>${sendAssets}</script>`
      : '',
    `<script>${htmxListener}</script>`,
    more
  ]
    .join('')
    .replace(/(?<=(src|href)=")\//g, `${prefix}/`)
  function content(deferred) {
    if (name === 'note') {
      return `<dialog open>${ejs.render(noteForm(request, script), { form: reply.deferredForm() })}</dialog>`
    }
    if (name === 'review') return ejs.render(htmxForm, { form: reply.deferredForm() })
    return deferred.form ? '<p class="message">Invalid</p>' : ''
  }
  const data = {
    name,
    head,
    content,
    render: randomUUID(),
    next: `${prefix}/${library}/next`,
    attributes: boost ? 'hx-boost="true" hx-boost:inherited="true"' : ''
  }
  if (name === 'preloads') data.attributes += ' hx-ext="preload" preload="mouseover"'
  return reply.view(
    'page.ejs',
    isMain || reply.locals.deferred ? data : { ...data, deferred: reply.allDeferred() }
  )
}

const answers = {
  json: reply => reply.send({}),
  empty: reply => reply.code(204).send(),
  redirect: (reply, to) => reply.redirect(to, 303),
  inertia: (reply, to) => reply.inertiaRedirect(to),
  header: (reply, to) => reply.header(...to.split(/=(.*)/s, 2)).send(),
  fragment: reply => reply.header('HX-Trigger', 'counted').view({ raw: '<b>Swapped</b>' })
}

function addAction(app, url) {
  app.post(url, (request, reply) =>
    answers[request.params.answer](
      reply.deferMessage('success', request.query.text),
      request.query.to
    )
  )
}

async function addBasics(app) {
  if (referrerPolicy) {
    app.addHook('onRequest', async (request, reply) => {
      reply.header('referrer-policy', referrerPolicy)
    })
  }
  await addSessions(app, backend)
  await app.register(fastifyFormbody)
  await app.register(fastifyView, {
    engine: { ejs },
    root: import.meta.dirname,
    defaultContext: { ...defaultContext, prefix }
  })
}

await app.register(async app => {
  await addBasics(app)
  await runCode(htmxOption, {
    app: { register: (plugin, given) => app.register(plugin, { ...ourOptions, ...given }) },
    fastifyDeferred
  })
  addAction(app, '/do-with-event/:answer')
})

await app.register(async app => {
  await addBasics(app)
  if (isMain) {
    await app.register(fastifyDeferred, ourOptions)
  } else {
    await app.register(
      (await import(plugin)).default,
      plugin === '@fastify/flash' ? {} : ourOptions
    )
    app.decorateReply('deferMessage', function (level, text) {
      return this.request.flash(level, text) && this
    })
    app.decorateReply('allDeferred', function () {
      return { messages: this.flash('success').map(text => ({ level: 'success', text })) }
    })
  }

  for (const code of [
    checkAssets,
    inertiaServer,
    htmxRedirect,
    htmxFormRoute,
    answerWithUrl,
    codeUnder('A message from `fetch`', 'browser')[0],
    codeUnder('A single-page app', 'browser')[0],
    codeUnder('Another site, and back', 'messages')[0],
    codeUnder('A message for the page behind a link', 'messages')[0]
  ]) {
    await runCode(code, {
      app,
      stylesheetUrl: prefix + stylesheetUrl,
      paymentSite: `${process.env.OUTSIDE}/outside`
    })
  }
  addAction(app, '/do/:answer')
  await app.register(async app => {
    // The two recipes differ only in what is in note-form.ejs.
    app.addHook('onRequest', async (request, reply) => {
      const { view } = reply
      reply.view = (_file, data) => view.call(reply, { raw: noteForm(request) }, data)
    })
    await runCode(noteRoute, {
      app,
      body: {
        type: 'object',
        required: ['text'],
        properties: { text: { type: 'string', minLength: 5 } }
      }
    })
  })
  app.get('/books', page)
  app.get('/:library/:name', page)
  app.get(
    '/:library/leaves-frames',
    { preHandler: await runCode(leavesFrames, {}, 'leavesFrames') },
    (request, reply) => page(request, reply, '<meta name="turbo-visit-control" content="reload">')
  )
  app.get('/plain/canonical', (request, reply) =>
    request.originalUrl === '/plain/canonical'
      ? page(request, reply)
      : reply.redirect(`${prefix}/plain/canonical`)
  )
  app.get('/plain/framed', (request, reply) =>
    reply
      .type('text/html')
      .send(
        `<main id="main" data-render="${randomUUID()}"><a id="next" href="next">Next</a><iframe src="inner"></iframe></main>`
      )
  )
  // Plain flash has no forms, so there the error is a message.
  app.post(
    '/invalid',
    isMain
      ? { schema: { body: { type: 'object', required: ['title'] } }, config: { deferForm: true } }
      : {},
    (request, reply) =>
      reply.deferMessage('success', 'Invalid').redirect(request.headers.referer, 303)
  )
  app.get('/plain/shell', (request, reply) =>
    reply.type('text/html').send(`${scriptTag}<main id="main" data-render="shell"></main>`)
  )
  app.get('/inertia/:name', (request, reply) => reply.inertia(request.params.name, { books: [] }))
  app.post(
    '/inertia/form',
    { schema: { body: { type: 'object', required: ['title'] } }, config: { deferForm: true } },
    (request, reply) => reply.inertiaRedirect('/inertia/books')
  )
})

console.log(await app.listen({ host: '127.0.0.1', port: 0 }))
