import type { FastifyRequest } from 'fastify'
import { InvalidArgument } from '../base/errors.js'
import { refererUrl, tokenParams } from '../transport/pages.js'
import { withoutParams } from '../transport/url.js'

/** The path and query of the page that sent the request, if that page is on this site. Otherwise `fallback`. Safe to redirect to. */
export function backUrl (request: FastifyRequest, fallback: string): string {
  if (typeof fallback !== 'string') throw new InvalidArgument("backUrl(request, fallback) takes a URL to fall back on, such as '/'")
  // htmx names its page even where the site sends no Referer.
  const page = refererUrl(request, request.headers['hx-current-url']?.toString() ?? request.headers.referer)
  return page === undefined ? fallback : toLocalUrl(request, page)
}

export function toLocalUrl (request: FastifyRequest, { pathname, search }: URL): string {
  // A browser would take what follows two slashes for a host.
  return withoutParams(pathname.replace(/^\/+/, '/') + search, tokenParams(request.server))
}
