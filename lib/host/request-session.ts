// Both session plugins are optional peers, and both declare `request.session`. So we can import
// the types of neither, and reach their decorators through these functions.
import type { FastifyRequest } from 'fastify'

export function sessionOf<Kind>(request: FastifyRequest): Kind | null {
  return (request as unknown as { session: Kind | null }).session
}

/**
 * Gives the request another session. After `destroy()` there is none, and the message of a
 * sign-out would be lost. A batch cookie that was sent as the session's must not pass for one.
 */
export function replaceSession(request: FastifyRequest, session: object | null): void {
  const holder = request as unknown as { session: object | null }
  holder.session = session
}

/** `null` until @fastify/cookie has parsed the cookies. */
export function cookiesOf(request: FastifyRequest): Record<string, string> | null {
  return (request as unknown as { cookies: Record<string, string> | null }).cookies
}
