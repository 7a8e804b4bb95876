// One contender, in a process of its own so that its CPU time can be read alone.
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
  /** The URL of a Redis is @fastify/session on that store. */
  sessions: 'memory' | 'cookie' | 'none' | `redis://${string}`
  storage?: 'cookie'
  rolling?: boolean
  view?: boolean
}

export interface Reading {
  cpuMicroseconds: number
  storeCalls: number
}

const { plugin, sessions, storage, rolling, view } = JSON.parse(process.argv[2]!) as Setup

let storeCalls = 0
async function countingStore(url: string): Promise<SessionStore> {
  const store = new RedisStore({ client: await createClient({ url }).connect() }) as SessionStore
  return {
    get: (id, callback) => {
      storeCalls++
      store.get(id, callback)
    },
    set: (id, session, callback) => {
      storeCalls++
      store.set(id, session, callback)
    },
    destroy: (id, callback) => {
      storeCalls++
      store.destroy(id, callback)
    }
  }
}

const app = Fastify({ keepAliveTimeout: 600_000 })
await app.register(fastifyFormbody)
await app.register(fastifyCookie)
// @fastify/secure-session and @fastify/flash are not imported, because their types declare another
// request.session.
const require = createRequire(import.meta.url)
if (sessions === 'cookie') {
  await app.register(require('@fastify/secure-session'), {
    key: Buffer.alloc(32, 1),
    cookie: { path: '/' }
  })
} else if (sessions !== 'none') {
  const store = sessions === 'memory' ? undefined : await countingStore(sessions)
  await app.register(fastifySession, {
    secret: 's'.repeat(32),
    cookie: { secure: 'auto' },
    rolling,
    store
  })
}
if (view) {
  await app.register(fastifyView, { engine: { ejs }, root: import.meta.dirname, production: true })
}

// Room for 32 unread batches beside the one in flight.
if (plugin === 'fastify-deferred') {
  await app.register(fastifyDeferred, { maxBatches: 33, storage, secret: 'k'.repeat(32) })
}
if (plugin === 'fastify-deferred/flash') await app.register(fastifyFlash)
if (plugin === '@fastify/flash') await app.register(require('@fastify/flash'))

function set(request: FastifyRequest, reply: FastifyReply, text: string): void {
  if (plugin === 'fastify-deferred') reply.deferred('notice', text)
  else request.flash('notice', text)
}

function take(reply: FastifyReply): unknown {
  return plugin === 'fastify-deferred' ? Object.values(reply.allDeferred()) : reply.flash('notice')
}

app.post('/sign-in', request => {
  if (sessions !== 'none') {
    Object.assign(request.session, {
      userId: 4711,
      name: 'Ann Example',
      roles: ['user', 'admin'],
      csrf: 'c'.repeat(24)
    })
  }
  return 'done'
})

app.get('/idle', (_request, reply) => (view ? reply.view('page.ejs') : reply.send('Books')))

app.post<{ Body: { title: string } }>('/books', (request, reply) => {
  set(request, reply, `Saved ${request.body.title}`)
  return reply.redirect('/books', 303)
})
app.get('/books', (_request, reply) =>
  reply.view('page.ejs', plugin === 'fastify-deferred' ? {} : { notice: reply.flash('notice') })
)

app.post<{ Params: { text: string } }>('/save/:text', (request, reply) => {
  set(request, reply, request.params.text)
  return reply.redirect('/show', 303)
})
app.get('/show', (_request, reply) => take(reply))
app.get('/poll', (_request, reply) => take(reply))

process.on('disconnect', () => process.exit())
process.on('message', () => {
  const { user, system } = process.cpuUsage()
  const reading: Reading = { cpuMicroseconds: user + system, storeCalls }
  process.send!(reading)
})
process.send!(await app.listen({ host: '127.0.0.1', port: 0 }))
