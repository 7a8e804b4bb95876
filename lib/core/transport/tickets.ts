// The token in a short-lived cookie, for when no URL can take it to the next page. Every tab sends the cookie, so a ticket says whom it is for.
import { shortHash } from '../../base/helpers.js'
import { isToken } from '../batch/values.js'
import type { Client } from '../client/client.js'
import type { CookieOptions } from '../http/cookie-options.js'
import { NamePool, sendsCookie } from '../http/head.js'
import { ownUrl, webUrl } from '../http/url.js'
import type { RequestContext } from '../session/context.js'

/** The letters are what the cookie holds. */
export const Kind = {
  /** The next page load of or from a page; any page load if the page is unknown. */
  nextPage: 'n',
  /** The same, for what a page has left unread. That page's own frames are passed over. */
  passedOn: 'p',
  /** The next page load that comes from another site. The subject is the page that left. */
  returning: 'r',
  /** The request with a Turbo request id. */
  turboRequest: 't',
  /** The next page load of an address. */
  address: 'a',
  /** The same, or a script's request for it: the redirect went to a script. */
  addressByScript: 's'
} as const

/** The subject of a returning ticket whose way out began in the address bar. */
export const NO_PAGE = 'none'

export interface Recipient {
  kind: (typeof Kind)[keyof typeof Kind]
  /** A page's name or a request id; `undefined` for a page that is unknown. */
  subject: string | undefined
  lifetimeMs: number
}

/** A token that came with a request. */
export interface Received {
  token: string
  /** It was waiting for any later page, and did not come by this request's own redirects or link. */
  waited: boolean
}

/** In the cookie: `kind.token.digest.expiry`, joined by `~`. */
interface Ticket {
  kind: string
  token: string
  digest: string
  expires: number
}

// These two hold the token cookies under 1.5 kB.
const NAMES = 16
const TICKETS_PER_NAME = 2

export class TokenCookies {
  readonly prefix: string
  readonly #pool: NamePool
  readonly #options: CookieOptions

  constructor(paramName: string, options: CookieOptions) {
    this.prefix = `${paramName}.`
    this.#pool = new NamePool(
      Array.from({ length: NAMES }, (_, index) => this.prefix + index.toString(16))
    )
    this.#options = options
  }

  /** The tokens that are meant for this request, oldest first. */
  receive(context: RequestContext): Received[] {
    if (!sendsCookie(context.reply, this.prefix)) return []
    const whyNot = recipientTest(context.client)
    const reasons = new Set<string | undefined>()
    const mine = Array.from(this.#read(context).values())
      .flat()
      .filter(ticket => {
        const reason = whyNot(ticket)
        reasons.add(reason)
        return reason === undefined
      })
    for (const reason of reasons) {
      if (reason !== undefined) {
        context.reply.log.debug(`A waiting message was passed over: ${reason}`)
      }
    }
    return mine
      .sort((a, b) => a.expires - b.expires)
      .map(({ kind, token }) => ({
        token,
        waited: kind === Kind.nextPage || kind === Kind.passedOn
      }))
  }

  withdraw(context: RequestContext, tokens: readonly string[]): void {
    if (!sendsCookie(context.reply, this.prefix)) return
    for (const [name, tickets] of this.#read(context)) {
      const left = tickets.filter(({ token }) => !tokens.includes(token))
      if (left.length < tickets.length) this.#write(context, name, left)
    }
  }

  add(context: RequestContext, token: string, { kind, subject, lifetimeMs }: Recipient): void {
    const byName = this.#read(context)
    const digest = toDigest(subject)
    // The expiry also orders the calls of one page, so two in one millisecond must differ.
    let expires = Date.now() + lifetimeMs
    for (const other of Array.from(byName.values())
      .flat()
      .filter(other => other.kind === kind && other.digest === digest)) {
      if (other.expires >= expires && other.expires < expires + NAMES * TICKETS_PER_NAME) {
        expires = other.expires + 1
      }
    }

    // The emptiest name; if all are full, the one with the ticket that ends first.
    const name = this.#pool.pick(each =>
      byName.get(each)!.length < TICKETS_PER_NAME
        ? byName.get(each)!.length
        : byName.get(each)![0]!.expires
    )
    this.#write(
      context,
      name,
      [...byName.get(name)!, { kind, token, digest, expires }].slice(-TICKETS_PER_NAME)
    )
  }

  /** The live tickets under each name. */
  #read({ head }: RequestContext): Map<string, Ticket[]> {
    const cookies = head.listCookies(this.prefix)
    const now = Date.now()
    return new Map(
      this.#pool.names.map(name => [
        name,
        parseTickets(cookies.get(name)).filter(({ expires }) => expires > now)
      ])
    )
  }

  #write(context: RequestContext, name: string, tickets: Ticket[]): void {
    const attributes = context.cookieAttributes(this.#options)
    const value = tickets
      .map(({ kind, token, digest, expires }) =>
        [kind, token, digest, expires.toString(36)].join('.')
      )
      .join('~')
    if (value === '') context.head.deleteCookie(name, attributes)
    else {
      context.head.setCookie(
        name,
        value,
        Math.max(...tickets.map(({ expires }) => expires)),
        attributes
      )
    }
  }
}

