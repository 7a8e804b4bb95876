// Templates get the values, with any engine and in either order of registration.
import { join } from 'node:path'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import { Eta } from 'eta'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import handlebars from 'handlebars'
import t from 'tap'
import { build, render } from '../../support/app.js'

const root = join(import.meta.dirname, '../../fixtures/views')
const engines = {
  ejs: { engine: { ejs }, listNotes: '<% for (const note of flash ?? []) { %><%= note %>;<% } %>' },
  eta: {
    engine: { eta: new Eta() },
    listNotes: '<% for (const note of it.flash ?? []) { %><%= note %>;<% } %>'
  },
  hbs: { engine: { handlebars }, listNotes: '{{#each flash}}{{this}};{{/each}}' }
}

for (const [extension, { engine, listNotes }] of Object.entries(engines)) {
  for (const order of ['before', 'after']) {
    t.test(`${extension} ${order} the plugin escapes values in layout and page`, async t => {
      const addViews = app =>
        app.register(fastifyView, { engine, root, layout: `layout.${extension}` })
      const { browser } = await build(t, { view: false, [order]: addViews })
      for (const method of ['view', 'viewAsync']) {
        const page = (request, reply) => reply[method](`page.${extension}`)
        const url = await browser.defer({ notice: '<b>&' })
        const first = await browser.go(url, page)
        t.equal(first.body, '<header>&lt;b&gt;&amp;</header><main>&lt;b&gt;&amp;</main>', method)
        const reload = await browser.go(url, page)
        t.equal(reload.body, '<header></header><main></main>', method)
      }
    })
  }

  t.test(`${extension} spends flash notes by looping over them`, async t => {
    const { browser } = await build(t, {
      view: false,
      before: app => app.register(fastifyView, { engine }),
      plugins: [[fastifyFlashNote]]
    })
    const url = await browser.redirectAfter((request, reply) => {
      reply.flashNote('<a>')
      reply.flashNote('b')
    })
    const first = await browser.go(url, render(listNotes))
    t.equal(first.body, '&lt;a&gt;;b;')
    const reload = await browser.go(url, render(listNotes))
    t.equal(reload.body, '')
  })
}

t.test("a render's own data and layout reach the template, and the data stays", async t => {
  const { browser } = await build(t, {
    view: false,
    before: app => app.register(fastifyView, { engine: { ejs }, root })
  })
  const page = (request, reply) =>
    reply.view({ raw: '<%= title %>' }, Object.freeze({ title: 'Books' }), { layout: 'layout.ejs' })
  const url = await browser.defer({ notice: 'Hi' })
  const { body } = await browser.go(url, page)
  t.equal(body, '<header>Hi</header>Books')
})

t.test('templateKey renames the variable, and false turns it off', async t => {
  const renamed = await build(t, { options: { templateKey: 'messages' } })
  const renamedUrl = await renamed.browser.defer({ a: 1 })
  const renamedPage = await renamed.browser.go(renamedUrl, render('<%= messages.a %>'))
  t.equal(renamedPage.body, '1')

  const { browser } = await build(t, { options: { templateKey: false } })
  const url = await browser.defer({ a: 1 })
  const { body } = await browser.go(url, render('<%= typeof deferred %>'))
  t.equal(body, 'undefined')
  t.strictSame(await browser.json(url), { a: 1 })
})

t.test('an error page gets the variables when a hook ahead of the plugin fails', async t => {
  const { browser } = await build(t, {
    plugins: [[fastifyDeferred], [fastifyFlashNote]],
    before(app) {
      app.addHook('onRequest', async () => {
        throw new Error('early')
      })
      app.setErrorHandler((_error, request, reply) =>
        reply.code(503).view({ raw: '<%- JSON.stringify([deferred, flash]) %>' })
      )
    }
  })
  t.match(await browser.go('/'), { status: 503, body: '[{},null]' })
})
