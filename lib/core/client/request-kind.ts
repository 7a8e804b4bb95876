// Guesses from a request's headers what made it: a navigation, a script, a library or a prefetch.
//
// Browsers say this in the Sec-Fetch headers, but only over HTTPS and on localhost. Under a service
// worker they describe the worker's fetch instead. The other headers fill those gaps.
import type { FastifyRequest } from 'fastify'

type Headers = FastifyRequest['headers']

const FRAME_DESTINATIONS: unknown[] = ['iframe', 'frame', 'object', 'embed']
const DOCUMENT_DESTINATIONS: unknown[] = ['document', 'iframe', 'frame']
// What Unpoly swaps when it replaces the page rather than a part of it.
const UNPOLY_MAIN_TARGETS = ['main', ':main', '[up-main]', 'body', 'html']

export class RequestKind {
  readonly request: FastifyRequest
  /** htmx, Turbo, Inertia or Unpoly. These always follow a redirect and show its target. */
  readonly isLibrary: boolean
  /**
   * The browser's own load of a page or a frame: by a link, a form, a reload or the address bar.
   */
  readonly navigates: boolean
  readonly isBrowser: boolean
  /** `fetch` or `XMLHttpRequest` in a browser, also when a library calls it. */
  readonly isScript: boolean
  /** `HEAD` or a prefetch. Nobody may ever see the answer to one of those. */
  readonly isProbe: boolean
  /** A navigation, or a library's visit or a prefetch that stands in for one. */
  readonly loadsPage: boolean

  constructor(request: FastifyRequest) {
    const { headers, method } = request
    const prefetches = isPrefetch(headers)

    this.request = request
    this.isLibrary = hasLibraryHeader(headers)
    this.navigates = !this.isLibrary && isNavigation(headers)
    this.isBrowser = this.navigates || this.isLibrary || hasBrowserHeader(headers)
    const isBrowsersOtherRequest = this.isBrowser && !this.navigates
    this.isScript = this.isLibrary || (isBrowsersOtherRequest && !loadsAsset(headers))
    this.isProbe = prefetches || method === 'HEAD'

    const mayReplacePage = method === 'GET' && !loadsFragment(headers)
    this.loadsPage = this.navigates || (mayReplacePage && (prefetches || isVisit(request)))
  }

  /** Whether it loads a frame. `undefined` where browsers do not say. */
  get isFrame(): boolean | undefined {
    const destination = this.request.headers['sec-fetch-dest'] ?? 'empty'
    if (this.navigates && destination === 'empty') return undefined
    return FRAME_DESTINATIONS.includes(destination)
  }

  /** It loads a frame, or comes from a frame in another site. */
  get mayBeEmbedded(): boolean {
    return this.isFrame === true || 'sec-fetch-storage-access' in this.request.headers
  }

  get isHtmx(): boolean {
    return this.request.headers['hx-request'] !== undefined
  }

  get isWebSocket(): boolean {
    return this.request.headers.upgrade?.toLowerCase() === 'websocket'
  }

  /** Turbo repeats this id in the request that follows a redirect. */
  get turboRequestId(): string | undefined {
    return this.request.headers['x-turbo-request-id']?.toString()
  }

  /** The browser loads its page again, and repeats the Referer that the page first came with. */
  get isReload(): boolean {
    const { method, headers } = this.request
    return method === 'GET' && headers['cache-control'] === 'max-age=0'
  }

  /**
   * Inertia's `router.poll`, or its `router.reload`, which sends the same request. Both ask for
   * no-cache, and a visit does not. When the browser's developer tools turn the cache off, every
   * request asks for that, but then it has Pragma too.
   */
  get mayBePoll(): boolean {
    const { headers } = this.request
    const asksForFreshPage = headers['cache-control'] === 'no-cache' && headers.pragma === undefined
    return headers['x-inertia'] !== undefined && asksForFreshPage
  }

  /** A page's scripts can make hundreds of requests at once. A visitor opens only a few pages. */
  get mayComeInBursts(): boolean {
    const { headers } = this.request
    if (headers['sec-fetch-mode'] !== undefined) return !this.navigates
    // Over plain HTTP, only a navigation asks for an upgrade to HTTPS.
    return this.isBrowser && headers['upgrade-insecure-requests'] === undefined
  }

  /** `Sec-Fetch-Site` as it was sent. */
  get sentFetchSite(): string | undefined {
    return this.request.headers['sec-fetch-site']?.toString()
  }

  /**
   * `Sec-Fetch-Site`, where it can be believed. Under a service worker, Firefox calls every
   * navigation same-origin. The mode `same-origin` gives that case away.
   */
  get fetchSite(): string | undefined {
    const isFromWorker = this.navigates && this.request.headers['sec-fetch-mode'] === 'same-origin'
    return isFromWorker ? undefined : this.sentFetchSite
  }
}

function hasLibraryHeader(headers: Headers): boolean {
  return (
    headers['hx-request'] !== undefined ||
    headers['x-turbo-request-id'] !== undefined ||
    headers['x-inertia'] !== undefined ||
    headers['x-up-version'] !== undefined
  )
}

function hasBrowserHeader(headers: Headers): boolean {
  const browsersOwn = headers['sec-fetch-dest'] ?? headers.referer ?? headers.origin
  return browsersOwn !== undefined || headers['user-agent']?.startsWith('Mozilla/') === true
}

function isNavigation(headers: Headers): boolean {
  const { accept = '', 'sec-fetch-dest': destination, 'sec-fetch-mode': mode } = headers
  if (mode === 'navigate' || DOCUMENT_DESTINATIONS.includes(destination)) return true
  if (!accept.includes('text/html')) return false

  const isOverPlainHttp = destination === undefined && mode === undefined
  if (isOverPlainHttp) return headers['x-requested-with'] !== 'XMLHttpRequest'
  // Under a service worker, Firefox gives a navigation the Sec-Fetch headers of a script.
  return headers['upgrade-insecure-requests'] !== undefined
}

/** An image, a stylesheet, a font or the like. */
function loadsAsset({ accept = '', 'sec-fetch-dest': destination }: Headers): boolean {
  if (destination !== undefined) return destination !== 'empty'
  return /^(?:image\/|text\/css)/.test(accept)
}

function isPrefetch(headers: Headers): boolean {
  if (headers['hx-preloaded'] !== undefined) return true
  const purpose =
    headers['sec-purpose'] ?? headers['x-sec-purpose'] ?? headers.purpose ?? headers['x-moz']
  return purpose !== undefined && /prefetch/i.test(String(purpose))
}

/** A Turbo frame, or Inertia's reload of only some props. */
function loadsFragment(headers: Headers): boolean {
  return (headers['turbo-frame'] ?? headers['x-inertia-partial-component']) !== undefined
}

/** Whether a library's GET replaces the page. */
function isVisit(request: FastifyRequest): boolean {
  const { headers } = request
  if (headers['x-up-version'] !== undefined) return isUnpolyVisit(request)
  const sign = headers['x-turbo-request-id'] ?? headers['x-inertia'] ?? headers['hx-boosted']
  return sign !== undefined
}

function isUnpolyVisit({ headers, originalUrl }: FastifyRequest): boolean {
  // Unpoly names a target for failure when it follows a link or a form. It names none when it polls
  // or loads a fragment.
  if (headers['x-up-fail-target'] !== undefined) return true
  const replacesPage = UNPOLY_MAIN_TARGETS.includes(String(headers['x-up-target'] ?? 'body'))
  const asksForOwnPage = headers.referer?.endsWith(originalUrl) === true
  return replacesPage && !asksForOwnPage
}
