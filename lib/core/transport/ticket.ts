// When no URL can take a token to the next page, it goes into a short-lived cookie. Every tab sends
// that cookie, so the token is kept with a note of whom it is for. The two together are a ticket.
import { shortHash } from '../../base/helpers.js'
import { isToken } from '../batch/token.js'

/** Whom a ticket can be for. The letters are what the cookie holds. */
export const Kind = {
  /** The next page load of or from a page. If that page is unknown, any page load. */
  nextPage: 'n',
  /** The same, for what a page has left unread. That page's own frames are passed over. */
  passedOn: 'p',
  /** The next page load that comes from another site. The subject is the page that left. */
  returning: 'r',
  /** The request with a Turbo request id. */
  turboRequest: 't',
  /** The next page load of an address. */
  address: 'a',
  /** The same, or a script's request for that address, since the redirect went to a script. */
  addressByScript: 's'
} as const

/** The subject of a returning ticket if the way out began in the address bar, and so on no page. */
export const NO_PAGE = 'none'

/** The digest of a ticket whose page is unknown. */
export const UNKNOWN_PAGE = ''

export interface Recipient {
  kind: (typeof Kind)[keyof typeof Kind]
  /** A page's name or a request id. `undefined` for a page that is unknown. */
  subject: string | undefined
  lifetimeMs: number
}

export interface Ticket {
  kind: string
  token: string
  /** A short hash of the subject, so that a long URL cannot make the cookie grow. */
  digest: string
  expires: number
}

export function toDigest(subject: string | undefined): string {
  return subject === undefined ? UNKNOWN_PAGE : shortHash(subject, 8)
}

/** A cookie's value: each ticket as `kind.token.digest.expiry`, joined by `~`. */
export function formatTickets(tickets: Ticket[]): string {
  return tickets
    .map(({ kind, token, digest, expires }) =>
      [kind, token, digest, expires.toString(36)].join('.')
    )
    .join('~')
}

/** Reads at most `limit` tickets from a cookie's value, and skips those that are damaged. */
export function parseTickets(value: string, limit: number): Ticket[] {
  const tickets: Ticket[] = []
  for (const text of value.split('~', limit)) {
    const match = /^([a-z])\.([\w-]+)\.([\w-]{0,8})\.([\da-z]{1,10})$/.exec(text)
    const [, kind = '', token, digest = '', expiry = ''] = match ?? []
    if (isToken(token)) tickets.push({ kind, token, digest, expires: parseInt(expiry, 36) })
  }
  return tickets
}
