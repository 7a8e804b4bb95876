// Where a form goes back to.
import type { FastifyRequest } from 'fastify'
import { InvalidArgument, InvalidOption } from '../../../base/errors.js'
import { isText } from '../../../base/helpers.js'
import { clientOf } from '../../../core/engine/engine.js'
import type { Client } from '../../../core/client/client.js'
import {
  mayAnswerGet,
  pageAt,
  routeParams,
  startsWithFixedSegment
} from '../../../core/client/pages.js'
import { ownUrl, tokenParams, withoutTokens } from '../../../core/http/url.js'
import type { FormRouteOptions } from './options.js'

const PARAM = /:[\p{L}\p{N}_$]+|\*/gu

/** The path and query of the page that sent the request, if that is a known page of this site. Otherwise `fallback`. Safe to redirect to. */
export function backUrl(request: FastifyRequest, fallback: string): string {
  if (typeof fallback !== 'string') {
    throw new InvalidArgument("backUrl(request, fallback) takes a URL to fall back on, such as '/'")
  }
  return sendingPage(clientOf(request)) ?? fallback
}

/** For a route with `config.deferForm`. `params` are those of the request as they were sent. `undefined` if there is nowhere to go. */
export function backTarget(
  request: FastifyRequest,
  back: FormRouteOptions['back'],
  params: Record<string, unknown>
): string | undefined {
  const client = clientOf(request)
  const route = `${request.method} ${request.routeOptions.url}`
  const given: unknown =
    typeof back === 'string' ? fillIn(back, request.routeOptions.url!, params) : back?.(request)
  if (isText(given)) {
    const needsPrefix =
      /^\/(?![/\\])/.test(given) && !hasPrefix(client, typeof back === 'string' ? back : given)
    // A header holds only ASCII. The round trip mends half of a surrogate pair, at which encodeURI would throw.
    return (needsPrefix ? client.prefix + given : given).replace(/[^\x21-\x7e]+/g, text =>
      encodeURI(Buffer.from(text).toString())
    )
  }
  if (given !== undefined) {
    request.log.error(
      new InvalidOption(
        route,
        'config.deferForm.back must return a URL as a string, or undefined for the page that sent the form'
      )
    )
  }

  const page = sendingPage(client)
  if (page === undefined) {
    request.log.warn(
      `${route}: the page that sent an invalid form is unknown. Name it in config.deferForm.back, as in { back: '/books/:id/edit' }`
    )
  }
  return page ?? ownPage(client)
}

/** A result of `backUrl` has it already. A route of the app may only start like it. */
function hasPrefix(client: Client, url: string): boolean {
  const path = url.split(/[?#]/, 1)[0]!
  return (
    `${path}/`.startsWith(`${client.prefix}/`) &&
    !startsWithFixedSegment(path, routeParams(client, 'GET', path))
  )
}

/** The first segment of `back` that names a parameter which the route lacks. */
export function unknownParam(back: string, routeUrl: string): string | undefined {
  return Array.from(back.matchAll(PARAM)).find(
    ({ 0: name, index }) =>
      name !== '*' && back[index - 1] === '/' && !paramsIn(routeUrl).includes(name)
  )?.[0]
}

/** The `:names` and the `*` in a route's URL. */
function paramsIn(url: string): string[] {
  return Array.from(url.matchAll(PARAM), ([name]) => name)
}

/** `undefined` if a value is missing, or would not stay in its place in the path. */
function fillIn(
  back: string,
  routeUrl: string,
  params: Record<string, unknown>
): string | undefined {
  let isSafe = true
  const url = back.replace(PARAM, (name, at: number) => {
    if (!paramsIn(routeUrl).includes(name)) return name
    const value = String(params[name.replace(':', '')] ?? '')
    const segments = name === '*' ? value.split('/') : [value]
    // At the end of the path, an empty last segment is just a trailing slash.
    const hasTrailingSlash =
      name === '*' && segments.at(-1) === '' && '?#'.includes(back.charAt(at + 1))
    isSafe &&= !segments
      .slice(0, hasTrailingSlash ? -1 : undefined)
      .some(segment => /^\.{0,2}$/.test(segment))
    return segments.map(encodeURIComponent).join('/')
  })
  return isSafe ? url : undefined
}

function sendingPage(client: Client): string | undefined {
  const url = client.currentUrl
  // Step two of a wizard is the answer to a POST.
  return url !== undefined && mayAnswerGet(client, url) && !loops(client, url)
    ? toLocalUrl(client, url)
    : undefined
}

/** The request's own address, if a browser can be sent there. */
function ownPage(client: Client): string | undefined {
  const url = ownUrl(client)
  return routeParams(client, 'GET', client.request.url) !== undefined && !loops(client, url)
    ? toLocalUrl(client, url)
    : undefined
}

/** Whether a redirect to `url` would only repeat this request. */
function loops(client: Client, url: URL): boolean {
  const { method } = client.request
  if (method !== 'GET' && method !== 'HEAD') return false
  const own = client.ownPage().names
  return pageAt(client, new URL(url.origin + toLocalUrl(client, url))).names.some(name =>
    own.includes(name)
  )
}

function toLocalUrl({ request }: Client, { pathname, search }: URL): string {
  // A browser would take what follows two slashes for a host.
  return withoutTokens(pathname.replace(/^\/+/, '/') + search, tokenParams(request.server))
}
