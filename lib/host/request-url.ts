import type { FastifyRequest } from 'fastify'

/**
 * Gives the request another URL and query. With the token left in them, a strict schema for the
 * query would answer 400, and links that the app builds from `request.url` would repeat the token.
 *
 * Read `request.originalUrl` before this call. Fastify keeps the first answer that it gives.
 */
export function replaceUrl(request: FastifyRequest, url: string, query: unknown): void {
  request.raw.url = url
  request.query = query
}
