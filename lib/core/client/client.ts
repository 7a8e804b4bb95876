// The folder client/ holds the core's guesses about who is asking, and from which page.
// "Unknown" is always a possible answer, and the callers then do what plain flash would do.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { ownUrl, webUrl, type Base } from '../http/url.js'
import { isUnderPrefix, pathPrefixOf, type BasePath } from './base-path.js'
import { namesOf, pageAt, type Page } from './pages.js'
import { RequestKind } from './request-kind.js'
import { mayHaveOnlyOrigin } from './served.js'

/** What kind of request this is, which page it asks for, and which page made it. */
export class Client extends RequestKind implements Base {
  readonly #reply: FastifyReply | undefined
  readonly #basePath: BasePath
  #prefix: string | undefined

  constructor(request: FastifyRequest, reply?: FastifyReply, basePath: BasePath = '') {
    super(request)
    this.#reply = reply
    this.#basePath = basePath
  }

  /** The start of the browser's addresses that a proxy takes off, or `''`. */
  get prefix(): string {
    this.#prefix ??= pathPrefixOf(this.#basePath, this.request)
    return this.#prefix
  }

  get protocol(): string {
    return this.request.protocol
  }

  get host(): string {
    return this.request.host
  }

  /** The request's address as the browser has it, and so with the prefix. */
  get originalUrl(): string {
    const { originalUrl } = this.request
    return originalUrl.startsWith('/') ? this.prefix + originalUrl : originalUrl
  }

  /**
   * The site's host name as the browser has confirmed it. A proxy may have put another into Host.
   * `undefined` if it is unknown.
   */
  get publicHostname(): string | undefined {
    const { origin, referer } = this.request.headers
    const url = this.#ifOnThisSite(origin) ?? this.#ifOnThisSite(referer)
    return url?.hostname
  }

  /** The Referer header as it was sent. */
  get sentReferer(): string | undefined {
    return this.request.headers.referer
  }

  /** The address of the page that made the request, if that is a known page of this app. */
  get referer(): URL | undefined {
    const url = this.#ifInThisApp(this.sentReferer)
    if (url === undefined) return undefined
    // Under some policies the Referer is only the origin, so every page passes for the home page.
    const namesHomePage = url.pathname + url.search === '/'
    return namesHomePage && this.#mayBeOnlyOrigin() ? undefined : url
  }

  /** The same, but htmx is asked first. It names its page even where the site sends no Referer. */
  get currentUrl(): URL | undefined {
    return this.#ifInThisApp(this.request.headers['hx-current-url']) ?? this.referer
  }

  /** The page that is asked for. */
  ownPage(): Page {
    return { names: namesOf(this, ownUrl(this)), isKnown: true }
  }

  /** The page that made the request. */
  fromPage(): Page {
    const { referer } = this
    return referer === undefined ? { names: [], isKnown: false } : pageAt(this, referer)
  }

  #mayBeOnlyOrigin(): boolean {
    const htmxPage = webUrl(this.request.headers['hx-current-url'])
    if (htmxPage !== undefined) return htmxPage.pathname !== '/'
    return mayHaveOnlyOrigin(this.request, this.#reply)
  }

  #ifOnThisSite(address: unknown): URL | undefined {
    const url = webUrl(address)
    if (url === undefined) return undefined
    const hasOwnHost = url.host === URL.parse(`${url.protocol}//${this.host}`)?.host
    return hasOwnHost || this.#browserConfirms(url) ? url : undefined
  }

  /** Whether the browser says that `url` is on this site, whatever a proxy has put into Host. */
  #browserConfirms(url: URL): boolean {
    if (this.fetchSite === 'same-origin') return true
    // Where Sec-Fetch-Site cannot be believed alone, it counts if Origin agrees.
    return this.sentFetchSite === 'same-origin' && url.origin === this.request.headers.origin
  }

  #ifInThisApp(address: unknown): URL | undefined {
    const url = this.#ifOnThisSite(address)
    return url !== undefined && isUnderPrefix(url.pathname, this.prefix) ? url : undefined
  }
}
