import type { FastifyBaseLogger, FastifyInstance, FastifyRequest } from 'fastify'
import { Dropped, NoSession } from './errors.js'
import { newToken } from './token.js'
import { jsonBytes } from './values.js'

/** One request's session, whichever plugin made it. */
export interface Session {
  /** As it was when this view was made. Empty for a cookie session that has never held a batch. */
  readonly id: string
  readonly inCookie: boolean
  readonly log: FastifyBaseLogger
  get (key: string): unknown
  /** `undefined` removes the key. */
  set (key: string, value: unknown): void
  data (): Record<string, unknown>
}

export interface Sessions {
  readonly inCookie: boolean
  /** The session as it is. Changes nothing. */
  current (request: FastifyRequest): Session | undefined
  /**
   * A session that the browser will bring back, or else a logged reason.
   * `loaded` says that the session plugin's hook ran, so a missing session was ended by the app.
   */
  open (request: FastifyRequest, loaded: boolean): Session | undefined
  /** The session, if this reply will write it into a cookie. */
  outgoingCookie (request: FastifyRequest): Session | undefined
}

// Both plugins are optional peers that declare `request.session`, so neither's types can be imported.
interface StoredSession extends Record<string, unknown> {
  sessionId?: string
  encryptedSessionId: string
  cookie: { secure?: boolean }
}

interface CookieSession {
  changed: boolean
  deleted: boolean
  get (key: string): unknown
  set (key: string, value: unknown): void
  data (): Record<string, unknown>
}

interface SessionPlugins {
  decryptSession (id: string, request: FastifyRequest, done: () => void): void
  createSecureSession (data: object): CookieSession
}

type With<Kind> = { session: Kind | null, cookies: Record<string, string> }

// Browsers refuse a cookie over 4,096 bytes. Encryption, base64 and percent-encoding turn this much
// JSON into about 3,700; the rest is for the name, attributes, a signature and an unlucky ciphertext.
export const COOKIE_JSON_BYTES = 2560

export function overflows (session: Pick<Session, 'data'>): boolean {
  return jsonBytes(session.data()) > COOKIE_JSON_BYTES
}

const OWNER_KEY = 'fastify-deferred'

export function detectSessions (app: FastifyInstance, plugin: string): Sessions {
  const plugins = app as unknown as SessionPlugins
  if (app.hasRequestDecorator('session')) {
    if (app.hasDecorator('decryptSession')) return storedSessions(plugins)
    if (app.hasDecorator('createSecureSession')) return cookieSessions(plugins)
  }
  throw new NoSession(plugin)
}

/** @fastify/session */
function storedSessions (app: SessionPlugins): Sessions {
  let warnedOfHttp = false

  function current (request: FastifyRequest): Session | undefined {
    const { session } = request as unknown as With<StoredSession>
    // It is null after destroy(), and {} outside the cookie's path.
    return session?.sessionId === undefined ? undefined : new StoredSessionView(session, session.sessionId, request.log)
  }

  function open (request: FastifyRequest, loaded: boolean): Session | undefined {
    const holder = request as unknown as With<StoredSession>
    // An empty id fails the signature check, which starts a new session without a store call.
    if (holder.session === null && loaded) app.decryptSession('', request, () => {})

    const { session } = holder
    if (session?.sessionId === undefined) return missing(request)
    if (session.cookie.secure === true && request.protocol !== 'https') {
      if (!warnedOfHttp) {
        warn(request, "the session cookie is secure and the request is plain HTTP. Set cookie.secure to 'auto', and trustProxy behind a proxy")
      }
      warnedOfHttp = true
      return undefined
    }

    // Under saveUninitialized: false, a new session gets its cookie only if it says that it has changed,
    // and a batch kept elsewhere changes nothing. The method is not enumerable, so it is never stored.
    const known = Object.values(holder.cookies).some(cookie => cookie.endsWith(session.encryptedSessionId))
    if (!known) Object.defineProperty(session, 'isModified', { value: () => true, configurable: true })
    return current(request)
  }

  return { inCookie: false, current, open, outgoingCookie: () => undefined }
}

class StoredSessionView implements Session {
  readonly inCookie = false
  readonly id: string
  readonly log: FastifyBaseLogger
  readonly #session: StoredSession

  constructor (session: StoredSession, id: string, log: FastifyBaseLogger) {
    this.#session = session
    this.id = id
    this.log = log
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

/** @fastify/secure-session, which has no id of its own. */
function cookieSessions (app: SessionPlugins): Sessions {
  function current (request: FastifyRequest): Session | undefined {
    const { session } = request as unknown as With<CookieSession>
    if (session === null || session.deleted) return undefined
    const id = session.get(OWNER_KEY)
    return {
      id: typeof id === 'string' ? id : '',
      inCookie: true,
      log: request.log,
      get: key => session.get(key),
      set: (key, value) => session.set(key, value),
      data: () => session.data()
    }
  }

  function open (request: FastifyRequest): Session | undefined {
    const holder = request as unknown as With<CookieSession>
    if (holder.session === null) return missing(request)
    // After delete() nothing reaches the cookie, and the old data is still there.
    if (holder.session.deleted) holder.session = app.createSecureSession({})
    if (typeof holder.session.get(OWNER_KEY) !== 'string') {
      if (overflows(holder.session)) {
        request.log.error(new Dropped('the session cookie is too full to take even an id. Keep less in the session'))
        return undefined
      }
      holder.session.set(OWNER_KEY, newToken())
    }
    return current(request)
  }

  function outgoingCookie (request: FastifyRequest): Session | undefined {
    return (request as unknown as With<CookieSession>).session?.changed ? current(request) : undefined
  }

  return { inCookie: true, current, open, outgoingCookie }
}

function missing (request: FastifyRequest): undefined {
  warn(request, "the request has no session. It is outside the session cookie's path, or failed before the session was loaded")
}

function warn (request: FastifyRequest, reason: string): void {
  request.log.warn(new Dropped(reason))
}
