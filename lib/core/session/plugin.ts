import type { FastifyRequest } from 'fastify'
import { Dropped } from '../../base/errors.js'
import type { CookieOptions } from '../http/cookie-options.js'

/** One request's session, whichever plugin made it. */
export interface Session {
  /** As it was when this view was made. Empty for a cookie session that has never held a batch. */
  readonly id: string
  get(key: string): unknown
  /** `undefined` removes the key. */
  set(key: string, value: unknown): void
  data(): Record<string, unknown>
}

/** `atStart` is `request.session` as our `onRequest` hook found it; `undefined` if the request failed or was answered before that. */
export interface SessionPlugin {
  /** The session as it is. Changes nothing. */
  current(request: FastifyRequest): Session | undefined
  /** A session that the browser will bring back, made anew if the app has ended the old one. Logs why if there can be none. */
  open(request: FastifyRequest, atStart: unknown): Session | undefined
  /** Whether the request has destroyed, deleted or regenerated the session that it came with. */
  hasEnded(request: FastifyRequest, atStart: unknown): boolean
  /** The attributes of the session's cookie; `undefined` while they are unknown. */
  cookieAttributes(request: FastifyRequest, atStart: unknown): CookieOptions | undefined
}

/** Both plugins are optional peers that declare `request.session`, so neither's types can be imported. */
export function withSession<Kind>(request: FastifyRequest): { session: Kind | null } {
  return request as unknown as { session: Kind | null }
}

/** `null` until @fastify/cookie has parsed them. */
export function cookiesOf(request: FastifyRequest): Record<string, string> | null {
  return (request as unknown as { cookies: Record<string, string> | null }).cookies
}

export function warnOfNoSession(request: FastifyRequest): undefined {
  request.log.warn(
    new Dropped(
      "the request has no session. It is outside the session cookie's path, or failed before the session was loaded"
    )
  )
}
