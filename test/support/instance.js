// One process of a site, with default options, on the store at STORE_URL.
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { addSessions } from './app.js'
import { connect } from './real-stores.js'
import { addTabRoutes } from './tabs.js'

const app = Fastify({ logger: { level: 'warn' } })
await addSessions(app, await connect(process.env.STORE_URL))
await app.register(fastifyDeferred)
addTabRoutes(app)
console.log(await app.listen({ host: '127.0.0.1', port: 0 }))
