import type { FastifyReply, FastifyRequest } from 'fastify'

export function isHtmx(request: FastifyRequest): boolean {
  return request.headers['hx-request'] !== undefined
}

/** Sends the browser on. fastify-deferred adds its token to either header. */
export function seeOther(reply: FastifyReply, url: string): FastifyReply {
  return isHtmx(reply.request) ? reply.header('HX-Redirect', url).send() : reply.redirect(url, 303)
}

export function loginUrl(next: string | undefined): string {
  return next === undefined ? '/login' : `/login?${new URLSearchParams({ next })}`
}

export async function requireSignIn(
  request: FastifyRequest,
  reply: FastifyReply
): Promise<FastifyReply | undefined> {
  if (request.user !== null) return
  // Only a page can be returned to. A form has to be sent again.
  const next = request.method === 'GET' ? request.url : undefined
  return seeOther(reply.deferMessage('error', 'Please sign in first.'), loginUrl(next))
}
