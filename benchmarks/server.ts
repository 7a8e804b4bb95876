// One contender, in a process of its own so that its CPU time and heap can be read alone.
import { createRequire } from 'node:module'
import fastifyCookie from '@fastify/cookie'
import fastifyFormbody from '@fastify/formbody'
import fastifySession, { type SessionStore } from '@fastify/session'
import fastifyView from '@fastify/view'
import { RedisStore } from 'connect-redis'
import ejs from 'ejs'
import Fastify, { type FastifyReply, type FastifyRequest } from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import { createClient } from 'redis'

export interface Setup {
  plugin: 'none' | '@fastify/flash' | 'fastify-deferred' | 'fastify-deferred/flash'
  redis?: string
  view?: boolean
}

export interface Reading {
  cpuMicroseconds: number
  storeCalls: number
  heapBytes: number
}

const { plugin, redis, view } = JSON.parse(process.argv[2]!) as Setup

let storeCalls = 0
async function countingStore (url: string): Promise<SessionStore> {
  const store = new RedisStore({ client: await createClient({ url }).connect() }) as SessionStore
  return {
    get: (id, callback) => { storeCalls++; store.get(id, callback) },
    set: (id, session, callback) => { storeCalls++; store.set(id, session, callback) },
    destroy: (id, callback) => { storeCalls++; store.destroy(id, callback) }
  }
}

const app = Fastify({ keepAliveTimeout: 600_000 })
await app.register(fastifyFormbody)
await app.register(fastifyCookie)
await app.register(fastifySession, { secret: 's'.repeat(32), cookie: { secure: 'auto' }, store: redis ? await countingStore(redis) : undefined })
if (view) await app.register(fastifyView, { engine: { ejs }, root: import.meta.dirname, production: true })

// Room for 32 unread batches beside the one in flight.
if (plugin === 'fastify-deferred') await app.register(fastifyDeferred, { maxBatches: 33 })
if (plugin === 'fastify-deferred/flash') await app.register(fastifyFlash)
// Not imported, because its types declare the session of @fastify/secure-session.
if (plugin === '@fastify/flash') await app.register(createRequire(import.meta.url)('@fastify/flash'))

function set (request: FastifyRequest, reply: FastifyReply, text: string): void {
  if (plugin === 'fastify-deferred') reply.deferred('notice', text)
  else request.flash('notice', text)
}

function take (reply: FastifyReply): unknown {
  return plugin === 'fastify-deferred' ? Object.values(reply.allDeferred()) : reply.flash('notice')
}

app.get('/idle', (_request, reply) => view ? reply.view('page.ejs') : reply.send('Books'))

app.post<{ Body: { title: string } }>('/books', (request, reply) => {
  set(request, reply, `Saved ${request.body.title}`)
  return reply.redirect('/books', 303)
})
app.get('/books', (_request, reply) => reply.view('page.ejs', plugin === 'fastify-deferred' ? {} : { notice: reply.flash('notice') }))

app.post<{ Params: { text: string } }>('/save/:text', (request, reply) => {
  set(request, reply, request.params.text)
  return reply.redirect('/show', 303)
})
app.get('/show', (_request, reply) => take(reply))
app.get('/poll', (_request, reply) => take(reply))
// App data of the size and shape of an unread batch, to tell the session plugin's cost from ours.
app.post<{ Params: { n: string } }>('/pad/:n', request => {
  const key = `pad_${request.params.n.padStart(21, '0')}`
  Object.assign(request.session, { [key]: { w: 1, expires: Date.now(), values: '{"notice":"unread"}', rev: 1, by: '12345678' } })
  return 'done'
})

process.on('disconnect', () => process.exit())
process.on('message', ({ collect }: { collect: boolean }) => {
  if (collect) globalThis.gc!()
  const { user, system } = process.cpuUsage()
  const reading: Reading = { cpuMicroseconds: user + system, storeCalls, heapBytes: collect ? process.memoryUsage().heapUsed : 0 }
  process.send!(reading)
})
process.send!(await app.listen({ host: '127.0.0.1', port: 0 }))
