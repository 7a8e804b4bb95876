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
const engines = [
  ['ejs', { ejs }, '<% for (const note of flash ?? []) { %><%= note %>;<% } %>'],
  ['eta', { eta: new Eta() }, '<% for (const note of it.flash ?? []) { %><%= note %>;<% } %>'],
  ['hbs', { handlebars }, '{{#each flash}}{{this}};{{/each}}']
]

for (const [extension, engine, listNotes] of engines) {
  for (const order of ['before', 'after']) {
    t.test(
      `${extension}, registered ${order} the plugin, shows escaped values in the layout and the page`,
      async t => {
        const addViews = app =>
          app.register(fastifyView, { engine, root, layout: `layout.${extension}` })
        const { browser } = await build(t, { view: false, [order]: addViews })
        for (const method of ['view', 'viewAsync']) {
          const page = (request, reply) => reply[method](`page.${extension}`)
          const url = await browser.defer({ notice: '<b>&' })
          t.equal(
            (await browser.go(url, page)).body,
            '<header>&lt;b&gt;&amp;</header><main>&lt;b&gt;&amp;</main>',
            method
          )
          t.equal((await browser.go(url, page)).body, '<header></header><main></main>', method)
        }
      }
    )
  }

  t.test(`${extension} spends flash notes by looping over them`, async t => {
    const { browser } = await build(t, {
      view: false,
      before: app => app.register(fastifyView, { engine }),
      plugins: [[fastifyFlashNote]]
    })
    const url = await browser.redirectAfter(
      (request, reply) => reply.flashNote('<a>') && reply.flashNote('b')
    )
    t.equal((await browser.go(url, render(listNotes))).body, '&lt;a&gt;;b;')
    t.equal((await browser.go(url, render(listNotes))).body, '')
  })
}

t.test(
  "a render's own data and layout reach the template, and the data is not changed",
  async t => {
    const { browser } = await build(t, {
      view: false,
      before: app => app.register(fastifyView, { engine: { ejs }, root })
    })
    const page = (request, reply) =>
      reply.view({ raw: '<%= title %>' }, Object.freeze({ title: 'Books' }), {
        layout: 'layout.ejs'
      })
    t.equal(
      (await browser.go(await browser.defer({ notice: 'Hi' }), page)).body,
      '<header>Hi</header>Books'
    )
  }
)

t.test('templateKey renames the variable, and false turns it off', async t => {
  const renamed = await build(t, { options: { templateKey: 'messages' } })
  t.equal(
    (await renamed.browser.go(await renamed.browser.defer({ a: 1 }), render('<%= messages.a %>')))
      .body,
    '1'
  )

  const { browser } = await build(t, { options: { templateKey: false } })
  const url = await browser.defer({ a: 1 })
  t.equal((await browser.go(url, render('<%= typeof deferred %>'))).body, 'undefined')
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
