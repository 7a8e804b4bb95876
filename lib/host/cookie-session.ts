// What we replace or read privately of @fastify/secure-session.
import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import { PrivateMember, warnOfMissingMember } from './private-member.js'

const kEnded = Symbol('fastify-deferred.ended')
const kDataAtProbe = Symbol('fastify-deferred.dataAtProbe')

export type SessionData = Record<string, unknown>

/**
 * `request.session`. Its data can be read and written as properties, which is much cheaper than its
 * methods: each call of one makes a Proxy.
 */
export interface CookieSession extends SessionData {
  /** The plugin writes the session's cookie if this is true. */
  changed: boolean
  deleted: boolean
  [kEnded]?: true
  [kDataAtProbe]?: string
  get(key: string): unknown
  set(key: string, value: unknown): void
  data(): SessionData
  options(cookie: object): void
}

export interface CookieSessionDecorators {
  createSecureSession(data: object): CookieSession
  encodeSecureSession(session: CookieSession, name?: string): string
  decodeSecureSession(value: string, log?: FastifyBaseLogger, name?: string): CookieSession | null
  signCookie(value: string): string
}

/** The plugin's decorators, if it is registered in this scope. */
export function cookieSessionDecorators(app: FastifyInstance): CookieSessionDecorators | undefined {
  if (!app.hasDecorator('createSecureSession')) return undefined
  return app as unknown as CookieSessionDecorators
}

const cookieOptions = new PrivateMember<object | null>('cookie options')

/**
 * What the app has passed to `session.options` in this request. Our cookies follow those
 * attributes, and a sign-out's `maxAge: 0` among them would end the sign-out's message.
 */
export function ownCookieOptionsOf(session: CookieSession): object | undefined {
  return cookieOptions.read(session) ?? undefined
}

/** Call at start. Warns if a release of the plugin has renamed what `ownCookieOptionsOf` reads. */
export function checkCookieOptions(app: FastifyInstance, plugin: CookieSessionDecorators): void {
  if (cookieOptions.existsOn(plugin.createSecureSession({}))) return
  const effect = 'What the app passes to session.options() of @fastify/secure-session is not seen'
  warnOfMissingMember(app, cookieOptions.name, effect)
}

/** Whether the request has called `delete()`, or `regenerate()` on a session that is watched. */
export function wasEnded(session: CookieSession): boolean {
  return session.deleted || session[kEnded] === true
}

/**
 * `regenerate()` only deletes keys, which leaves no sign. Messages that were waiting for a later
 * page would then outlive the user whom they were for.
 */
export function watchRegenerate(session: CookieSession): void {
  // Early versions of the plugin have no such method.
  if ('regenerate' in session) define(session, 'regenerate', regenerate)
}

function regenerate(this: CookieSession, ...args: unknown[]): unknown {
  define(this, kEnded, true)
  return Object.getPrototypeOf(this).regenerate.apply(this, args)
}

/**
 * Turns a deleted session into an empty one, so that the message of a sign-out has a cookie to go
 * in. It is not replaced, because its options say which cookie has to be overwritten.
 */
export function reopenDeleted(session: CookieSession): void {
  for (const key of Object.keys(session.data())) session.set(key, undefined)
  define(session, kEnded, true)
  session.deleted = false

  // The app may have ended the cookie's life in its options too, which would now end the message's.
  const options = ownCookieOptionsOf(session)
  if (options !== undefined) session.options({ ...options, maxAge: undefined, expires: undefined })
}

/**
 * Has the plugin write its Set-Cookie line though nothing has changed. It keeps its options to
 * itself, so only that line tells us its attributes. Without them our first cookies would have the
 * wrong `SameSite`.
 */
export function beginProbe(session: CookieSession): void {
  define(session, kDataAtProbe, JSON.stringify(session.data()))
  session.changed = true
}

export function isProbed(session: CookieSession): boolean {
  return session[kDataAtProbe] !== undefined
}

/** Marks a probed session as unchanged again, unless its data has changed since `beginProbe`. */
export function endProbe(session: CookieSession): void {
  if (session[kDataAtProbe] === JSON.stringify(session.data())) session.changed = false
}

/** The session is a Proxy, on which an assignment would add to the session's data. */
function define(session: CookieSession, name: string | symbol, value: unknown): void {
  Object.defineProperty(session, name, { value, configurable: true })
}
