import type { FastifyInstance, FastifyRequest } from 'fastify'
import { Dropped } from '../../base/errors.js'
import type { CookieOptions } from '../http/cookie-options.js'
import {
  cookiesOf,
  warnOfNoSession,
  withSession,
  type Session,
  type SessionPlugin
} from './plugin.js'

/** It is `null` after `destroy()`, and `{}` outside the cookie's path. */
interface StoredSession extends Record<string, unknown> {
  sessionId?: string
  encryptedSessionId?: string
  cookie?: CookieOptions
  isModified(): boolean
  save(callback?: (error?: unknown) => void): unknown
}

interface Decorators {
  decryptSession(id: string, request: FastifyRequest, cookie: CookieOptions, done: () => void): void
}

/** @fastify/session, which keeps the data in a store and an id in the cookie. */
export class FastifySession implements SessionPlugin {
  readonly #app: Decorators
  #warnedOfHttp = false

  constructor(app: FastifyInstance) {
    this.#app = app as unknown as Decorators
  }

  current(request: FastifyRequest): Session | undefined {
    const { session } = withSession<StoredSession>(request)
    return session?.sessionId === undefined ? undefined : new View(session, session.sessionId)
  }

  open(request: FastifyRequest, atStart: unknown): Session | undefined {
    const holder = withSession<StoredSession>(request)
    if (holder.session === null && atStart !== undefined) this.#startAgain(request, atStart)

    const { session } = holder
    if (session?.encryptedSessionId === undefined) return warnOfNoSession(request)
    if (session.cookie?.secure === true && request.protocol !== 'https') {
      if (!this.#warnedOfHttp) {
        request.log.warn(
          new Dropped(
            "the session cookie is secure and the request is plain HTTP. Set cookie.secure to 'auto', and trustProxy behind a proxy"
          )
        )
      }
      this.#warnedOfHttp = true
      return undefined
    }

    // Under saveUninitialized: false, a new session gets its cookie only if it says that it has changed,
    // and a batch kept elsewhere changes nothing.
    if (!browserHas(request, session.encryptedSessionId)) {
      override(session, 'isModified', () => true)
    }
    return this.current(request)
  }

  hasEnded(request: FastifyRequest, atStart: unknown): boolean {
    const { session } = withSession<StoredSession>(request)
    // A hook ahead of ours has answered. The session is null before it is loaded too, but that follows on parsing the cookies.
    if (atStart === undefined) return session === null && cookiesOf(request) !== null
    return atStart === null || session?.sessionId !== (atStart as StoredSession).sessionId
  }

  cookieAttributes(request: FastifyRequest, atStart: unknown): CookieOptions | undefined {
    const cookie = (
      withSession<StoredSession>(request).session ?? (atStart as StoredSession | null | undefined)
    )?.cookie
    return (
      cookie && {
        domain: cookie.domain,
        path: cookie.path,
        sameSite: cookie.sameSite,
        secure: cookie.secure,
        partitioned: cookie.partitioned
      }
    )
  }

  /**
   * Calls `onSave` if the session is saved for no other reason than a change, and its result when the store has answered.
   * The plugin asks `isModified` only when its options would not have saved the session anyway.
   */
  watchSave(request: FastifyRequest, onSave: () => () => void): void {
    const { session } = withSession<StoredSession>(request)
    if (session?.sessionId === undefined) return
    const { isModified, save } = session
    override(session, 'isModified', () => {
      override(session, 'save', (callback?: (error?: unknown) => void) => {
        const onSaved = onSave()
        return save.call(
          session,
          callback &&
            (error => {
              onSaved()
              callback(error)
            })
        )
      })
      return isModified.call(session)
    })
  }

  /** Starts an empty session after `destroy()`. Its cookie has the old one's attributes, so that it replaces that one. */
  #startAgain(request: FastifyRequest, atStart: unknown): void {
    const holder = withSession<object>(request)
    const attributes = this.cookieAttributes(request, atStart) ?? {}
    // This is what an app's idGenerator finds in any request that has no session yet.
    const placeholder = (holder.session = {})
    try {
      // An empty id fails the signature check, which starts a new session without a store call.
      this.#app.decryptSession('', request, attributes, () => {})
    } finally {
      if (holder.session === placeholder) holder.session = null
    }
  }
}

function browserHas(request: FastifyRequest, signedId: string): boolean {
  return Object.values(cookiesOf(request)!).some(cookie => cookie.endsWith(signedId))
}

/** The method is not enumerable, so it is never stored. */
function override(session: StoredSession, name: string, value: unknown): void {
  Object.defineProperty(session, name, { value, configurable: true })
}

class View implements Session {
  readonly id: string
  readonly #session: StoredSession

  constructor(session: StoredSession, id: string) {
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
