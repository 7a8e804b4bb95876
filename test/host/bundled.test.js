import { join } from 'node:path'
import { build } from 'esbuild'
import t from 'tap'
import { root, run } from '../support/run.js'

const APP = `
  import fastifyCookie from '@fastify/cookie'
  import fastifySession from '@fastify/session'
  import Fastify from 'fastify'
  import fastifyDeferred from './dist/index.js'

  async function main() {
    const store = new fastifySession.MemoryStore()
    const app = Fastify()
    await app.register(fastifyCookie)
    await app.register(fastifySession, { secret: 's'.repeat(32), store, cookie: { secure: false } })
    await app.register(fastifyDeferred)
    app.get('/save', (request, reply) => reply.deferred('a', 1).redirect('/next'))
    app.get('/next', (request, reply) => reply.allDeferred())

    const { headers, cookies } = await app.inject('/save')
    const entriesInStore = store.store.size
    const page = await app.inject({ url: headers.location, cookies: { sessionId: cookies[0].value } })
    const isMinified = store.constructor.name !== 'Store'
    console.log(JSON.stringify({ isMinified, entriesInStore, shown: page.json() }))
  }
  main()
`

t.test('in a minified bundle, the built-in store holds the session and no records', async t => {
  const outfile = join(t.testdir(), 'app.cjs')
  const stdin = { contents: APP, resolveDir: root }
  await build({ stdin, outfile, bundle: true, minify: true, platform: 'node', logLevel: 'error' })

  const { stdout, stderr } = await run(process.execPath, [outfile])
  t.equal(stderr, '')
  t.strictSame(JSON.parse(stdout), { isMinified: true, entriesInStore: 1, shown: { a: 1 } })
})
