import type { FastifyRequest } from 'fastify'
import { isToken } from '../batch/token.js'
import type { RequestContext } from '../session/context.js'
import { retarget } from './redirects.js'
import { NO_TOKENS, type Destination, type Transport } from './transport.js'
import { splitParam, withToken } from './url.js'

/** The token as a parameter of the redirect's URL. Only the tab that follows the redirect has it. */
export class QueryTransport implements Transport {
  readonly #paramName: string

  constructor (paramName: string) {
    this.#paramName = paramName
  }

  /** Also takes the parameter out of `request.url` and `request.query`, so that the app never meets it. */
  receive ({ reply: { request } }: RequestContext): readonly string[] {
    // Fastify keeps the first answer of originalUrl, so it has to be asked before the URL changes.
    const { originalUrl, url } = request
    const original = splitParam(originalUrl, this.#paramName)
    const routed = url === originalUrl ? original : splitParam(url, this.#paramName)
    if (routed.values.length > 0) {
      request.raw.url = routed.rest
      removeFromQuery(request, this.#paramName)
    }
    // rewriteUrl may have dropped the query, or made one.
    const { values } = original.values.length > 0 ? original : routed
    return values.length === 1 && isToken(values[0]) ? values : NO_TOKENS
  }

  attach ({ reply }: RequestContext, token: string, { targets }: Destination): void {
    for (const target of targets) retarget(reply, target, withToken(target.url, reply.request, this.#paramName, token))
  }
}

/** The query is whatever the app's parser returns. What cannot be changed is copied. */
function removeFromQuery (request: FastifyRequest, name: string): void {
  const { query } = request
  if (typeof query === 'string') {
    request.query = splitParam(`?${query}`, name).rest.slice(1)
  } else if (Array.isArray(query)) {
    request.query = query.filter(pair => pair?.[0] !== name)
  } else if (query instanceof URLSearchParams || query instanceof Map) {
    query.delete(name)
  } else if (typeof query === 'object' && query !== null && !tryDelete(query, name)) {
    const { [name]: _token, ...others } = Object.getOwnPropertyDescriptors(query) as PropertyDescriptorMap
    const copy: object = Object.create(Object.getPrototypeOf(query), others)
    request.query = Object.isExtensible(query) ? copy : Object.preventExtensions(copy)
  }
}

function tryDelete (object: object, name: string): boolean {
  try {
    return Reflect.deleteProperty(object, name)
  } catch {
    // A read-only Proxy.
    return false
  }
}
