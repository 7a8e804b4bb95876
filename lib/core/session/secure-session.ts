import type { FastifyRequest } from 'fastify'
import {
  ownCookieOptionsOf,
  reopenDeleted,
  wasEnded,
  watchRegenerate,
  type CookieSession,
  type CookieSessionDecorators,
  type SessionData
} from '../../host/cookie-session.js'
import { sessionOf } from '../../host/request-session.js'
import { newToken } from '../batch/token.js'
import type { CookieOptions } from '../http/cookie-options.js'
import { warnOfNoSession, type Session, type SessionPlugin } from './plugin.js'
import { SessionCookie } from './session-cookie.js'

/** The plugin gives a session no id, so the session's first batch adds one under this key. */
export const ID_KEY = 'fastify-deferred'

/** @fastify/secure-session, which keeps the whole session in its cookie. */
export class SecureSession implements SessionPlugin {
  readonly cookie: SessionCookie

  constructor(app: CookieSessionDecorators) {
    this.cookie = new SessionCookie(app)
  }

  current(request: FastifyRequest): Session | undefined {
    const session = sessionOf<CookieSession>(request)
    return session === null || session.deleted ? undefined : new CookieSessionView(session)
  }

  open(request: FastifyRequest): Session | undefined {
    const session = sessionOf<CookieSession>(request)
    if (session === null) {
      warnOfNoSession(request)
      return undefined
    }
    if (session.deleted) reopenDeleted(session)
    if (typeof session[ID_KEY] !== 'string') session[ID_KEY] = newToken()
    return new CookieSessionView(session)
  }

  hasEnded(request: FastifyRequest): boolean {
    const session = sessionOf<CookieSession>(request)
    return session !== null && wasEnded(session)
  }

  /** `hasEnded` knows of a `regenerate()` only if this was called before it. */
  watchRegenerate(request: FastifyRequest): void {
    const session = sessionOf<CookieSession>(request)
    if (session !== null) watchRegenerate(session)
  }

  cookieAttributes(request: FastifyRequest): CookieOptions | undefined {
    const session = sessionOf<CookieSession>(request)
    const own = session === null ? undefined : ownCookieOptionsOf(session)
    return own === undefined ? this.cookie.attributes : { ...this.cookie.attributes, ...own }
  }

  /** Whether the plugin will write the session's cookie. */
  isChanged(request: FastifyRequest): boolean {
    return sessionOf<CookieSession>(request)?.changed === true
  }
}

class CookieSessionView implements Session {
  readonly id: string
  readonly #session: CookieSession

  constructor(session: CookieSession) {
    const id = session[ID_KEY]
    this.id = typeof id === 'string' ? id : ''
    this.#session = session
  }

  // A property is the cheap way to the session's data. But for a key such as `data`, it would reach
  // the session's method of that name. `in` finds exactly those keys.
  get(key: string): unknown {
    return key in this.#session ? this.#session.get(key) : this.#session[key]
  }

  set(key: string, value: unknown): void {
    if (key in this.#session) this.#session.set(key, value)
    else this.#session[key] = value
  }

  data(): SessionData {
    return this.#session.data()
  }
}