function parseTickets(value: string | undefined): Ticket[] {
  return (value?.split('~', TICKETS_PER_NAME) ?? []).flatMap(text => {
    const [, kind, token, digest, expires] =
      /^([a-z])\.([\w-]+)\.([\w-]{0,8})\.([\da-z]{1,10})$/.exec(text) ?? []
    return isToken(token)
      ? { kind: kind!, token, digest: digest!, expires: parseInt(expires!, 36) }
      : []
  })
}

/** The cookie holds a subject as a short hash, so that a long URL cannot make it grow. */
function toDigest(subject: string | undefined): string {
  return subject === undefined ? '' : shortHash(subject, 8)
}

/** Builds the test of a ticket. It gives the reason why this request is not the recipient, or `undefined` if it is. */
function recipientTest(client: Client): (ticket: Ticket) => string | undefined {
  const { headers, method } = client.request
  const site = headers['sec-fetch-site']
  const here = client.ownPage().names.map(toDigest)
  const fromPage = client.fromPage()
  const from = fromPage.names.map(toDigest)
  // A tab that reloads repeats the Referer that it first came with, so it has not just left that page.
  // But a Referer that is only an origin may be all that the site tells of any page, the reloaded one too.
  const reloads =
    method === 'GET' &&
    headers['cache-control'] === 'max-age=0' &&
    webUrl(headers.referer)?.pathname !== '/'

  function mayComeFrom({ kind, digest }: Ticket): boolean {
    if (reloads) {
      return headers.referer === undefined && digest === toDigest(`${ownUrl(client).hostname}/?`)
    }
    if (from.length === 0) return site === 'same-origin' || (client.isProbe && site === 'none')
    return from.includes(digest) || (kind === Kind.passedOn && !fromPage.isKnown)
  }

  function mayReturn(digest: string): boolean {
    // Without Sec-Fetch-Site, only a link from another of our pages is known not to be the way back.
    if (client.fetchSite === undefined) return from.length === 0 || from.includes(digest)
    return (
      site === 'cross-site' ||
      site === 'same-site' ||
      (site === 'none' && digest === toDigest(NO_PAGE))
    )
  }

  return ticket => {
    const { kind, digest } = ticket
    if (method === 'HEAD') return 'this is a HEAD request'
    if (kind === Kind.turboRequest) {
      return digest === toDigest(String(headers['x-turbo-request-id']))
        ? undefined
        : "it is for another of Turbo's requests"
    }
    const isAddressed = kind === Kind.address || kind === Kind.addressByScript
    if (!client.loadsPage && kind !== Kind.addressByScript && !(isAddressed && !client.isBrowser)) {
      return 'this request is no page load'
    }
    if (kind === Kind.returning) {
      return mayReturn(digest) ? undefined : 'it is for the return from another site'
    }
    if (here.includes(digest)) return undefined
    if (kind === Kind.passedOn && client.isFrame) return 'this request loads a frame'
    return !isAddressed && (digest === '' || mayComeFrom(ticket))
      ? undefined
      : 'it is for another page. If a proxy strips a prefix from the path, set basePath'
  }
}
