import type { FastifyBaseLogger, FastifyInstance, FastifyRequest } from 'fastify'
import { privateMember } from '../base/guards.js'
import { newToken } from '../batch/token.js'
import { warnOfNoSession, withSession, type Session, type SessionCookie, type SessionPlugin } from './session.js'

/** Its data can be read and written as properties, which is much cheaper than its methods: each call of one makes a Proxy. */
export interface SecureSession extends Record<string, unknown> {
  changed: boolean
  deleted: boolean
  get (key: string): unknown
  set (key: string, value: unknown): void
  data (): Record<string, unknown>
  options (cookie: object): void
}

export interface SecureSessionDecorators {
  createSecureSession (data: object): SecureSession
  encodeSecureSession (session: SecureSession, name?: string): string
  decodeSecureSession (value: string, log?: FastifyBaseLogger, name?: string): SecureSession | null
}

/** The plugin gives a session no id, so the first batch adds one under this key. */
const ID_KEY = 'fastify-deferred'

export function secureSessionDecorators (app: FastifyInstance): SecureSessionDecorators | undefined {
  return app.hasDecorator('createSecureSession') ? app as unknown as SecureSessionDecorators : undefined
}

/** @fastify/secure-session, which keeps the data in the cookie. */
export function secureSession (app: SecureSessionDecorators): SessionPlugin {
  function current (request: FastifyRequest): Session | undefined {
    const { session } = withSession<SecureSession>(request)
    return session === null || session.deleted ? undefined : new View(request, session)
  }

  function open (request: FastifyRequest): Session | undefined {
    const { session } = withSession<SecureSession>(request)
    if (session === null) return warnOfNoSession(request)
    if (session.deleted) {
      // Emptied, not replaced: the options that the app gave it say which cookie has to be overwritten.
      empty(session, [])
      session.deleted = false
      // An app may end the cookie's life in those options too, which would now end the message's.
      const options = privateMember(session, 'cookie options')
      if (options) session.options({ ...options, maxAge: undefined, expires: undefined })
    }
    if (typeof session[ID_KEY] !== 'string') session[ID_KEY] = newToken()
    return new View(request, session)
  }

  const sessionOf = (request: FastifyRequest): SecureSession => withSession<SecureSession>(request).session!

  const cookie: SessionCookie = {
    encode: request => app.encodeSecureSession(sessionOf(request), 'session'),
    isSession (request, value) {
      const decoded = app.decodeSecureSession(value, request.log, 'session')
      return decoded !== null && JSON.stringify(decoded.data()) === JSON.stringify(sessionOf(request).data())
    },
    isChanged: request => withSession<SecureSession>(request).session?.changed === true,
    keepOnly: (request, keys) => empty(sessionOf(request), [ID_KEY, ...keys])
  }

  return { current, open, cookie }
}

/** The plugin's own `regenerate` is missing from its first releases of version 8. */
function empty (session: SecureSession, kept: string[]): void {
  for (const key of Object.keys(session.data())) {
    if (!kept.includes(key)) session.set(key, undefined)
  }
}

class View implements Session {
  readonly id: string
  readonly request: FastifyRequest
  readonly #session: SecureSession

  constructor (request: FastifyRequest, session: SecureSession) {
    const id = session[ID_KEY]
    this.id = typeof id === 'string' ? id : ''
    this.request = request
    this.#session = session
  }

  // `in` finds only the session's own members, such as `data`, which a property would reach in place of the value.
  get (key: string): unknown {
    return key in this.#session ? this.#session.get(key) : this.#session[key]
  }

  set (key: string, value: unknown): void {
    if (key in this.#session) this.#session.set(key, value)
    else this.#session[key] = value
  }

  data (): Record<string, unknown> {
    return this.#session.data()
  }
}
