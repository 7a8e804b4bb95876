// Who is asking, and from which page. Every guess about that is made here, and "unknown" is always a possible answer.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { pageAt, prefixOf, spellings, type BasePath, type Page } from './pages.js'
import { mayBeCut } from './served.js'
import { ownUrl, webUrl, type Base } from '../http/url.js'

const FRAMES = ['iframe', 'frame', 'object', 'embed']

export class Client implements Base {
  readonly request: FastifyRequest
  readonly isBrowser: boolean
  /** The browser's own load of a page or a frame, by a link, a form, a reload or the address bar. */
  readonly navigates: boolean
  /** `fetch` or `XMLHttpRequest` in a browser. */
  readonly isScript: boolean
  /** htmx, Turbo, Inertia or Unpoly. These always follow a redirect and show its target. */
  readonly isLibrary: boolean
  /** A navigation, or a library's visit or a prefetch that stands in for one. */
  readonly loadsPage: boolean
  /** `HEAD` or a prefetch: nobody may ever see the answer. */
  readonly isProbe: boolean
  /** Whether it loads a frame. `undefined` under a service worker and over plain HTTP, where browsers do not say. */
  readonly isFrame: boolean | undefined

  readonly #reply: FastifyReply | undefined
  readonly #basePath: BasePath
  #prefix: string | undefined

  constructor(request: FastifyRequest, reply?: FastifyReply, basePath: BasePath = '') {
    this.request = request
    this.#reply = reply
    this.#basePath = basePath

    const { headers, method } = request
    const { accept = '', 'sec-fetch-dest': destination } = headers
    this.isLibrary =
      (headers['hx-request'] ??
        headers['x-turbo-request-id'] ??
        headers['x-inertia'] ??
        headers['x-up-version']) !== undefined
    this.navigates = !this.isLibrary && isNavigation(headers)
    this.isBrowser =
      this.navigates ||
      this.isLibrary ||
      (destination ?? headers.referer ?? headers.origin) !== undefined ||
      headers['user-agent']?.startsWith('Mozilla/') === true
    this.isScript =
      this.isLibrary ||
      (this.isBrowser &&
        !this.navigates &&
        (destination === undefined
          ? !/^(?:image\/|text\/css)/.test(accept)
          : destination === 'empty'))
    this.isFrame =
      this.navigates && (destination ?? 'empty') === 'empty'
        ? undefined
        : FRAMES.includes(destination as string)

    const purpose =
      headers['sec-purpose'] ?? headers['x-sec-purpose'] ?? headers.purpose ?? headers['x-moz']
    const isPrefetch =
      headers['hx-preloaded'] !== undefined ||
      (purpose !== undefined && /prefetch/i.test(String(purpose)))
    const isFragment =
      (headers['turbo-frame'] ?? headers['x-inertia-partial-component']) !== undefined
    this.isProbe = isPrefetch || method === 'HEAD'
    this.loadsPage =
      this.navigates || (method === 'GET' && !isFragment && (isPrefetch || isVisit(request)))
  }

  /** The start of the browser's addresses that a proxy takes off, or `''`. */
  get prefix(): string {
    return (this.#prefix ??= prefixOf(this.#basePath, this.request))
  }

  get protocol(): string {
    return this.request.protocol
  }

  get host(): string {
    return this.request.host
  }

  /** As the browser has it, with the prefix. */
  get originalUrl(): string {
    const { originalUrl } = this.request
    return originalUrl.startsWith('/') ? this.prefix + originalUrl : originalUrl
  }

  /** `Sec-Fetch-Site`. Under a service worker, Firefox calls every navigation same-origin, which tells nothing. */
  get fetchSite(): unknown {
    const { 'sec-fetch-site': site, 'sec-fetch-mode': mode } = this.request.headers
    return this.navigates && mode === 'same-origin' ? undefined : site
  }

  /** The site's host name as the browser has confirmed it, which a proxy may have left out of Host. `undefined` if unknown. */
  get publicHostname(): string | undefined {
    const { origin, referer } = this.request.headers
    return (this.#onThisSite(origin) ?? this.#onThisSite(referer))?.hostname
  }

  /** The address of the page that made the request. `undefined` if it is unknown, or no page of this app. */
  get referer(): URL | undefined {
    const url = this.#inThisApp(this.request.headers.referer)
    if (url === undefined || url.pathname + url.search !== '/') return url
    // A Referer that was cut down to the origin makes every page pass for the home page.
    const current = webUrl(this.request.headers['hx-current-url'])
    const isCut =
      current === undefined ? mayBeCut(this.request, this.#reply) : current.pathname !== '/'
    return isCut ? undefined : url
  }

  /** The same, or else what htmx says, which names its page even where the site sends no Referer. */
  get currentUrl(): URL | undefined {
    return this.#inThisApp(this.request.headers['hx-current-url']) ?? this.referer
  }

  /** The page that is asked for. */
  ownPage(): Page {
    return { names: spellings(this, ownUrl(this)), isKnown: true }
  }

  /** The page that made the request. */
  fromPage(): Page {
    const { referer } = this
    return referer === undefined ? { names: [], isKnown: false } : pageAt(this, referer)
  }

  #onThisSite(address: unknown): URL | undefined {
    const url = webUrl(address)
    const { 'sec-fetch-site': site, origin } = this.request.headers
    const isConfirmed =
      this.fetchSite === 'same-origin' || (site === 'same-origin' && url?.origin === origin)
    const isOwn = isConfirmed || url?.host === URL.parse(`${url?.protocol}//${this.host}`)?.host
    return isOwn ? url : undefined
  }

  #inThisApp(address: unknown): URL | undefined {
    const url = this.#onThisSite(address)
    return `${url?.pathname}/`.startsWith(`${this.prefix}/`) ? url : undefined
  }
}

function isNavigation(headers: FastifyRequest['headers']): boolean {
  const { accept = '', 'sec-fetch-dest': destination, 'sec-fetch-mode': mode } = headers
  if (
    mode === 'navigate' ||
    destination === 'document' ||
    destination === 'iframe' ||
    destination === 'frame'
  ) {
    return true
  }
  // Over plain HTTP there are no Sec-Fetch headers, and under a service worker Firefox's are those of a script.
  const mayBeOne =
    (destination ?? mode) === undefined
      ? headers['x-requested-with'] !== 'XMLHttpRequest'
      : headers['upgrade-insecure-requests'] !== undefined
  return mayBeOne && accept.includes('text/html')
}

/** Whether a library's GET replaces the page. */
function isVisit({ headers, originalUrl }: FastifyRequest): boolean {
  if (headers['x-up-version'] === undefined) {
    return (
      (headers['x-turbo-request-id'] ?? headers['x-inertia'] ?? headers['hx-boosted']) !== undefined
    )
  }
  // Unpoly names a target for failure when it follows a link or a form, and not when it polls or loads a fragment.
  if (headers['x-up-fail-target'] !== undefined) return true
  return (
    ['main', ':main', '[up-main]', 'body', 'html'].includes(
      String(headers['x-up-target'] ?? 'body')
    ) && !headers.referer?.endsWith(originalUrl)
  )
}
