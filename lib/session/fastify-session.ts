import type { FastifyInstance, FastifyRequest } from 'fastify'
import { Dropped } from '../base/errors.js'
import type { CookieOptions } from '../http/cookies.js'
import { warnOfNoSession, withSession, type Session, type SessionPlugin } from './session.js'

/** It is `null` after `destroy()`, and `{}` outside the cookie's path. */
interface StoredSession extends Record<string, unknown> {
  sessionId?: string
  encryptedSessionId?: string
  cookie?: CookieOptions
}

interface Decorators {
  decryptSession (id: string, request: FastifyRequest, cookie: CookieOptions, done: () => void): void
}

/** @fastify/session, which keeps the data in a store and an id in the cookie. */
export function fastifySession (app: FastifyInstance): SessionPlugin {
  let warnedOfHttp = false

  function current (request: FastifyRequest): Session | undefined {
    const { session } = withSession<StoredSession>(request)
    return session?.sessionId === undefined ? undefined : new View(request, session, session.sessionId)
  }

  function open (request: FastifyRequest, atStart: unknown): Session | undefined {
    const holder = withSession<StoredSession>(request)
    if (holder.session === null && atStart !== undefined) startAgain(request, atStart)

    const { session } = holder
    if (session?.encryptedSessionId === undefined) return warnOfNoSession(request)
    if (session.cookie?.secure === true && request.protocol !== 'https') {
      if (!warnedOfHttp) {
        request.log.warn(new Dropped("the session cookie is secure and the request is plain HTTP. Set cookie.secure to 'auto', and trustProxy behind a proxy"))
      }
      warnedOfHttp = true
      return undefined
    }

    // Under saveUninitialized: false, a new session gets its cookie only if it says that it has changed,
    // and a batch kept elsewhere changes nothing. The method is not enumerable, so it is never stored.
    if (!browserHas(request, session.encryptedSessionId)) Object.defineProperty(session, 'isModified', { value: () => true, configurable: true })
    return current(request)
  }

  /** Starts an empty session after `destroy()`. Its cookie has the old one's attributes, so that it replaces that one. */
  function startAgain (request: FastifyRequest, atStart: unknown): void {
    const holder = withSession<StoredSession>(request)
    const attributes = cookieAttributes(request, atStart) ?? {}
    // This is what an app's idGenerator finds in any request that has no session yet.
    const placeholder = (holder.session = {})
    try {
      // An empty id fails the signature check, which starts a new session without a store call.
      (app as unknown as Decorators).decryptSession('', request, attributes, () => {})
    } finally {
      if (holder.session === placeholder) holder.session = null
    }
  }

  return { current, open, cookieAttributes }
}

function browserHas (request: FastifyRequest, signedId: string): boolean {
  const { cookies } = request as unknown as { cookies: Record<string, string> }
  return Object.values(cookies).some(cookie => cookie.endsWith(signedId))
}

function cookieAttributes (request: FastifyRequest, atStart: unknown): CookieOptions | undefined {
  const cookie = (withSession<StoredSession>(request).session ?? atStart as StoredSession | null | undefined)?.cookie
  return cookie && { domain: cookie.domain, path: cookie.path, sameSite: cookie.sameSite, secure: cookie.secure, partitioned: cookie.partitioned }
}

class View implements Session {
  readonly id: string
  readonly request: FastifyRequest
  readonly #session: StoredSession

  constructor (request: FastifyRequest, session: StoredSession, id: string) {
    this.request = request
    this.#session = session
    this.id = id
  }

  get (key: string): unknown {
    return this.#session[key]
  }

  set (key: string, value: unknown): void {
    if (value === undefined) delete this.#session[key]
    else this.#session[key] = value
  }

  data (): Record<string, unknown> {
    return this.#session
  }
}
