import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import fastifyCookie from '@fastify/cookie'
import fastifyCsrf from '@fastify/csrf-protection'
import fastifyFormbody from '@fastify/formbody'
import fastifyHelmet from '@fastify/helmet'
import fastifySession, { type SessionStore } from '@fastify/session'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import Fastify, { type FastifyInstance, type FastifyReply } from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import { validatorCompiler } from 'fastify-type-provider-zod'
import { Books } from './models/books.js'
import { sessionSecret, type Database } from './models/database.js'
import { Users, type User } from './models/users.js'
import { hasAllRoles } from './roles.js'
import { accountRoutes } from './routes/account.js'
import { assetRoutes } from './routes/assets.js'
import { bookRoutes } from './routes/books.js'
import { errorPages } from './routes/errors.js'

declare module 'fastify' {
  interface Session {
    userId?: number
  }
  interface FastifyRequest {
    user: User | null
  }
  interface FastifyReply {
    page(name: string, data: { title: string; [name: string]: unknown }): FastifyReply
  }
}

export async function buildApp(db: Database, store?: SessionStore): Promise<FastifyInstance> {
  // One route takes a whole title in its path.
  const app = Fastify({
    logger: { level: 'warn' },
    forceCloseConnections: true,
    routerOptions: { maxParamLength: 4000 }
  })
  await app.register(fastifyHelmet)
  // The assets stay outside the site's scope, so they never load a session.
  await app.register(assetRoutes)
  await app.register(site, { db, store })
  return app
}

async function site(
  app: FastifyInstance,
  { db, store }: { db: Database; store?: SessionStore }
): Promise<void> {
  const users = new Users(db)

  app.setValidatorCompiler(validatorCompiler)
  app.removeAllContentTypeParsers()
  await app.register(fastifyFormbody)
  await app.register(fastifyCookie)
  await app.register(fastifySession, {
    secret: sessionSecret(db),
    store,
    cookie: { secure: 'auto', sameSite: 'lax' },
    // A slow request may end after its session has been signed out. Saving only on a change keeps
    // that request from bringing the session back.
    saveUninitialized: false,
    rolling: false
  })
  await app.register(fastifyDeferred, { htmlForms: true })
  await app.register(fastifyCsrf, { sessionPlugin: '@fastify/session' })
  await app.register(fastifyView, {
    engine: { ejs },
    root: join(import.meta.dirname, 'views'),
    layout: 'layout.ejs',
    defaultContext: { hasAllRoles }
  })

  app.decorateRequest('user', null)
  app.decorateReply('page', function (this: FastifyReply, name: string, data: object) {
    // On Back, Chromium restores even a no-store page from memory, with its message, unless a
    // cookie has changed.
    this.setCookie('page', randomUUID(), { path: '/', httpOnly: true })
    return this.view(`${name}.ejs`, { user: this.request.user, csrf: this.generateCsrf(), ...data })
  })

  app.addHook('onRequest', async request => {
    request.user = users.findActive(request.session.userId)
  })
  // The token is checked ahead of validation, since a Zod schema drops the fields that it does not
  // know.
  app.addHook('preValidation', (request, reply, done) => {
    if (request.method === 'POST') app.csrfProtection(request, reply, done)
    else done()
  })

  errorPages(app)
  await app.register(accountRoutes, { users })
  await app.register(bookRoutes, { books: new Books(db) })
}
