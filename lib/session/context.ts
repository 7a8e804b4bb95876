import type { FastifyReply } from 'fastify'
import type { Client } from '../http/client.js'
import type { Cookies } from '../http/cookies.js'
import type { Session } from './session.js'

/** What a storage or a transport may use of the request in hand. */
export interface RequestContext {
  readonly reply: FastifyReply
  readonly client: Client
  readonly cookies: Cookies
  /** See `SessionPlugin.current`. */
  currentSession (): Session | undefined
  /** See `SessionPlugin.open`. */
  openSession (): Session | undefined
  /** Logs that values were dropped for their size, once for a request. */
  logNoRoom (reason: string): void
}
