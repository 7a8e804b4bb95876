import { parseSetCookie } from 'cookie'
import type { FastifyBaseLogger, FastifyInstance, FastifyRequest } from 'fastify'
import { privateMember } from '../../base/helpers.js'
import { newToken } from '../batch/values.js'
import type { CookieOptions } from '../http/cookie-options.js'
import type { Head } from '../http/head.js'
import {
  cookiesOf,
  warnOfNoSession,
  withSession,
  type Session,
  type SessionPlugin
} from './plugin.js'

const kEnded = Symbol('fastify-deferred.ended')
const kProbed = Symbol('fastify-deferred.probed')

type Data = Record<string, unknown>

/** Its data can be read and written as properties, which is much cheaper than its methods: each call of one makes a Proxy. */
export interface SecureSessionObject extends Data {
  changed: boolean
  deleted: boolean
  [kEnded]?: true
  /** The data as JSON, if the session was marked as changed only to see its cookie. */
  [kProbed]?: string
  get(key: string): unknown
  set(key: string, value: unknown): void
  data(): Data
  options(cookie: object): void
}

export interface SecureSessionDecorators {
  createSecureSession(data: object): SecureSessionObject
  encodeSecureSession(session: SecureSessionObject, name?: string): string
  decodeSecureSession(
    value: string,
    log?: FastifyBaseLogger,
    name?: string
  ): SecureSessionObject | null
  signCookie(value: string): string
}

/** The plugin gives a session no id, so the first batch adds one under this key. */
export const ID_KEY = 'fastify-deferred'

export function secureSessionDecorators(app: FastifyInstance): SecureSessionDecorators | undefined {
  return app.hasDecorator('createSecureSession')
    ? (app as unknown as SecureSessionDecorators)
    : undefined
}

/** @fastify/secure-session, which keeps the data in the cookie. It keeps its options to itself, so they are learnt from its Set-Cookie line. */
export class SecureSession implements SessionPlugin {
  readonly #app: SecureSessionDecorators
  #cookieName: string | undefined
  #attributes: CookieOptions | undefined
  /** A line that cannot be found cannot be taken out either, so one try is all that it may cost. */
  #hasProbed = false

  constructor(app: SecureSessionDecorators) {
    this.#app = app
  }

  current(request: FastifyRequest): Session | undefined {
    const session = sessionOf(request)
    return session === null || session.deleted ? undefined : new View(session)
  }

  open(request: FastifyRequest): Session | undefined {
    const session = sessionOf(request)
    if (session === null) return warnOfNoSession(request)
    if (session.deleted) {
      // Emptied, not replaced: the options that the app gave it say which cookie has to be overwritten.
      for (const key of Object.keys(session.data())) session.set(key, undefined)
      mark(session, kEnded, true)
      session.deleted = false
      // An app may end the cookie's life in those options too, which would now end the message's.
      const options = ownOptions(session)
      if (options) session.options({ ...options, maxAge: undefined, expires: undefined })
    }
    if (typeof session[ID_KEY] !== 'string') session[ID_KEY] = newToken()
    return new View(session)
  }

  hasEnded(request: FastifyRequest): boolean {
    const session = sessionOf(request)
    return session !== null && (session.deleted || session[kEnded] === true)
  }

  /** `regenerate` only deletes keys, which leaves no sign. Call this where `hasEnded` will be asked. */
  watchRegenerate(request: FastifyRequest): void {
    const session = sessionOf(request)
    if (session !== null && 'regenerate' in session) mark(session, 'regenerate', regenerate)
  }

