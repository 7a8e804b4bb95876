import type { FastifyInstance } from 'fastify'
import { fastifySession } from './fastify-session.js'
import { secureSession, secureSessionDecorators } from './secure-session.js'
import type { SessionPlugin } from './session.js'

/** The plugin that provides `request.session` in this scope. */
export function detectSessionPlugin (app: FastifyInstance): SessionPlugin | undefined {
  if (!app.hasRequestDecorator('session')) return undefined
  if (app.hasDecorator('decryptSession')) return fastifySession(app)
  const decorators = secureSessionDecorators(app)
  return decorators && secureSession(decorators)
}

/** Completes "… needs", for a scope in which no plugin was detected. */
export function describeMissingSession (app: FastifyInstance): string {
  return secureSessionDecorators(app) === undefined
    ? 'request.session: register @fastify/session or @fastify/secure-session before it, in the same scope or a parent'
    : "request.session, but @fastify/secure-session has only a custom sessionName: remove that option, or add a session named 'session'"
}
