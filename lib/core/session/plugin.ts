// One interface over the two session plugins.
import type { FastifyRequest } from 'fastify'
import { Dropped } from '../../base/errors.js'
import type { CookieOptions } from '../http/cookie-options.js'

/** One request's session, whichever plugin made it. */
export interface Session {
  /** The id when this object was made. Empty for a cookie session that has never held a batch. */
  readonly id: string
  get(key: string): unknown
  /** `undefined` removes the key. */
  set(key: string, value: unknown): void
  data(): Record<string, unknown>
}

/**
 * `request.session` as our `onRequest` hook found it. It still has the cookie's attributes after
 * `destroy()`. It is `undefined` if the request failed or was answered ahead of that hook.
 */
export type SessionAtStart = object | null | undefined

export interface SessionPlugin {
  /** The session as it is. Changes nothing. */
  current(request: FastifyRequest): Session | undefined
  /**
   * A session that the browser will bring back. If the app has ended the old one, this starts a
   * new one. If there can be none, it logs why.
   */
  open(request: FastifyRequest, atStart: SessionAtStart): Session | undefined
  /** Whether the request has destroyed, deleted or regenerated the session that it came with. */
  hasEnded(request: FastifyRequest, atStart: SessionAtStart): boolean
  /** The attributes of the session's cookie, or `undefined` while they are unknown. */
  cookieAttributes(request: FastifyRequest, atStart: SessionAtStart): CookieOptions | undefined
}

export function warnOfNoSession(request: FastifyRequest): void {
  const reason =
    "the request has no session. It is outside the session cookie's path, " +
    'or failed before the session was loaded'
  request.log.warn(new Dropped(reason))
}
