// Shares out the room in a reply's headers: first to the tokens, then to the session's cookie, and
// then to the batch cookies.
import type { RequestContext } from '../session/context.js'
import { emptyIfCookieCleared } from '../storage/session/cleared-cookie.js'
import type { SessionLine } from '../storage/session/session-fitter.js'
import type { Outcome } from '../transport/outcome.js'
import { isStream, laterHeadersOf } from '../transport/payload.js'
import type { Delivery } from './delivery.js'
import type { Scope } from './scope.js'

export interface SettledReply {
  context: RequestContext
  scope: Scope
  deliveries: readonly Delivery[]
  outcome: Outcome
  payload: unknown
  /** We have written these headers before, so the session may have changed since its cookie. */
  isRewrite: boolean
}

/**
 * Writes our part of the headers. Call it with nothing of ours among them.
 *
 * It answers `'retry'` if a token was written whose batch then found no room. Such a token must not
 * go out, so the caller takes everything back and calls again. That batch then stays lost and gets
 * no token, so there is at most one retry for each delivery.
 */
export function writeHead(settled: SettledReply): 'done' | 'retry' {
  const { context, scope, deliveries, outcome, payload } = settled
  const sessionLine = findSessionLine(context)
  context.head.measure(laterHeadersOf(payload))
  if (sessionLine !== undefined) scope.sessionFitter.countOurShare(sessionLine)

  for (const delivery of deliveries) {
    context.safely(() => delivery.writeToken(outcome, isStream(payload)))
  }
  if (sessionLine !== undefined) fitSessionLine(settled, sessionLine)
  writeBatchCookies(settled)

  if (deliveries.some(hasTokenOfLostBatch)) return 'retry'
  if (context.head.room < 0) giveUp(settled)
  return 'done'
}

/** The line of a cookie session that this reply writes, if there is one. */
function findSessionLine(context: RequestContext): SessionLine | undefined {
  const { secureSession, request, head } = context
  if (!secureSession?.isChanged(request)) return undefined
  const { cookie } = secureSession
  const text = cookie.keepOneLine(request, head)
  const session = context.session()
  if (text === undefined || session === undefined) return undefined
  return { context, session, cookie, text }
}

function fitSessionLine({ scope, deliveries, isRewrite }: SettledReply, line: SessionLine): void {
  const keepers = deliveries.flatMap(delivery => delivery.strandedKeeper ?? [])
  const inUse = [...deliveries, ...keepers]
  const wasEmptied = emptyIfCookieCleared(line, inUse)
  scope.sessionFitter.fit(line, isRewrite || wasEmptied, inUse)
}

function writeBatchCookies({ context, scope, deliveries }: SettledReply): void {
  if (scope.batchCookies !== undefined && context.sessionEnded) {
    const ownTokens = deliveries.map(({ batch }) => batch.token)
    scope.batchCookies.removeAllBut(context, ownTokens)
  }
  for (const { stored } of deliveries) stored.replayCookieWrites()
}

function hasTokenOfLostBatch(delivery: Delivery): boolean {
  return delivery.hasSentToken && delivery.stored.state === 'lost'
}

/** Even the tokens do not fit. Losing the messages is better than a 502 from the proxy. */
function giveUp({ context, deliveries }: SettledReply): void {
  const { reply, head } = context
  const cacheControl = reply.getHeader('cache-control')
  head.revert()

  if (deliveries.some(delivery => delivery.hasSentToken)) {
    context.logNoRoom(noRoomFor('a token'))
  } else if (reply.getHeader('cache-control') !== cacheControl) {
    reply.log.warn(`A page with deferred values may be cached: ${noRoomFor('Cache-Control')}`)
  }
}

function noRoomFor(what: string): string {
  return (
    `the reply's own headers leave no room for ${what}. ` +
    "Raise maxHeaderBytes, and the proxy's buffer with it"
  )
}
