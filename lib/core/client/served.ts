// What this process has seen of the pages that it served. Where it has seen a page, that knowledge
// replaces a guess.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { shortHash } from '../../base/helpers.js'
import { referrerPolicy } from '../http/referrer-policy.js'

interface Served {
  /** The paths as the requests had them, and so without a prefix that a proxy strips. */
  paths: LRUCache<string, true>
  /** Some page has told browsers to send only the origin as its Referer. */
  hasOriginOnlyPage: boolean
  /**
   * For each browser, whether its Referer of `/` really means the home page. That is so if it was
   * given the home page, and no page that sends only the origin.
   */
  meansHomePage: LRUCache<string, boolean>
}

const MAX_PATHS = 2000
const MAX_BROWSERS = 2000
const MAX_URL_LENGTH = 1000

const servedByServer = new WeakMap<object, Served>()

/** Remembers the request's page, if it is one. Call it once for each request. */
export function rememberPage(reply: FastifyReply): void {
  const { request } = reply
  const asksForPage = request.method === 'GET' && request.headers.accept?.includes('text/html')
  if (!asksForPage || request.originalUrl.length > MAX_URL_LENGTH) return
  // We wait for the reply's end, since any hook may still set the status or the policy.
  reply.raw.on('finish', () => {
    if (reply.statusCode === 200) addPage(reply)
  })
}

export function hasServed(request: FastifyRequest, path: string): boolean {
  return servedBy(request).paths.has(path)
}

/**
 * Whether the request's Referer may have been cut down to the origin. If only some pages have such
 * a policy, we still believe the browsers that never saw one of them.
 */
export function mayHaveOnlyOrigin(request: FastifyRequest, reply?: FastifyReply): boolean {
  if (reply !== undefined && sendsOnlyOrigin(reply)) return true
  const { hasOriginOnlyPage, meansHomePage } = servedBy(request)
  return hasOriginOnlyPage && meansHomePage.get(browserIdOf(request)) !== true
}

/** Several browsers may share an id, so use it only where mistaking them costs little. */
export function browserIdOf(request: FastifyRequest): string {
  return shortHash(`${request.ip} ${request.headers['user-agent']}`)
}

function addPage(reply: FastifyReply): void {
  const { request } = reply
  const served = servedBy(request)
  const [path = ''] = request.originalUrl.split('?', 1)
  served.paths.set(path, true)

  if (sendsOnlyOrigin(reply)) {
    served.hasOriginOnlyPage = true
    served.meansHomePage.set(browserIdOf(request), false)
  } else if (path === '/') {
    const browser = browserIdOf(request)
    served.meansHomePage.set(browser, served.meansHomePage.get(browser) ?? true)
  }
}

function servedBy(request: FastifyRequest): Served {
  const { server } = request.server
  let served = servedByServer.get(server)
  if (served === undefined) {
    served = {
      paths: new LRUCache({ max: MAX_PATHS }),
      hasOriginOnlyPage: false,
      meansHomePage: new LRUCache({ max: MAX_BROWSERS })
    }
    servedByServer.set(server, served)
  }
  return served
}

function sendsOnlyOrigin(reply: FastifyReply): boolean {
  const policy = referrerPolicy(reply.getHeader('referrer-policy'))
  return policy === 'origin' || policy === 'strict-origin'
}
