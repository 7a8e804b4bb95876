import type { FastifyReply } from 'fastify'
import { isRecord } from '../base/guards.js'
import type { Rule } from '../base/options.js'

/** Attributes of the plugin's own cookies. Each follows the cookie of `@fastify/session` unless it is given. */
export interface CookieOptions {
  domain?: string
  /** Without a session cookie to follow, `'/'`. */
  path?: string
  /** Without a session cookie to follow, `'lax'`. */
  sameSite?: 'lax' | 'strict' | 'none' | boolean
  /** Without a session cookie to follow, `'auto'`: secure over HTTPS. */
  secure?: boolean | 'auto'
  partitioned?: boolean
}

const attributeChecks: Record<string, (value: unknown) => boolean> = {
  domain: value => typeof value === 'string' && /^\.?[a-z\d]([a-z\d-]{0,61}[a-z\d])?(\.[a-z\d]([a-z\d-]{0,61}[a-z\d])?)*$/i.test(value),
  path: value => typeof value === 'string' && /^\/[!-:=-~]*$/.test(value),
  sameSite: value => typeof value === 'boolean' || value === 'lax' || value === 'strict' || value === 'none',
  secure: value => typeof value === 'boolean' || value === 'auto',
  partitioned: value => typeof value === 'boolean'
}

export const cookieRule: Rule<CookieOptions> = {
  fallback: {},
  expected: "an object with any of domain, path (from '/'), sameSite ('lax', 'strict' or 'none'), secure (true, false or 'auto') and partitioned",
  accepts: value => isRecord(value) &&
    Object.entries(value).every(([name, given]) => Object.hasOwn(attributeChecks, name) && (given === undefined || attributeChecks[name]!(given)))
}

// @fastify/cookie is an optional peer, so its types cannot be imported.
interface CookiePlugin {
  serializeCookie (name: string, value: string, options: object): string
}

interface Change {
  /** `undefined` deletes the cookie. */
  value: string | undefined
  /** Its Set-Cookie line. */
  line: string
}

/** Most apps have one set of attributes, and checking and writing them is the dearest part of a cookie. */
let lastAttributes: CookieOptions & { text: string } = { text: '' }

/**
 * The plugin's own cookies in one request and its reply. It writes Set-Cookie itself, because `reply.setCookie`
 * would add the app's defaults, such as a signature, and cannot take a line back when the reply turns into an error.
 */
export class Cookies {
  readonly #reply: FastifyReply
  readonly #plugin: CookiePlugin
  readonly #sessionAttributes: () => CookieOptions | undefined
  readonly #changes = new Map<string, Change>()

  constructor (reply: FastifyReply, sessionAttributes: () => CookieOptions | undefined) {
    this.#reply = reply
    this.#plugin = reply.server as unknown as CookiePlugin
    this.#sessionAttributes = sessionAttributes
  }

  /** The cookies whose names start with `prefix`, as the browser will have them after this reply. */
  list (prefix: string): Map<string, string> {
    const found = new Map<string, string>()
    // Not request.cookies: the app may have told @fastify/cookie to parse later, or never. Our values need no decoding.
    const header = this.#reply.request.headers.cookie ?? ''
    for (const text of header.includes(prefix) ? header.split(';') : []) {
      const pair = text.trim()
      const equals = pair.indexOf('=')
      const name = pair.slice(0, equals)
      // Of two with one name, a browser sends the more specific first.
      if (equals !== -1 && name.startsWith(prefix) && !found.has(name)) found.set(name, pair.slice(equals + 1))
    }
    for (const [name, { value }] of this.#changes) {
      if (value === undefined) found.delete(name)
      else if (name.startsWith(prefix)) found.set(name, value)
    }
    return found
  }

  /** Whether this reply sets or deletes the cookie. */
  isChanged (name: string): boolean {
    return this.#changes.has(name)
  }

  /** `name` and `value` must need no escaping. `expires` is in milliseconds since the epoch. */
  set (name: string, value: string, expires: number, options: CookieOptions): void {
    this.#change(name, { value, line: this.#toLine(name, value, Math.ceil((expires - Date.now()) / 1000), options) })
  }

  delete (name: string, options: CookieOptions): void {
    this.#change(name, { value: undefined, line: this.#toLine(name, '', 0, options) })
  }

  /** Takes back this reply's changes to the cookies whose names start with `prefix`. */
  revert (prefix: string): void {
    for (const name of this.#changes.keys()) {
      if (name.startsWith(prefix)) this.#change(name, undefined)
    }
  }

  #change (name: string, change: Change | undefined): void {
    const reply = this.#reply
    const outdated = this.#changes.get(name)?.line
    const earlier = setCookieLines(reply)
    const lines = earlier.filter(line => line !== outdated)
    if (change === undefined) {
      this.#changes.delete(name)
    } else {
      this.#changes.set(name, change)
      lines.push(change.line)
    }
    if (earlier.length > 0) reply.removeHeader('set-cookie')
    if (lines.length > 0) reply.header('set-cookie', lines)
  }

  #toLine (name: string, value: string, maxAge: number, given: CookieOptions): string {
    const session = this.#sessionAttributes()
    const domain = given.domain ?? session?.domain
    const path = given.path ?? session?.path ?? '/'
    const sameSite = given.sameSite ?? session?.sameSite ?? 'lax'
    const partitioned = given.partitioned ?? session?.partitioned
    // Browsers refuse these two kinds of cookie unless they are secure.
    const wanted = given.secure ?? (sameSite === 'none' || partitioned === true || (session?.secure ?? 'auto'))
    const secure = wanted === 'auto' ? this.#reply.request.protocol === 'https' : wanted

    const last = lastAttributes
    if (last.domain !== domain || last.path !== path || last.sameSite !== sameSite || last.partitioned !== partitioned || last.secure !== secure) {
      const attributes = { domain, path, sameSite, partitioned, secure }
      lastAttributes = { ...attributes, text: this.#plugin.serializeCookie('n', '', { ...attributes, httpOnly: true }).slice('n='.length) }
    }
    return `${name}=${value}; Max-Age=${maxAge}${lastAttributes.text}`
  }
}

/** Whether the reply already deletes a cookie of that name. */
export function clearsCookie (reply: FastifyReply, name: string): boolean {
  return setCookieLines(reply).some(line => line.startsWith(`${name}=;`))
}

function setCookieLines (reply: FastifyReply): string[] {
  const header = reply.getHeader('set-cookie') ?? []
  return Array.isArray(header) ? header : [String(header)]
}
