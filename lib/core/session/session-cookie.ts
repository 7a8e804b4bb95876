import { parseSetCookie } from 'cookie'
import type { FastifyRequest } from 'fastify'
import {
  beginProbe,
  endProbe,
  isProbed,
  ownCookieOptionsOf,
  type CookieSession,
  type CookieSessionDecorators,
  type SessionData
} from '../../host/cookie-session.js'
import { cookiesOf, sessionOf } from '../../host/request-session.js'
import type { CookieOptions } from '../http/cookie-options.js'
import type { Head } from '../http/head.js'

/**
 * The cookie of @fastify/secure-session. The plugin keeps its options to itself, so we learn the
 * cookie's name and attributes from the first Set-Cookie line that it writes.
 */
export class SessionCookie {
  /** `undefined` until they are learnt. */
  attributes: CookieOptions | undefined

  readonly #app: CookieSessionDecorators
  #name: string | undefined
  // If we cannot find the session's Set-Cookie line, we cannot remove it either. Probing again
  // would then add a needless cookie to every reply, so we probe only once.
  #hasProbed = false

  constructor(app: CookieSessionDecorators) {
    this.#app = app
  }

  /** While the attributes are unknown, has the plugin write its line. Call this at `send`. */
  probe(request: FastifyRequest): void {
    if (this.attributes !== undefined || this.#hasProbed) return
    const session = sessionOf<CookieSession>(request)
    // A changed session gets a line anyway, and one with options of its own would mislead us.
    if (session === null || session.changed) return
    if (ownCookieOptionsOf(session) === undefined) beginProbe(session)
  }

  /**
   * Leaves at most one Set-Cookie line for the session in the reply, and returns that line.
   * Call this for a changed session, after the plugin's `onSend` hook.
   */
  keepOneLine(request: FastifyRequest, head: Head): string | undefined {
    const session = sessionOf<CookieSession>(request) as CookieSession
    if (this.attributes === undefined) this.#learn(request, session, head)
    if (isProbed(session)) {
      this.#hasProbed = true
      endProbe(session)
    }

    // A line that only a probe has caused is needless. And when a reply turns into an error, the
    // hooks run again and add a second line, which makes the first one needless.
    const lines = head.cookieLines.filter(line => this.#setsSession(line))
    const needed = session.changed ? lines.pop() : undefined
    for (const needless of lines) head.replaceCookieLine(needless, undefined)
    return needed
  }

  /** Whether the reply also has a line that deletes the session's cookie. */
  isCleared(head: Head): boolean {
    return head.cookieLines.some(line => line.startsWith(`${this.#name}=;`))
  }

  /** The session's `line`, with `data` in place of what it holds. */
  rewriteLine(line: string, data: SessionData): string {
    const session = this.#app.createSecureSession({ ...data })
    const encoded = this.#app.encodeSecureSession(session, 'session')
    return line.replace(/=[^;]*/, oldValue => {
      // Base64 has no dots, so a dot marks a signature.
      const value = oldValue.includes('.') ? this.#app.signCookie(encoded) : encoded
      return `=${encodeURIComponent(value)}`
    })
  }

  /** The session as the browser sent it. */
  sentData(request: FastifyRequest): SessionData {
    const value = Object(cookiesOf(request))[String(this.#name)]
    return this.#decode(request, value) ?? {}
  }

  #setsSession(line: string): boolean {
    return line.startsWith(`${this.#name}=`) && !line.startsWith(`${this.#name}=;`)
  }

  /** The session's line is the one that decrypts to the session's data. */
  #learn(request: FastifyRequest, session: CookieSession, head: Head): void {
    const json = JSON.stringify(session.data())
    const [match, ...otherMatches] = head.cookieLines
      .map(line => parseSetCookie(line))
      .filter(({ value }) => JSON.stringify(this.#decode(request, value)) === json)
    // Another session of the app may have the same key and, for now, the same data.
    if (match === undefined || otherMatches.length > 0) return

    const { name, domain, path, sameSite, secure, partitioned } = match
    this.#name = name
    if (ownCookieOptionsOf(session) === undefined) {
      this.attributes = { domain, path, sameSite, secure, partitioned }
    }
  }

  #decode(request: FastifyRequest, value = ''): SessionData | undefined {
    const [withoutSignature = ''] = value.split('.', 1)
    return this.#app.decodeSecureSession(withoutSignature, request.log, 'session')?.data()
  }
}