  cookieAttributes(request: FastifyRequest): CookieOptions | undefined {
    const own = ownOptions(sessionOf(request))
    return own ? { ...this.#attributes, ...own } : this.#attributes
  }

  /** Whether the session's cookie will be written. */
  isChanged(request: FastifyRequest): boolean {
    return sessionOf(request)?.changed === true
  }

  /** Until the attributes are known, has the plugin write its line. `findLine` takes it out again. */
  probe(request: FastifyRequest): void {
    const session = this.#attributes === undefined && !this.#hasProbed ? sessionOf(request) : null
    if (session === null || session.changed || ownOptions(session)) return
    mark(session, kProbed, JSON.stringify(session.data()))
    session.changed = true
  }

  /** The Set-Cookie line that holds the session. Call after the plugin's `onSend` hook. */
  findLine(request: FastifyRequest, head: Head): string | undefined {
    const session = sessionOf(request)!
    if (this.#attributes === undefined) this.#learn(request, session, head)
    this.#hasProbed ||= session[kProbed] !== undefined

    const lines = head.lines.filter(
      line => line.startsWith(`${this.#cookieName}=`) && !line.startsWith(`${this.#cookieName}=;`)
    )
    if (session[kProbed] !== undefined && session[kProbed] === JSON.stringify(session.data())) {
      session.changed = false
    }
    // When a reply turns into an error, the hooks run again and add a second line.
    const line = session.changed ? lines.pop() : undefined
    for (const needless of lines) head.replaceLine(needless, undefined)
    return line
  }

  /** `line`, with `data` in place of what it holds. */
  rewriteLine(line: string, data: Data): string {
    const value = this.#app.encodeSecureSession(
      this.#app.createSecureSession({ ...data }),
      'session'
    )
    // Base64 has no dots, so one marks a signature.
    return line.replace(
      /=[^;]*/,
      old => `=${encodeURIComponent(old.includes('.') ? this.#app.signCookie(value) : value)}`
    )
  }

  /** The session as the browser sent it. */
  sentData(request: FastifyRequest): Data {
    return this.#decode(request, cookiesOf(request)![this.#cookieName!]) ?? {}
  }

  #learn(request: FastifyRequest, session: SecureSessionObject, head: Head): void {
    const json = JSON.stringify(session.data())
    const matches = head.lines
      .map(line => parseSetCookie(line))
      .filter(({ value }) => JSON.stringify(this.#decode(request, value)) === json)
    // Another session of the app may have the same key and, for now, the same data.
    if (matches.length !== 1) return
    const { name, domain, path, sameSite, secure, partitioned } = matches[0]!
    this.#cookieName = name
    if (!ownOptions(session)) this.#attributes = { domain, path, sameSite, secure, partitioned }
  }

  #decode(request: FastifyRequest, value: string | undefined): Data | undefined {
    return this.#app
      .decodeSecureSession(value?.split('.', 1)[0] ?? '', request.log, 'session')
      ?.data()
  }
}

function sessionOf(request: FastifyRequest): SecureSessionObject | null {
  return withSession<SecureSessionObject>(request).session
}

/** What the app has passed to `session.options` in this request. */
function ownOptions(session: SecureSessionObject | null): CookieOptions | null {
  return session && (privateMember(session, 'cookie options') as CookieOptions | null)
}

/** An assignment would add to the session's data. */
function mark(session: SecureSessionObject, name: string | symbol, value: unknown): void {
  Object.defineProperty(session, name, { value, configurable: true })
}

function regenerate(this: SecureSessionObject, ...args: unknown[]): unknown {
  mark(this, kEnded, true)
  return Object.getPrototypeOf(this).regenerate.apply(this, args)
}

class View implements Session {
  readonly id: string
  readonly #session: SecureSessionObject

  constructor(session: SecureSessionObject) {
    const id = session[ID_KEY]
    this.id = typeof id === 'string' ? id : ''
    this.#session = session
  }

  // `in` finds only the session's own members, such as `data`, which a property would reach in place of the value.
  get(key: string): unknown {
    return key in this.#session ? this.#session.get(key) : this.#session[key]
  }

  set(key: string, value: unknown): void {
    if (key in this.#session) this.#session.set(key, value)
    else this.#session[key] = value
  }

  data(): Data {
    return this.#session.data()
  }
}
