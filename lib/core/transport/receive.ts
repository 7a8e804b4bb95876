import type { RequestContext } from '../session/context.js'
import { takeToken } from './take-token.js'
import type { Received, TokenCookies } from './token-cookies.js'

interface ReceivedTokens {
  inUrl: string | undefined
  /** Each token once, oldest first. */
  all: Received[]
}

/** Collects one entry point's tokens from the token cookie and from the URL. */
export function receiveTokens(
  context: RequestContext,
  paramName: string,
  tokenCookies: TokenCookies | undefined
): ReceivedTokens {
  const received = tokenCookies?.receive(context) ?? []
  const inUrl = takeToken(context.request, paramName)
  // The URL's token comes last, since its batch is the newest.
  if (inUrl !== undefined) received.push({ token: inUrl, waited: false })
  return { inUrl, all: received.length > 1 ? eachOnce(received) : received }
}

/** A token may come in several ways. It counts as having waited only if all of them say so. */
function eachOnce(received: Received[]): Received[] {
  const waitedByToken = new Map<string, boolean>()
  for (const { token, waited } of received) {
    waitedByToken.set(token, waited && waitedByToken.get(token) !== false)
  }
  return Array.from(waitedByToken, ([token, waited]) => ({ token, waited }))
}
