import type { RequestContext } from '../session/context.js'
import type { Recipient } from './recipient.js'
import type { Target } from './redirects.js'

/** Where a reply sends a token: into the URLs of these targets, and into the token cookie for these recipients. */
export interface Destination {
  targets: Target[]
  recipients: Recipient[]
}

/** One way for a token to get from a reply to a later request. */
export interface Transport {
  /** The tokens that are meant for this request, oldest first. */
  receive (context: RequestContext): readonly string[]
  /** Withdraws these tokens, and whatever this reply has attached so far. Needed only where a token outlasts its request. */
  clear? (context: RequestContext, tokens: readonly string[]): void
  /** Sends the token to its own part of the destination. */
  attach (context: RequestContext, token: string, destination: Destination): void
}

export const NO_TOKENS: readonly string[] = []
