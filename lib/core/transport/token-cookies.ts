import type { CookieOptions } from '../http/cookie-options.js'
import { NamePool } from '../http/name-pool.js'
import { sendsCookie } from '../http/sent-cookies.js'
import type { RequestContext } from '../session/context.js'
import { TicketCheck } from './ticket-check.js'
import {
  Kind,
  formatTickets,
  parseTickets,
  toDigest,
  type Recipient,
  type Ticket
} from './ticket.js'

/** A token that came with a request. */
export interface Received {
  token: string
  /** It was waiting for a later page, and did not come by this request's own redirect or link. */
  waited: boolean
}

/** One token cookie, with the tickets in it that have not expired. */
interface TokenCookie {
  name: string
  tickets: Ticket[]
}

// These two limits hold an entry point's token cookies under 1.5 kB.
const NAMES = 16
const TICKETS_PER_NAME = 2

/** The cookies that hold one entry point's tickets. */
export class TokenCookies {
  readonly #prefix: string
  readonly #names: NamePool<string>
  readonly #options: CookieOptions

  constructor(paramName: string, options: CookieOptions) {
    const prefix = `${paramName}.`
    const names = Array.from({ length: NAMES }, (_, index) => prefix + index.toString(16))
    this.#prefix = prefix
    this.#names = new NamePool(names)
    this.#options = options
  }

  /** The tokens that are meant for this request, oldest first. */
  receive(context: RequestContext): Received[] {
    if (!sendsCookie(context.request, this.#prefix)) return []

    const check = new TicketCheck(context.client)
    const accepted: Ticket[] = []
    const reasons = new Set<string>()
    for (const ticket of this.#read(context).flatMap(cookie => cookie.tickets)) {
      const reason = check.reasonAgainst(ticket)
      if (reason === undefined) accepted.push(ticket)
      else reasons.add(reason)
    }
    for (const reason of reasons) {
      context.reply.log.debug(`A waiting message was passed over: ${reason}`)
    }

    accepted.sort((a, b) => a.expires - b.expires)
    return accepted.map(({ kind, token }) => ({
      token,
      waited: kind === Kind.nextPage || kind === Kind.passedOn
    }))
  }

  /** Removes the tickets of these tokens. */
  withdraw(context: RequestContext, tokens: readonly string[]): void {
    if (!sendsCookie(context.request, this.#prefix)) return
    for (const { name, tickets } of this.#read(context)) {
      const left = tickets.filter(({ token }) => !tokens.includes(token))
      if (left.length < tickets.length) this.#write(context, name, left)
    }
  }

  add(context: RequestContext, token: string, { kind, subject, lifetimeMs }: Recipient): void {
    const cookies = this.#read(context)
    const digest = toDigest(subject)
    const forSameRecipient = cookies
      .flatMap(cookie => cookie.tickets)
      .filter(other => other.kind === kind && other.digest === digest)
    const expires = distinctExpiry(Date.now() + lifetimeMs, forSameRecipient)

    const ticketsUnder = (name: string): Ticket[] =>
      cookies.flatMap(cookie => (cookie.name === name ? cookie.tickets : []))
    const name = this.#names.pick(each => costOfAdding(ticketsUnder(each)))
    const tickets = [...ticketsUnder(name), { kind, token, digest, expires }]
    this.#write(context, name, tickets.slice(-TICKETS_PER_NAME))
  }

  #read({ head }: RequestContext): TokenCookie[] {
    const values = head.listCookies(this.#prefix)
    const now = Date.now()
    const cookies: TokenCookie[] = []
    for (const name of this.#names.items) {
      const value = values.get(name)
      if (value === undefined) continue
      const tickets = parseTickets(value, TICKETS_PER_NAME).filter(({ expires }) => expires > now)
      cookies.push({ name, tickets })
    }
    return cookies
  }

  #write(context: RequestContext, name: string, tickets: Ticket[]): void {
    const attributes = context.cookieAttributes(this.#options)
    if (tickets.length === 0) {
      context.head.deleteCookie(name, attributes)
      return
    }
    const lastExpiry = Math.max(...tickets.map(({ expires }) => expires))
    context.head.setCookie(name, formatTickets(tickets), lastExpiry, attributes)
  }
}

/**
 * The emptiest cookie costs least. If all are full, it is the one whose oldest ticket ends first.
 */
function costOfAdding(tickets: Ticket[]): number {
  const oldest = tickets.at(-TICKETS_PER_NAME)
  return oldest === undefined ? tickets.length : oldest.expires
}

/**
 * The expiry also puts the calls of one page in order. Two calls within a millisecond would get the
 * same one, so a new ticket's is moved behind any that are at it or just after it.
 */
function distinctExpiry(wanted: number, others: Ticket[]): number {
  const maxTickets = NAMES * TICKETS_PER_NAME
  let expires = wanted
  for (const other of others) {
    const isInTheWay = other.expires >= expires && other.expires < expires + maxTickets
    if (isInTheWay) expires = other.expires + 1
  }
  return expires
}
