// Takes the token out of a request's URL, so that the app never meets it.
import { parse as parseQuery } from 'node:querystring'
import type { FastifyRequest } from 'fastify'
import { replaceUrl } from '../../host/request-url.js'
import { isToken } from '../batch/token.js'
import { findRoute } from '../client/pages.js'
import { hasQuery, splitTokens } from '../http/url.js'
import { withoutParameter } from './parsed-query.js'

/** Gives the request's token, and removes it from `request.url` and `request.query`. */
export function takeToken(request: FastifyRequest, name: string): string | undefined {
  const { originalUrl, url } = request
  if (!hasQuery(originalUrl) && !hasQuery(url)) return undefined

  const original = splitTokens(originalUrl, name)
  const routed = url === originalUrl ? original : splitTokens(url, name)

  if (routed.values.length > 0) {
    const query = queryStartsAtSemicolon(request, routed.rest)
      ? parseAgain(request, routed.rest)
      : withoutParameter(request.query, name, routed.values)
    replaceUrl(request, routed.rest, query)
  }

  // The app's rewriteUrl may have dropped the query, or made one.
  const { values } = original.values.length > 0 ? original : routed
  const [token] = values
  return values.length === 1 && isToken(token) ? token : undefined
}

/**
 * Under `useSemicolonDelimiter`, the router takes all that follows the semicolon for the query.
 * So in `/p;page=2?dpdid=…`, the token has become part of the value of `page`.
 */
function queryStartsAtSemicolon(request: FastifyRequest, url: string): boolean {
  const semicolon = url.indexOf(';')
  if (semicolon === -1 || url.lastIndexOf('?', semicolon) !== -1) return false
  // Fastify 5 takes the option in either place.
  const config = request.server.initialConfig
  return [config, config.routerOptions].some(
    options => Object(options).useSemicolonDelimiter === true
  )
}

/** The router runs the app's own parser. Where it finds no route, Fastify's default has to do. */
function parseAgain(request: FastifyRequest, url: string): unknown {
  const route = findRoute(request, request.method, url)
  return route === null ? parseQuery(url.slice(url.indexOf(';') + 1)) : route.searchParams
}
