// What an entry point tells the core. An entry point is one of the plugins that the package
// exports. The core knows nothing of its messages, forms or notes: those reach it through the seams
// below.
import type { FastifyReply } from 'fastify'
import type { Cuttable } from '../batch/fit.js'
import type { Values } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'
import type { InUse, SessionMember } from '../storage/session/session-member.js'
import type { Outcome } from '../transport/outcome.js'
import type { Recipient } from '../transport/ticket.js'
import type { SharedOptions } from './shared-options.js'

/** These options hold for a whole scope, so an entry point may leave them to an earlier one. */
type ScopeOption = 'maxHeaderBytes' | 'basePath'

export interface Settings
  extends Required<Omit<SharedOptions, ScopeOption>>, Pick<SharedOptions, ScopeOption>, Seams {
  /** The entry point's name, for errors. */
  plugin: string
  /** The query parameter that carries the token. */
  paramName: string
  /** A batch's key is this followed by its token. */
  keyPrefix: string
}

export interface Seams {
  /** How the entry point's values are cut when room is short. */
  cuttables: readonly Cuttable[]
  /** A session key of the entry point's own. An entry point that has one needs a session. */
  sessionMember?: SessionMember
  /** Adds to a reply what cannot be a decorator. It may be called twice for one reply. */
  prepareReply?(reply: FastifyReply): void
  /** A last chance to read, once the app has said what the reply is. */
  readBeforeSend?(reply: FastifyReply, outcome: Outcome): AddHeader | undefined
  /** Whom a batch goes on to if it arrived for this request, and some of it is left. */
  passOn?(context: RequestContext, outcome: Outcome, arrival: Arrival): Recipient[] | undefined
  /** For fastify-deferred/testing: the values that have arrived. It must not read any. */
  describeArrival(reply: FastifyReply): Record<string, unknown>
}

/**
 * Runs each time that our headers are written, last of all, when the room that is left is known.
 */
export type AddHeader = () => void

export interface Arrival {
  /** Some of the batch was waiting for a later page, and did not come by a redirect or a link. */
  waited: boolean
}

/**
 * The seam for values that no token carries. Without one in a delivery, such values are dropped.
 */
export interface StrandedKeeper extends InUse {
  /** The request has read something that the keeper holds. */
  readonly wasRead: boolean
  /** Called whenever the delivery settles, with all the values that are stranded by then. */
  settle(outcome: Outcome, stranded: Values): void
}
