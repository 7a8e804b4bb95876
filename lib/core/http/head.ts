import { parseCookie } from 'cookie'
import type { FastifyReply } from 'fastify'

/** What nginx takes with its default buffers. It answers 502 to a larger head. */
export const DEFAULT_MAX_HEADER_BYTES = 4096
/** Browsers refuse a larger one. */
export const MAX_COOKIE_BYTES = 4096

// Node adds the status line and Date to every head. With Connection, Keep-Alive, the length and a later hook's ETag, it is about this much.
const LEAST_UNSEEN_BYTES = 56
const UNSEEN_BYTES = 224

interface CookieChange {
  /** `undefined` deletes the cookie. */
  value: string | undefined
  line: string
}

/**
 * A reply's head, and the room that is left in it. All that the plugin puts there goes through this class.
 * It writes Set-Cookie itself, because `reply.setCookie` would add the app's defaults and cannot take a line back.
 */
export class Head {
  /** The size of the app's own headers. */
  appBytes = 0

  readonly #reply: FastifyReply
  readonly #maxBytes: number
  #bytes = 0
  #sent: Array<[string, string | undefined]> | undefined
  #cookies: Map<string, CookieChange> | undefined
  readonly #replaced: Array<{ name: string; before: unknown; value: string }> = []

  constructor(reply: FastifyReply, maxBytes: number) {
    this.#reply = reply
    this.#maxBytes = maxBytes
  }

  /** An app whose own head is over the bound is behind no such proxy. Only the limit of one cookie is left then. */
  get room(): number {
    return this.appBytes + LEAST_UNSEEN_BYTES > this.#maxBytes
      ? Infinity
      : this.#maxBytes - UNSEEN_BYTES - this.#bytes
  }

  /** Call while nothing of ours is in the head. `later` are the headers of a `Response`, which Fastify sets after the last hook. */
  measure(later: Iterable<[string, string]>): void {
    this.#bytes = this.appBytes = this.#size(later)
  }

  /** Whether others have since added more than there was room for. */
  isOverfull(later: Iterable<[string, string]>): boolean {
    return this.#size(later) - this.#bytes > Math.max(this.room, 0)
  }

  setHeader(name: string, value: string): void {
    const before = this.#reply.getHeader(name)
    this.#replaced.unshift({ name, before, value })
    this.#write(name, before, value)
  }

  /** Takes back our cookies, and our headers where no hook has changed them since. */
  revert(): void {
    for (const { name, before, value } of this.#replaced.splice(0)) {
      if (this.#reply.getHeader(name) === value) this.#write(name, value, before)
    }
    for (const { line } of this.#cookies?.values() ?? []) this.replaceLine(line, undefined)
    this.#cookies = undefined
  }

  /** The cookies whose names start with `prefix`, as the browser will have them after this reply. */
  listCookies(prefix: string): Map<string, string> {
    const found = new Map<string, string>()
    if (sendsCookie(this.#reply, prefix)) {
      // Not request.cookies: the app may have told @fastify/cookie to parse later, or never. Our values need no decoding.
      this.#sent ??= Object.entries(
        parseCookie(this.#reply.request.headers.cookie!, { decode: value => value })
      )
      for (const [name, value] of this.#sent) if (name.startsWith(prefix)) found.set(name, value!)
    }
    for (const [name, { value }] of this.#cookies ?? []) {
      if (value === undefined) found.delete(name)
      else if (name.startsWith(prefix)) found.set(name, value)
    }
    return found
  }

  changesCookie(name: string): boolean {
    return this.#cookies?.has(name) ?? false
  }

  /** `name` and `value` must need no escaping. `expires` is in milliseconds since the epoch. */
  setCookie(name: string, value: string, expires: number, attributes: string): void {
    this.#changeCookie(name, { value, line: toLine(name, value, expires, attributes) })
  }

  /** Answers whether there was room to. */
  deleteCookie(name: string, attributes: string): boolean {
    const line = toLine(name, '', 0, attributes)
    const fits = this.changesCookie(name) || headerBytes('set-cookie', line) <= this.room
    if (fits) this.#changeCookie(name, { value: undefined, line })
    return fits
  }

  /** Every Set-Cookie line of the reply, whoever set it. */
  get lines(): string[] {
    const header = this.#reply.getHeader('set-cookie') ?? []
    return Array.isArray(header) ? header : [String(header)]
  }

  replaceLine(outdated: string | undefined, line: string | undefined): void {
    const before = this.lines
    const lines = before.filter(each => each !== outdated)
    if (line !== undefined) lines.push(line)
    this.#write('set-cookie', before, lines.length > 0 ? lines : undefined)
  }

  #size(later: Iterable<[string, string]>): number {
    const headers = this.#reply.getHeaders()
    let bytes = 0
    for (const name in headers) bytes += headerBytes(name, headers[name])
    for (const [name, value] of later) bytes += headerBytes(name, value)
    return bytes
  }

  #changeCookie(name: string, change: CookieChange): void {
    this.#cookies ??= new Map()
    this.replaceLine(this.#cookies.get(name)?.line, change.line)
    this.#cookies.set(name, change)
  }

  #write(name: string, before: unknown, value: unknown): void {
    this.#bytes += headerBytes(name, value) - headerBytes(name, before)
    // Fastify would add to the lines that Set-Cookie has.
    if (value === undefined || name === 'set-cookie') this.#reply.removeHeader(name)
    if (value !== undefined) this.#reply.header(name, value)
  }
}

/**
 * A small set of cookie names. Requests that run at once cannot see each other's cookies, so with
 * a name for each, a burst would grow the Cookie header until the server refuses every request.
 */
export class NamePool {
  readonly names: readonly string[]
  #turn = Math.floor(Math.random() * 1024)

  constructor(names: readonly string[]) {
    this.names = names
  }

  /** The name that costs least to take. Requests that run at once see the same costs, so they take turns among equals. */
  pick(costOf: (name: string, index: number) => number): string {
    const costs = this.names.map(costOf)
    const least = Math.min(...costs)
    const equals = this.names.filter((_, index) => costs[index] === least)
    return equals[this.#turn++ % equals.length]!
  }
}

export function toLine(name: string, value: string, expires: number, attributes: string): string {
  return `${name}=${value}; Max-Age=${Math.max(Math.ceil((expires - Date.now()) / 1000), 0)}${attributes}`
}

export function headerBytes(name: string, value: unknown): number {
  if (Array.isArray(value)) {
    return value.reduce((sum: number, line) => sum + headerBytes(name, line), 0)
  }
  return value === undefined ? 0 : name.length + ': \r\n'.length + String(value).length
}

/** The cheap test that most requests get no further than. */
export function sendsCookie({ request }: FastifyReply, prefix: string): boolean {
  return request.headers.cookie?.includes(prefix) ?? false
}

/** @fastify/express hides the true `headersSent` behind one of its own. */
export function headersHaveLeft({ raw }: FastifyReply): boolean {
  return Object.hasOwn(raw, 'headersSent')
    ? Reflect.get(Object.getPrototypeOf(raw), 'headersSent', raw)
    : raw.headersSent
}

/** JSON that a header can hold. */
export function toAsciiJson(value: unknown): string {
  return JSON.stringify(value).replace(
    /[^\x20-\x7e]/g,
    char => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
  )
}
