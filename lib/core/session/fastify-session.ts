import type { FastifyInstance, FastifyRequest } from 'fastify'
import { Dropped } from '../../base/errors.js'
import { cookiesOf, replaceSession, sessionOf } from '../../host/request-session.js'
import {
  ensureSessionCookie,
  hasEnsuredCookie,
  isBuiltInStore,
  watchSaveOnChange,
  type StoreSession
} from '../../host/store-session.js'
import type { CookieOptions } from '../http/cookie-options.js'
import { warnOfNoSession, type Session, type SessionAtStart, type SessionPlugin } from './plugin.js'

type SessionWithCookie = StoreSession & { cookie?: CookieOptions }

interface Decorators {
  decryptSession(id: string, request: FastifyRequest, cookie: CookieOptions, done: () => void): void
}

const SECURE_OVER_HTTP =
  'the session cookie is secure and the request is plain HTTP. ' +
  "Set cookie.secure to 'auto', and trustProxy behind a proxy"

/** @fastify/session, which keeps the data in a store and an id in the cookie. */
export class FastifySession implements SessionPlugin {
  readonly #app: Decorators
  #hasWarnedOfHttp = false
  /** The plugin has one store, but only a request can name it. */
  #hasBuiltInStore: boolean | undefined

  constructor(app: FastifyInstance) {
    this.#app = app as unknown as Decorators
  }

  current(request: FastifyRequest): Session | undefined {
    const session = sessionOf<StoreSession>(request)
    if (session?.sessionId === undefined) return undefined
    return new StoreSessionView(session, session.sessionId)
  }

  open(request: FastifyRequest, atStart: SessionAtStart): Session | undefined {
    const wasDestroyed = sessionOf(request) === null && atStart !== undefined
    if (wasDestroyed) this.#startAgain(request, atStart)

    const session = sessionOf<SessionWithCookie>(request)
    if (session?.sessionId === undefined) {
      warnOfNoSession(request)
      return undefined
    }
    // The plugin neither saves such a session nor sends its cookie.
    if (session.cookie?.secure === true && request.protocol !== 'https') {
      if (!this.#hasWarnedOfHttp) request.log.warn(new Dropped(SECURE_OVER_HTTP))
      this.#hasWarnedOfHttp = true
      return undefined
    }

    ensureSessionCookie(request, session)
    return this.current(request)
  }

  hasEnded(request: FastifyRequest, atStart: SessionAtStart): boolean {
    const session = sessionOf<StoreSession>(request)
    if (atStart === undefined) {
      // A hook ahead of ours has answered. The session is null after destroy(), but also before it
      // is loaded. It is loaded right after the cookies are parsed, which tells the two apart.
      return session === null && cookiesOf(request) !== null
    }
    return atStart === null || session?.sessionId !== (atStart as StoreSession).sessionId
  }

  cookieAttributes(request: FastifyRequest, atStart: SessionAtStart): CookieOptions | undefined {
    const session = (sessionOf(request) ?? atStart) as SessionWithCookie | null | undefined
    if (session?.cookie === undefined) return undefined
    const { domain, path, sameSite, secure, partitioned } = session.cookie
    return { domain, path, sameSite, secure, partitioned }
  }

  storeOf(request: FastifyRequest): object {
    return (request as unknown as { sessionStore: object }).sessionStore
  }

  hasBuiltInStore(request: FastifyRequest): boolean {
    this.#hasBuiltInStore ??= isBuiltInStore(this.storeOf(request))
    return this.#hasBuiltInStore
  }

  /**
   * If the session is saved only because of us, calls `onSave` as the wait for the store begins,
   * and its result afterwards. We cause a save by changing the session's data, which
   * `hasChangedData` says, or by having `open` make sure that a new visitor gets the cookie.
   */
  watchSave(request: FastifyRequest, hasChangedData: boolean, onSave: () => () => void): void {
    const session = sessionOf<StoreSession>(request)
    // The built-in store answers at once, so there is no wait to watch.
    if (session?.sessionId === undefined || this.hasBuiltInStore(request)) return
    if (hasChangedData || hasEnsuredCookie(session)) watchSaveOnChange(session, onSave)
  }

  /**
   * Starts an empty session after `destroy()`. Its cookie gets the old one's attributes, so that it
   * replaces the old one in the browser.
   */
  #startAgain(request: FastifyRequest, atStart: SessionAtStart): void {
    const attributes = this.cookieAttributes(request, atStart) ?? {}
    // An app's idGenerator expects an empty object in a request that has no session yet.
    const placeholder = {}
    replaceSession(request, placeholder)
    try {
      // An empty id fails the check of its signature, which starts a session without a store call.
      this.#app.decryptSession('', request, attributes, () => {})
    } finally {
      if (sessionOf(request) === placeholder) replaceSession(request, null)
    }
  }
}

class StoreSessionView implements Session {
  readonly id: string
  readonly #session: StoreSession

  constructor(session: StoreSession, id: string) {
    this.#session = session
    this.id = id
  }

  get(key: string): unknown {
    return this.#session[key]
  }

  set(key: string, value: unknown): void {
    if (value === undefined) delete this.#session[key]
    else this.#session[key] = value
  }

  data(): Record<string, unknown> {
    return this.#session
  }
}
