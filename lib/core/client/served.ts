// What this process has seen of the pages that it served. Where it has seen one, that replaces a guess.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { shortHash } from '../../base/helpers.js'

interface Served {
  /** As the requests had them, so without a prefix that a proxy strips. */
  paths: LRUCache<string, true>
  /** A page told browsers to send only the origin as its Referer. */
  cutsReferer: boolean
  /** By `browserOf`: true if it was given the home page, and no page that cuts its Referer. */
  namesHome: LRUCache<string, boolean>
}

const POLICIES = [
  'no-referrer',
  'no-referrer-when-downgrade',
  'same-origin',
  'origin',
  'strict-origin',
  'origin-when-cross-origin',
  'strict-origin-when-cross-origin',
  'unsafe-url'
]
const MAX_PATHS = 2000
const MAX_BROWSERS = 2000
const MAX_URL_LENGTH = 1000

const byServer = new WeakMap<object, Served>()

export function servedBy({ server: { server } }: FastifyRequest): Served {
  if (!byServer.has(server)) {
    byServer.set(server, {
      paths: new LRUCache({ max: MAX_PATHS }),
      cutsReferer: false,
      namesHome: new LRUCache({ max: MAX_BROWSERS })
    })
  }
  return byServer.get(server)!
}

/** Call once for each request. It waits for the reply's end, since any hook may still set the policy. */
export function notePage(reply: FastifyReply): void {
  const { request } = reply
  if (
    request.method !== 'GET' ||
    !request.headers.accept?.includes('text/html') ||
    request.originalUrl.length > MAX_URL_LENGTH
  ) {
    return
  }
  reply.raw.on('finish', () => {
    if (reply.statusCode !== 200) return
    const served = servedBy(request)
    const path = request.originalUrl.split('?', 1)[0]!
    const cuts = cutsReferer(reply)
    served.paths.set(path, true)
    served.cutsReferer ||= cuts
    if (!cuts && path !== '/') return
    const browser = browserOf(request)
    served.namesHome.set(browser, !cuts && served.namesHome.get(browser) !== false)
  })
}

/** Whether the request's Referer may have been cut down to the origin. One page with such a policy casts no doubt on those who never saw it. */
export function mayBeCut(request: FastifyRequest, reply: FastifyReply | undefined): boolean {
  const served = servedBy(request)
  return (
    cutsReferer(reply) || (served.cutsReferer && served.namesHome.get(browserOf(request)) !== true)
  )
}

/** Several browsers may share a result, so use it only where that costs little. */
export function browserOf(request: FastifyRequest): string {
  return shortHash(`${request.ip} ${request.headers['user-agent']}`)
}

function cutsReferer(reply: FastifyReply | undefined): boolean {
  const policy = referrerPolicy(reply?.getHeader('referrer-policy'))
  return policy === 'origin' || policy === 'strict-origin'
}

/** The policy that a `Referrer-Policy` header sets: the last one that a browser knows. */
export function referrerPolicy(header: unknown): string | undefined {
  return header === undefined
    ? undefined
    : String(header)
        .toLowerCase()
        .split(',')
        .map(policy => policy.trim())
        .findLast(policy => POLICIES.includes(policy))
}
