import type { FastifyInstance } from 'fastify'
import { checkCookieOptions, cookieSessionDecorators } from '../../host/cookie-session.js'
import { FastifySession } from './fastify-session.js'
import type { SessionPlugin } from './plugin.js'
import { SecureSession } from './secure-session.js'

/** The plugin that provides `request.session` in this scope, if it is one that we know. */
export function detectSessionPlugin(app: FastifyInstance): SessionPlugin | undefined {
  if (!app.hasRequestDecorator('session')) return undefined
  if (app.hasDecorator('decryptSession')) return new FastifySession(app)

  const decorators = cookieSessionDecorators(app)
  if (decorators === undefined) return undefined
  checkCookieOptions(app, decorators)
  return new SecureSession(decorators)
}

/** Says why `detectSessionPlugin` has found none. The text completes "fastify-deferred needs …". */
export function describeMissingSession(app: FastifyInstance): string {
  const register = 'register @fastify/session or @fastify/secure-session before it'
  if (app.hasRequestDecorator('session')) {
    return (
      'a session plugin that it supports, and request.session comes from another one, ' +
      `such as @mgcrea/fastify-session. In that one's place, ${register}`
    )
  }
  if (cookieSessionDecorators(app) !== undefined) {
    return (
      'request.session, but @fastify/secure-session has only a custom sessionName: ' +
      "remove that option, or add a session named 'session'"
    )
  }
  return `request.session: ${register}, in the same scope or a parent`
}
