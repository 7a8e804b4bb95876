// Where a form goes back to.
import type { FastifyRequest } from 'fastify'
import { InvalidArgument } from '../../../base/errors.js'
import { clientOf } from '../../../core/engine/engine.js'
import type { Client } from '../../../core/client/client.js'
import {
  mayAnswerGet,
  pageAt,
  routeParams,
  startsWithFixedSegment
} from '../../../core/client/pages.js'
import { ownUrl, tokenParams, withoutTokens } from '../../../core/http/url.js'
import { callRouteOption, routeLabel, type FormRouteOptions } from './route-options.js'
import { fillInUrl, type Params } from './params.js'

// One slash starts a path. A browser takes what follows two slashes, or a backslash, for a host.
const ABSOLUTE_PATH = /^\/(?![/\\])/
const NOT_PRINTABLE_ASCII = /[^\x21-\x7e]+/g

/**
 * The path and query of the page that sent the request, if that is a known page of this site.
 * Otherwise `fallback`. Safe to redirect to.
 */
export function backUrl(request: FastifyRequest, fallback: string): string {
  if (typeof fallback !== 'string') {
    throw new InvalidArgument("backUrl(request, fallback) takes a URL to fall back on, such as '/'")
  }
  return sendingPage(clientOf(request)) ?? fallback
}

/**
 * Where a form route sends an invalid form. `params` are those of the request as they were sent.
 * `undefined` if there is nowhere to go.
 */
export function backTarget(
  request: FastifyRequest,
  back: FormRouteOptions['back'],
  params: Params
): string | undefined {
  const client = clientOf(request)
  const named = namedPage(client, back, params)
  if (named !== undefined) return toAscii(named)

  const page = sendingPage(client)
  if (page !== undefined) return page

  request.log.warn(
    `${routeLabel(request)}: the page that sent an invalid form is unknown. ` +
      "Name it in config.deferForm.back, as in { back: '/books/:id/edit' }"
  )
  return ownPage(client)
}

/** The page that the option `back` names, as the browser has to ask for it. */
function namedPage(
  client: Client,
  back: FormRouteOptions['back'],
  params: Params
): string | undefined {
  if (back === undefined) return undefined
  const { request } = client
  const isTemplate = typeof back === 'string'
  const url = isTemplate
    ? fillInUrl(back, String(request.routeOptions.url), params)
    : callRouteOption(request, 'back', back)
  if (url === undefined || !ABSOLUTE_PATH.test(url)) return url

  // A parameter's value may look like the prefix, so a template is judged as the app wrote it.
  return hasPrefix(client, isTemplate ? back : url) ? url : client.prefix + url
}

/** A result of `backUrl` has the proxy's prefix already. A route may only start like the prefix. */
function hasPrefix(client: Client, url: string): boolean {
  const [path = ''] = url.split(/[?#]/, 1)
  if (!`${path}/`.startsWith(`${client.prefix}/`)) return false
  return !startsWithFixedSegment(path, routeParams(client, 'GET', path))
}

/** A header holds only ASCII. */
function toAscii(url: string): string {
  // `encodeURI` throws at half of a surrogate pair. The round trip through UTF-8 replaces that.
  return url.replace(NOT_PRINTABLE_ASCII, text => encodeURI(Buffer.from(text).toString()))
}

function sendingPage(client: Client): string | undefined {
  const url = client.currentUrl
  if (url === undefined || repeatsRequest(client, url)) return undefined
  // Step two of a wizard is the answer to a POST, and a browser cannot be sent there.
  return mayAnswerGet(client, url) ? toLocalUrl(client, url) : undefined
}

/** The request's own address, if a browser can be sent there. */
function ownPage(client: Client): string | undefined {
  const url = ownUrl(client)
  const hasGetRoute = routeParams(client, 'GET', client.request.url) !== undefined
  return hasGetRoute && !repeatsRequest(client, url) ? toLocalUrl(client, url) : undefined
}

/** Whether a redirect to `url` would only repeat this request, for ever. */
function repeatsRequest(client: Client, url: URL): boolean {
  const { method } = client.request
  if (method !== 'GET' && method !== 'HEAD') return false
  const ownNames = client.ownPage().names
  const target = pageAt(client, new URL(url.origin + toLocalUrl(client, url)))
  return target.names.some(name => ownNames.includes(name))
}

function toLocalUrl({ request }: Client, { pathname, search }: URL): string {
  // A browser would take what follows two slashes for a host.
  const path = pathname.replace(/^\/+/, '/')
  return withoutTokens(path + search, tokenParams(request.server))
}
