import type { FastifyReply } from 'fastify'
import { Dropped } from '../../base/errors.js'
import type { MaybePromise } from '../../base/helpers.js'
import type { BatchListener } from '../batch/batch.js'
import { Client } from '../client/client.js'
import { attributeText, type CookieOptions } from '../http/cookie-options.js'
import { Head } from '../http/head.js'
import type { BasePath } from '../client/pages.js'
import { SecureSession } from './secure-session.js'
import type { Session, SessionPlugin } from './plugin.js'

/** What holds for all the entry points of a scope, since they share its requests and replies. */
export interface Scope {
  sessionPlugin: SessionPlugin | undefined
  basePath: BasePath
  maxHeaderBytes: number
  warnedOfFrame?: boolean
}

/** The request in hand, as the storages and the token's ways see it. `ReplyState` adds when things happen. */
export abstract class RequestContext implements BatchListener {
  readonly reply: FastifyReply
  readonly scope: Scope
  /** `request.session` as our `onRequest` hook found it. It still has the cookie's attributes after `destroy()`. */
  sessionAtStart: unknown
  /** We have written to the session or a storage, which may delay the reply. */
  wrote = false
  /** The app had not changed its cookie session by then, so the cookie is written only because of us. */
  wroteAlone = false

  #client: Client | undefined
  #head: Head | undefined
  #handlerTimeout: number | undefined
  #loggedNoRoom = false

  constructor(reply: FastifyReply, scope: Scope) {
    this.reply = reply
    this.scope = scope
  }

  abstract batchChanged(): void
  /** A storage call that the reply has to wait for. */
  abstract get pending(): Promise<void> | undefined

  get client(): Client {
    return (this.#client ??= new Client(this.reply.request, this.reply, this.scope.basePath))
  }

  get head(): Head {
    return (this.#head ??= new Head(this.reply, this.scope.maxHeaderBytes))
  }

  /** Kept, since Fastify builds `routeOptions` anew each time. */
  get handlerTimeout(): number {
    return (this.#handlerTimeout ??= this.reply.request.routeOptions.handlerTimeout || Infinity)
  }

  /** The session plugin, if the whole session lives in its cookie. */
  get cookieSession(): SecureSession | undefined {
    return this.scope.sessionPlugin instanceof SecureSession ? this.scope.sessionPlugin : undefined
  }

  /** The request has signed its user in or out. */
  get sessionEnded(): boolean {
    return this.scope.sessionPlugin?.hasEnded(this.reply.request, this.sessionAtStart) ?? false
  }

  /** With `open`, one that the browser will bring back, made if need be. */
  session(open = false): Session | undefined {
    const { sessionPlugin } = this.scope
    return open
      ? sessionPlugin?.open(this.reply.request, this.sessionAtStart)
      : sessionPlugin?.current(this.reply.request)
  }

  /** The end of a Set-Cookie line of ours. */
  cookieAttributes(given: CookieOptions): string {
    const {
      scope,
      reply: { request }
    } = this
    const session = scope.sessionPlugin?.cookieAttributes(request, this.sessionAtStart)
    if (
      (session ?? given.sameSite) === undefined &&
      !scope.warnedOfFrame &&
      (this.client.isFrame || 'sec-fetch-storage-access' in request.headers)
    ) {
      request.log.warn(
        "fastify-deferred sets SameSite=Lax cookies, which browsers refuse in another site's frame. For that, pass cookie: { sameSite: 'none', partitioned: true }"
      )
      scope.warnedOfFrame = true
    }
    return attributeText(given, session, request.protocol === 'https')
  }

  /** Call before writing to the session or a store. */
  markWritten(): void {
    if (!this.wrote) this.wroteAlone = this.cookieSession?.isChanged(this.reply.request) === false
    this.wrote = true
  }

  /** Logs that values of this request were dropped for their size, once. A value that is only shortened, or an older batch that makes way, is routine. */
  logNoRoom(reason: string): void {
    if (!this.#loggedNoRoom) this.reply.log.error(new Dropped(reason))
    this.#loggedNoRoom = true
  }

  /** Runs `work`, and logs a failure rather than let it reach the app. */
  safely(work: () => MaybePromise<void>): MaybePromise<void> {
    try {
      return work()?.catch(error => this.#logFailure(error))
    } catch (error) {
      this.#logFailure(error)
    }
  }

  #logFailure(cause: unknown): void {
    this.reply.log.error(new Dropped('keeping them threw an error', { cause }))
  }
}
