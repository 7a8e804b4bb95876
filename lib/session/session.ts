import type { FastifyRequest } from 'fastify'
import { Dropped } from '../base/errors.js'
import type { CookieOptions } from '../http/cookies.js'

/** One request's session, whichever plugin made it. */
export interface Session {
  /** As it was when this view was made. Empty for a cookie session that has never held a batch. */
  readonly id: string
  readonly request: FastifyRequest
  get (key: string): unknown
  /** `undefined` removes the key. */
  set (key: string, value: unknown): void
  data (): Record<string, unknown>
}

/** `atStart` is `request.session` as our `onRequest` hook found it; `undefined` if the request failed before that. */
export interface SessionPlugin {
  /** The session as it is. Changes nothing. */
  current (request: FastifyRequest): Session | undefined
  /** A session that the browser will bring back, made anew if the app has ended the old one. Logs why if there can be none. */
  open (request: FastifyRequest, atStart: unknown): Session | undefined
  /** The attributes of the session's cookie, where they can be read. */
  cookieAttributes? (request: FastifyRequest, atStart: unknown): CookieOptions | undefined
  /** Present if the whole session lives in its cookie. */
  readonly cookie?: SessionCookie
}

export interface SessionCookie {
  /** The value that the session's cookie would have now. */
  encode (request: FastifyRequest): string
  /** Whether a cookie's value is this request's session. */
  isSession (request: FastifyRequest, value: string): boolean
  /** Whether the session has changed, so that its cookie will be written. */
  isChanged (request: FastifyRequest): boolean
  /** Empties the session, but for these keys and its id. */
  keepOnly (request: FastifyRequest, keys: string[]): void
}

/** Both plugins are optional peers that declare `request.session`, so neither's types can be imported. */
export function withSession<Kind> (request: FastifyRequest): { session: Kind | null } {
  return request as unknown as { session: Kind | null }
}

export function warnOfNoSession (request: FastifyRequest): undefined {
  request.log.warn(new Dropped("the request has no session. It is outside the session cookie's path, or failed before the session was loaded"))
}
