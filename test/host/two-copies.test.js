import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { addSessions } from '../support/app.js'
import { Browser } from '../support/browser.js'
import { root } from '../support/run.js'

const folder = t.testdir({ 'package.json': '{ "type": "module" }' })
cpSync(join(root, 'dist'), join(folder, 'dist'), { recursive: true })
const { default: otherFlash } = await import(pathToFileURL(join(folder, 'dist/flash.js')))

async function start(t, registerPlugins) {
  const app = Fastify()
  t.teardown(() => app.close())
  await addSessions(app)
  await registerPlugins(app)
  await app.ready()
  return app
}

const inChild = plugin => async child => {
  await child.register(plugin)
}

t.test('two copies of the package that would serve one route stop the start', async t => {
  const layouts = {
    'in one scope': app => app.register(fastifyDeferred).register(otherFlash),
    'in the other order': app => app.register(otherFlash).register(fastifyDeferred),
    'a parent, then its child': app => app.register(otherFlash).register(inChild(fastifyDeferred)),
    'a child, then its parent': app => app.register(inChild(fastifyDeferred)).register(otherFlash)
  }
  for (const [name, layout] of Object.entries(layouts)) {
    const expected = { code: 'FST_DEFERRED_CONFLICT', message: /Another copy.*npm dedupe/ }
    await t.rejects(start(t, layout), expected, name)
  }
})

t.test('two copies in scopes side by side both work', async t => {
  const app = await start(t, async app => {
    await app.register(async child => {
      await child.register(fastifyDeferred)
      child.get('/main/save', (request, reply) => reply.deferred('a', 1).redirect('/main'))
      child.get('/main', (request, reply) => reply.allDeferred())
    })
    await app.register(async child => {
      await child.register(otherFlash)
      child.get(
        '/flash/save',
        (request, reply) => request.flash('a', 1) && reply.redirect('/flash')
      )
      child.get('/flash', (request, reply) => reply.flash())
    })
  })
  const browser = new Browser(app)
  const follow = async url => browser.json((await browser.go(url)).location)
  const shown = { main: await follow('/main/save'), flash: await follow('/flash/save') }
  t.strictSame(shown, { main: { a: 1 }, flash: { a: [1] } })
})
