import type { Client } from '../client/client.js'
import { ownUrl, webUrl } from '../http/url.js'
import { Kind, NO_PAGE, UNKNOWN_PAGE, toDigest, type Ticket } from './ticket.js'

const NO_PAGE_LOAD = 'this request is no page load'
const OTHER_PAGE = 'it is for another page. If a proxy strips a prefix from the path, set basePath'
const MAY_BE_POLL =
  "its page is unknown, and this may be Inertia's poll in another tab. " +
  "For router.reload to get it, set the Referrer-Policy 'same-origin'"

/** Decides which tickets are meant for one request. */
export class TicketCheck {
  readonly #client: Client
  /** The digests of the page that is asked for, and of the page that made the request. */
  readonly #here: string[]
  readonly #from: string[]
  readonly #isFromKnownPage: boolean

  constructor(client: Client) {
    const fromPage = client.fromPage()
    this.#client = client
    this.#here = client.ownPage().names.map(toDigest)
    this.#from = fromPage.names.map(toDigest)
    this.#isFromKnownPage = fromPage.isKnown
  }

  /** Why the ticket is not for this request, in words for the log. `undefined` if it is. */
  reasonAgainst(ticket: Ticket): string | undefined {
    const client = this.#client
    if (client.request.method === 'HEAD') return 'this is a HEAD request'

    switch (ticket.kind) {
      case Kind.turboRequest: {
        const isSameRequest = ticket.digest === toDigest(String(client.turboRequestId))
        return isSameRequest ? undefined : "it is for another of Turbo's requests"
      }
      case Kind.addressByScript:
        return this.#againstAddress(ticket)
      case Kind.address:
        // A client that is no browser follows a redirect with a request of no particular kind.
        return client.loadsPage || !client.isBrowser ? this.#againstAddress(ticket) : NO_PAGE_LOAD
      case Kind.returning:
        if (!client.loadsPage) return NO_PAGE_LOAD
        return this.#mayBeReturn(ticket) ? undefined : 'it is for the return from another site'
      default:
        return this.#againstNextPage(ticket)
    }
  }

  #againstAddress({ digest }: Ticket): string | undefined {
    return this.#here.includes(digest) ? undefined : OTHER_PAGE
  }

  #againstNextPage(ticket: Ticket): string | undefined {
    const client = this.#client
    if (!client.loadsPage) return NO_PAGE_LOAD
    if (this.#here.includes(ticket.digest)) return undefined
    if (ticket.kind === Kind.passedOn && client.isFrame) return 'this request loads a frame'

    // What follows gives a request the benefit of the doubt. A poll must not get that, since it
    // would take the messages of every other tab.
    const mayBeForUs = ticket.digest === UNKNOWN_PAGE || this.#mayComeFrom(ticket)
    if (!mayBeForUs) return OTHER_PAGE
    return client.mayBePoll ? MAY_BE_POLL : undefined
  }

  /** Whether the tab may have just left the ticket's page. */
  #mayComeFrom({ kind, digest }: Ticket): boolean {
    const client = this.#client
    if (this.#repeatsOldReferer()) {
      // If a proxy sets the policy `origin`, every page has passed for the home page. The reloaded
      // page may be that one, if it was first opened from the address bar.
      const homePage = toDigest(`${ownUrl(client).hostname}/?`)
      return client.sentReferer === undefined && digest === homePage
    }

    if (this.#from.length === 0) {
      // The page has not said which it is, so it may be any page of this site.
      const isPrefetchByBrowser = client.isProbe && client.sentFetchSite === 'none'
      return client.sentFetchSite === 'same-origin' || isPrefetchByBrowser
    }
    if (this.#from.includes(digest)) return true
    // The page may have changed its address since it passed the ticket on.
    return kind === Kind.passedOn && !this.#isFromKnownPage
  }

  /**
   * A tab that reloads repeats the Referer that it first came with, so it has not just left that
   * page. A Referer of `/` is an exception, since it may be all that the site says of any page.
   */
  #repeatsOldReferer(): boolean {
    const { isReload, sentReferer } = this.#client
    return isReload && webUrl(sentReferer)?.pathname !== '/'
  }

  #mayBeReturn({ digest }: Ticket): boolean {
    switch (this.#client.fetchSite) {
      case 'cross-site':
      case 'same-site':
        return true
      case 'none':
        // The way began in the address bar, and has gone out and back by redirects alone.
        return digest === toDigest(NO_PAGE)
      case undefined:
        // Without that header, only a link from another of our pages is known not to be the return.
        return this.#from.length === 0 || this.#from.includes(digest)
      default:
        return false
    }
  }
}
