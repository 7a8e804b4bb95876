import type { FastifyReply } from 'fastify'
import { headersHaveLeft, peekHeaders } from '../../host/reply.js'
import { headerBytes } from './header-size.js'
import { cookiesWithPrefix } from './sent-cookies.js'

// Node adds the status line and Date to every reply, after all hooks have run.
const LEAST_UNSEEN_BYTES = 56
// With Connection, Keep-Alive, the length and a later hook's ETag, it comes to about this much.
const USUAL_UNSEEN_BYTES = 224

type Headers = Iterable<[name: string, value: string]>

interface HeaderChange {
  name: string
  before: unknown
  value: string
}

interface CookieChange {
  /** `undefined` deletes the cookie. */
  value: string | undefined
  line: string
}

/**
 * A reply's head, which is its status line and headers, and the room that is left in it.
 *
 * All that the plugin puts there goes through this class, so that it can be counted and taken back.
 * It writes Set-Cookie itself, because `reply.setCookie` would add the app's default attributes and
 * cannot take a line back.
 */
export class Head {
  readonly #reply: FastifyReply
  readonly #maxBytes: number
  /** The size of all headers, and of those that the app would have sent without us. */
  #bytes = 0
  #appBytes = 0
  #isUpgraded = false
  /** The request's cookies under the prefix that was last asked for. */
  #lastSent: { prefix: string; cookies: ReadonlyMap<string, string> } | undefined
  #cookieChanges: Map<string, CookieChange> | undefined
  #headerChanges: HeaderChange[] = []

  constructor(reply: FastifyReply, maxBytes: number) {
    this.#reply = reply
    this.#maxBytes = maxBytes
  }

  /** Whether it is too late to change a header. */
  get hasLeft(): boolean {
    return this.#isUpgraded || headersHaveLeft(this.#reply)
  }

  /**
   * The bytes that we may still add. If the app's own headers are already over the limit, no proxy
   * can be enforcing that limit, and the room has no end.
   */
  get room(): number {
    if (this.#appBytes + LEAST_UNSEEN_BYTES > this.#maxBytes) return Infinity
    return this.#maxBytes - USUAL_UNSEEN_BYTES - this.#bytes
  }

  /** Every Set-Cookie line of the reply, whoever set it. */
  get cookieLines(): string[] {
    const header = this.#reply.getHeader('set-cookie') ?? []
    return Array.isArray(header) ? header : [String(header)]
  }

  /** The connection has become a WebSocket, whose answer has none of the reply's headers. */
  markUpgraded(): void {
    this.#isUpgraded = true
  }

  /**
   * Takes the size of the app's headers. Call it while nothing of ours is among them.
   * `later` are the headers of a `Response`, which Fastify sets after the last hook.
   */
  measure(later: Headers): void {
    this.#bytes = this.#currentBytes(later)
    this.#appBytes = this.#bytes
  }

  /** Says that `measure` has counted bytes as the app's which are there only because of us. */
  countAsOurs(bytes: number): void {
    this.#appBytes -= bytes
  }

  /** Whether others have added more since `measure` than there was room for. */
  isOverfull(later: Headers): boolean {
    const added = this.#currentBytes(later) - this.#bytes
    return added > Math.max(this.room, 0)
  }

  setHeader(name: string, value: string): void {
    const before = this.#reply.getHeader(name)
    this.#headerChanges.push({ name, before, value })
    this.#write(name, before, value)
  }

  /** Takes back our cookies, and those of our headers that no hook has changed since. */
  revert(): void {
    const newestFirst = this.#headerChanges.toReversed()
    this.#headerChanges = []
    for (const { name, before, value } of newestFirst) {
      if (this.#reply.getHeader(name) === value) this.#write(name, value, before)
    }
    for (const { line } of this.#cookieChanges?.values() ?? []) {
      this.replaceCookieLine(line, undefined)
    }
    this.#cookieChanges = undefined
  }

  /** The cookies whose names start with `prefix`, as the browser will have them after the reply. */
  listCookies(prefix: string): ReadonlyMap<string, string> {
    if (this.#lastSent?.prefix !== prefix) {
      const cookies = cookiesWithPrefix(this.#reply.request.headers.cookie ?? '', prefix)
      this.#lastSent = { prefix, cookies }
    }
    if (this.#cookieChanges === undefined) return this.#lastSent.cookies

    const cookies = new Map(this.#lastSent.cookies)
    for (const [name, { value }] of this.#cookieChanges) {
      if (value === undefined) cookies.delete(name)
      else if (name.startsWith(prefix)) cookies.set(name, value)
    }
    return cookies
  }

  /** Whether we have set or deleted this cookie in this reply. */
  changesCookie(name: string): boolean {
    return this.#cookieChanges?.has(name) ?? false
  }

  /** `name` and `value` must need no escaping. `expires` is in milliseconds since the epoch. */
  setCookie(name: string, value: string, expires: number, attributes: string): void {
    this.#changeCookie(name, { value, line: toCookieLine(name, value, expires, attributes) })
  }

  /** Answers whether there was room for the line that deletes the cookie. */
  deleteCookie(name: string, attributes: string): boolean {
    const line = toCookieLine(name, '', 0, attributes)
    const fits = this.changesCookie(name) || headerBytes('set-cookie', line) <= this.room
    if (fits) this.#changeCookie(name, { value: undefined, line })
    return fits
  }

  /** Takes out the Set-Cookie line `outdated`, and adds `line`. Either may be `undefined`. */
  replaceCookieLine(outdated: string | undefined, line: string | undefined): void {
    const before = this.cookieLines
    const lines = before.filter(each => each !== outdated)
    if (line !== undefined) lines.push(line)
    // One line is a string, as @fastify/cookie leaves it. Behind a load balancer,
    // @fastify/aws-lambda would leave an array out of the answer's `headers`.
    this.#write('set-cookie', before, lines.length > 1 ? lines : lines[0])
  }

  #currentBytes(later: Headers): number {
    const headers = peekHeaders(this.#reply)
    let bytes = 0
    for (const name in headers) bytes += headerBytes(name, headers[name])
    for (const [name, value] of later) bytes += headerBytes(name, value)
    return bytes
  }

  #changeCookie(name: string, change: CookieChange): void {
    this.#cookieChanges ??= new Map()
    const earlier = this.#cookieChanges.get(name)
    if (earlier === undefined) this.#addCookieLine(change.line)
    else this.replaceCookieLine(earlier.line, change.line)
    this.#cookieChanges.set(name, change)
  }

  /** Removing a header makes the reply's headers a slow kind of object in V8, so this only adds. */
  #addCookieLine(line: string): void {
    // Fastify's header would hide the lines that were set on the raw response.
    if (this.#reply.raw.hasHeader('set-cookie')) return this.replaceCookieLine(undefined, line)
    this.#bytes += headerBytes('set-cookie', line)
    this.#reply.header('set-cookie', line)
  }

  #write(name: string, before: unknown, value: unknown): void {
    this.#bytes += headerBytes(name, value) - headerBytes(name, before)
    // For Set-Cookie, Fastify would add to the lines that are there rather than replace them.
    if (value === undefined || name === 'set-cookie') this.#reply.removeHeader(name)
    if (value !== undefined) this.#reply.header(name, value)
  }
}

export function toCookieLine(
  name: string,
  value: string,
  expires: number,
  attributes: string
): string {
  const seconds = Math.max(Math.ceil((expires - Date.now()) / 1000), 0)
  return `${name}=${value}; Max-Age=${seconds}${attributes}`
}
