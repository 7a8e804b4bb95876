// One process of a site, on the store at STORE_URL, or else on the backend that BACKEND names.
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { addSessions } from './app.js'
import * as backends from './backends.js'
import { connect } from './real-stores.js'
import { addTabRoutes } from './tabs.js'

const app = Fastify({ logger: { level: 'warn' } })
const { STORE_URL, BACKEND } = process.env
const backend = STORE_URL ? await connect(STORE_URL) : backends[BACKEND]()
await addSessions(app, backend)
await app.register(fastifyDeferred, { storage: backend.storage, secret: backend.secret })
addTabRoutes(app)
console.log(await app.listen({ host: '127.0.0.1', port: 0 }))
