import { randomInt } from 'node:crypto'
import { TOKEN_LENGTH } from '../batch/token.js'
import type { CookieOptions } from '../http/cookies.js'
import type { RequestContext } from '../session/context.js'
import { Kind, recipientTest, toDigest } from './recipient.js'
import { NO_TOKENS, type Destination, type Transport } from './transport.js'

// Requests that run at once cannot see each other's cookies. With a name for each, a burst would grow
// the Cookie header until the server refuses every request. These two hold it under 1.5 kB.
const NAMES = 16
const TICKETS_PER_NAME = 2

/** A token and whom it is for. In the cookie: `kind.token.digest.expiry`, joined by `~`. */
interface Ticket {
  kind: string
  token: string
  digest: string
  expires: number
}

const TICKET = new RegExp(`^([${Object.values(Kind).join('')}])\\.([\\w-]{${TOKEN_LENGTH}})\\.([\\w-]{0,8})\\.([\\da-z]{1,10})$`)

/** The token in a short-lived cookie, for when no URL can take it to the next page. Every tab sends the cookie, so it says whom it is for. */
export class CookieTransport implements Transport {
  readonly #prefix: string
  readonly #names: string[]
  readonly #options: CookieOptions
  /** Requests that run at once see the same free names. Taking turns keeps them apart. */
  #turn = randomInt(NAMES)

  constructor (paramName: string, options: CookieOptions) {
    this.#prefix = `${paramName}.`
    this.#names = Array.from({ length: NAMES }, (_, index) => this.#prefix + index.toString(16))
    this.#options = options
  }

  receive (context: RequestContext): readonly string[] {
    if (!this.#wasSent(context)) return NO_TOKENS
    const isRecipient = recipientTest(context)
    return Array.from(this.#read(context).values()).flat()
      .filter(({ kind, digest }) => isRecipient(kind, digest))
      .sort((a, b) => a.expires - b.expires)
      .map(({ token }) => token)
  }

  clear (context: RequestContext, tokens: readonly string[]): void {
    context.cookies.revert(this.#prefix)
    if (!this.#wasSent(context)) return
    for (const [name, tickets] of this.#read(context)) {
      const left = tickets.filter(({ token }) => !tokens.includes(token))
      if (left.length < tickets.length) this.#write(context, name, left)
    }
  }

  attach (context: RequestContext, token: string, { recipients }: Destination): void {
    for (const { kind, subject, lifetimeMs } of recipients) {
      const byName = this.#read(context)
      const digest = toDigest(subject)
      // The expiry also orders the calls of one page, so two in one millisecond must differ.
      const earlier = Array.from(byName.values()).flat().filter(other => other.kind === kind && other.digest === digest)
      let expires = Date.now() + lifetimeMs
      for (const other of earlier) {
        if (other.expires >= expires && other.expires < expires + NAMES * TICKETS_PER_NAME) expires = other.expires + 1
      }

      const name = this.#takeName(byName)
      this.#write(context, name, [...byName.get(name)!, { kind, token, digest, expires }].slice(-TICKETS_PER_NAME))
    }
  }

  /** The cheap test that most requests get no further than. */
  #wasSent ({ reply }: RequestContext): boolean {
    return reply.request.headers.cookie?.includes(this.#prefix) ?? false
  }

  /** The emptiest name; if all are full, the one with the ticket that ends first. */
  #takeName (byName: Map<string, Ticket[]>): string {
    const turn = this.#turn++
    const rank = (name: string): number => {
      const tickets = byName.get(name)!
      return tickets.length < TICKETS_PER_NAME ? tickets.length : tickets[0]!.expires
    }
    return this.#names.map((_, index) => this.#names[(index + turn) % NAMES]!).reduce((best, name) => rank(name) < rank(best) ? name : best)
  }

  /** The live tickets under each name. */
  #read (context: RequestContext): Map<string, Ticket[]> {
    const cookies = context.cookies.list(this.#prefix)
    const now = Date.now()
    return new Map(this.#names.map(name => [name, parseTickets(cookies.get(name)).filter(({ expires }) => expires > now)]))
  }

  #write (context: RequestContext, name: string, tickets: Ticket[]): void {
    if (tickets.length === 0) return context.cookies.delete(name, this.#options)
    const value = tickets.map(({ kind, token, digest, expires }) => [kind, token, digest, expires.toString(36)].join('.')).join('~')
    context.cookies.set(name, value, Math.max(...tickets.map(({ expires }) => expires)), this.#options)
  }
}

function parseTickets (value: string | undefined): Ticket[] {
  return (value?.split('~', TICKETS_PER_NAME) ?? []).flatMap(text => {
    const [, kind, token, digest, expires] = TICKET.exec(text) ?? []
    return kind === undefined ? [] : { kind, token: token!, digest: digest!, expires: parseInt(expires!, 36) }
  })
}
