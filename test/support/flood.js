// Run with --expose-gc. Makes redirects that nobody follows, and prints what they leave behind.
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { addSessions } from './app.js'
import { Browser } from './browser.js'

const { redirects, manySessions, length } = JSON.parse(process.argv[2])

// Holding the latest session alone keeps the store's memory out of the figure.
let latest
const store = {
  get: (id, callback) => callback(null, latest),
  set(id, session, callback) {
    latest = session
    callback()
  },
  destroy: (id, callback) => callback()
}

const app = Fastify()
await addSessions(app, { store })
// The session plugin hashes the whole session three times a request, which is too slow for 32 of
// the largest batches. It would find a change every time, so a random number serves as the hash.
if (!manySessions && length > 1000) {
  app.addHook('onRequest', async request => {
    const prototype = Object.getPrototypeOf(request.session)
    const symbols = Object.getOwnPropertySymbols(prototype)
    const hash = symbols.find(symbol => symbol.description === 'hash')
    prototype[hash] = Math.random
  })
}
await app.register(fastifyDeferred, { storage: 'session' })
// One character outside Latin-1 makes V8 spend two bytes on all of them.
const text = 'ж'.padEnd(length, 'x')
app.get('/save', (request, reply) => reply.deferred('text', text).redirect('/show'))
app.get('/show', (request, reply) => [reply.deferred('text') === text])
const origin = await app.listen({ host: '127.0.0.1', port: 0 })

function heap() {
  globalThis.gc()
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}

let browser = new Browser(origin)
await browser.json('/show')
const before = heap()
let location
for (let n = 0; n < redirects; n++) {
  if (manySessions) browser = new Browser(origin)
  const response = await browser.go('/save')
  location = response.location
}

const megabytes = (heap() - before) / 2 ** 20
const batches = Object.keys(latest).filter(key => key.startsWith('dpd_')).length
const [delivered] = await browser.json(location)
console.log(JSON.stringify({ megabytes, batches, delivered }))
await app.close()
