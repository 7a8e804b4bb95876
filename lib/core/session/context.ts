import type { FastifyReply, FastifyRequest } from 'fastify'
import { Dropped } from '../../base/errors.js'
import type { BasePath } from '../client/base-path.js'
import { Client } from '../client/client.js'
import { attributeText, type CookieOptions } from '../http/cookie-options.js'
import { Head } from '../http/head.js'
import type { Session, SessionAtStart, SessionPlugin } from './plugin.js'
import { SecureSession } from './secure-session.js'

/** What the app has said of its site. The engine's `Scope` adds the storages to this. */
export interface Site {
  sessionPlugin: SessionPlugin | undefined
  basePath: BasePath
  maxHeaderBytes: number
  hasWarnedOfFrame: boolean
}

/**
 * Whether we have written to the session or a store, which may delay the reply. With `'alone'`, the
 * app had not changed its cookie session by then, so that cookie is written only because of us.
 */
type Written = 'no' | 'yes' | 'alone'

const FRAME_WARNING =
  "fastify-deferred sets SameSite=Lax cookies, which browsers refuse in another site's frame. " +
  "For that, pass cookie: { sameSite: 'none', partitioned: true }"

/**
 * The request in hand, as the storages and the transport see it: its client, head and session.
 * It lies in this folder because the session is the topmost of the three.
 */
export class RequestContext {
  readonly reply: FastifyReply
  readonly request: FastifyRequest
  readonly site: Site
  sessionAtStart: SessionAtStart
  written: Written = 'no'
  /** Whether we have changed the session's data. Writing a batch's own record does not count. */
  hasChangedSession = false

  // Most requests have no message, and need neither of these.
  #client: Client | undefined
  #head: Head | undefined
  #hasLoggedNoRoom = false

  constructor(reply: FastifyReply, site: Site) {
    this.reply = reply
    this.request = reply.request
    this.site = site
  }

  get client(): Client {
    this.#client ??= new Client(this.request, this.reply, this.site.basePath)
    return this.#client
  }

  get head(): Head {
    this.#head ??= new Head(this.reply, this.site.maxHeaderBytes)
    return this.#head
  }

  /** The session plugin, if it is the one that keeps the whole session in a cookie. */
  get secureSession(): SecureSession | undefined {
    const { sessionPlugin } = this.site
    return sessionPlugin instanceof SecureSession ? sessionPlugin : undefined
  }

  /** The request has signed its user in or out. */
  get sessionEnded(): boolean {
    return this.site.sessionPlugin?.hasEnded(this.request, this.sessionAtStart) ?? false
  }

  /** The session as it is, if there is one. */
  session(): Session | undefined {
    return this.site.sessionPlugin?.current(this.request)
  }

  /** A session that the browser will bring back, which is started if need be. */
  openSession(): Session | undefined {
    return this.site.sessionPlugin?.open(this.request, this.sessionAtStart)
  }

  /** Call this before writing to the session or a store. */
  markWritten(place: 'session' | 'store'): void {
    if (place === 'session') this.hasChangedSession = true
    if (this.written !== 'no') return
    const isCookieUnchanged = this.secureSession?.isChanged(this.request) === false
    this.written = isCookieUnchanged ? 'alone' : 'yes'
  }

  /** The attributes for one of our cookies, as the end of its Set-Cookie line. */
  cookieAttributes(given: CookieOptions): string {
    const ofSession = this.site.sessionPlugin?.cookieAttributes(this.request, this.sessionAtStart)
    const hasDefaultSameSite = ofSession === undefined && given.sameSite === undefined
    if (hasDefaultSameSite) this.#warnIfEmbedded()
    return attributeText(given, ofSession, this.request.protocol === 'https')
  }

  /**
   * Logs, once for each request, that values were dropped for their size. Do not call it for a
   * value that is only shortened or an older batch that makes way, since those are routine.
   */
  logNoRoom(reason: string): void {
    if (!this.#hasLoggedNoRoom) this.reply.log.error(new Dropped(reason))
    this.#hasLoggedNoRoom = true
  }

  /**
   * Gives the result of `work`. If that throws, the error is logged rather than let through to the
   * app, and the result is `undefined`.
   */
  safely<Result>(work: () => Result): Result | undefined {
    try {
      return work()
    } catch (cause) {
      this.reply.log.error(new Dropped('keeping them threw an error', { cause }))
      return undefined
    }
  }

  #warnIfEmbedded(): void {
    if (this.site.hasWarnedOfFrame || !this.client.mayBeEmbedded) return
    this.request.log.warn(FRAME_WARNING)
    this.site.hasWarnedOfFrame = true
  }
}
