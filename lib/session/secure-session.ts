import type { FastifyBaseLogger, FastifyInstance, FastifyRequest } from 'fastify'
import { newToken } from '../batch/token.js'
import { warnOfNoSession, withSession, type Session, type SessionPlugin } from './session.js'

/** Its data can be read and written as properties, which is much cheaper than its methods: each call of one makes a Proxy. */
export interface SecureSession extends Record<string, unknown> {
  deleted: boolean
  get (key: string): unknown
  set (key: string, value: unknown): void
  data (): Record<string, unknown>
  regenerate (): void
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
      session.regenerate()
      session.deleted = false
    }
    if (typeof session[ID_KEY] !== 'string') session[ID_KEY] = newToken()
    return new View(request, session)
  }

  function encode (request: FastifyRequest): string {
    return app.encodeSecureSession(withSession<SecureSession>(request).session!, 'session')
  }

  function isSession (request: FastifyRequest, value: string): boolean {
    const decoded = app.decodeSecureSession(value, request.log, 'session')
    return decoded !== null && JSON.stringify(decoded.data()) === JSON.stringify(withSession<SecureSession>(request).session!.data())
  }

  return { current, open, cookie: { encode, isSession } }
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
