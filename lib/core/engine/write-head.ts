// Shares out the room in a reply's head: first to the tokens, then to the session's cookie, then to the batch cookies.
import type { RequestContext, Scope } from '../session/context.js'
import type { CookieStorage } from '../storage/cookie.js'
import type { SessionFitter } from '../storage/session-fitter.js'
import { isResponse, type Outcome } from '../transport/redirects.js'
import type { Delivery } from './delivery.js'

export interface ScopeWithStorages extends Scope {
  sessionFitter: SessionFitter
  /** Set if an entry point keeps its batches in cookies. */
  batchCookies: CookieStorage | undefined
}

interface SettledReply extends RequestContext {
  readonly scope: ScopeWithStorages
  readonly deliveries: readonly Delivery[]
  readonly payload: unknown
}

/** Call with nothing of ours in the head. `isAgain` says that it has been written before. Answers false if it has to be written anew. */
export function writeHead(context: SettledReply, outcome: Outcome, isAgain: boolean): boolean {
  const { cookieSession, deliveries, head, payload, scope, reply } = context
  const { request } = reply
  const sessionLine = cookieSession?.isChanged(request)
    ? cookieSession.findLine(request, head)
    : undefined
  head.measure(headersOf(payload))
  if (sessionLine !== undefined) scope.sessionFitter.discount(context, sessionLine)

  const streams = typeof payload === 'object' && payload !== null && !Buffer.isBuffer(payload)
  for (const delivery of deliveries) context.safely(() => delivery.writeToken(outcome, streams))
  if (sessionLine !== undefined) {
    scope.sessionFitter.fit(
      context,
      sessionLine,
      isAgain,
      deliveries.flatMap(delivery => [delivery, delivery.notes ?? []].flat())
    )
  }
  if (scope.batchCookies !== undefined && context.sessionEnded) {
    scope.batchCookies.removeAllBut(
      context,
      deliveries.map(({ batch }) => batch.token)
    )
  }
  for (const delivery of deliveries) delivery.writeBatchCookies()

  // A token must not lead to a batch that then found no room.
  if (deliveries.some(({ sentToken, isLost }) => sentToken && isLost)) return false
  if (head.room >= 0) return true

  const cacheControl = reply.getHeader('cache-control')
  head.revert()
  if (deliveries.some(({ sentToken }) => sentToken)) context.logNoRoom(noRoomFor('a token'))
  else if (reply.getHeader('cache-control') !== cacheControl) {
    reply.log.warn(`A page with deferred values may be cached: ${noRoomFor('Cache-Control')}`)
  }
  return true
}

function noRoomFor(what: string): string {
  return `the reply's own headers leave no room for ${what}. Raise maxHeaderBytes, and the proxy's buffer with it`
}

/** Fastify sets those of a `Response` after the last hook. */
export function headersOf(payload: unknown): Iterable<[string, string]> {
  return isResponse(payload) ? payload.headers : []
}
