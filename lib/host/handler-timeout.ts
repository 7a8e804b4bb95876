import type { FastifyReply } from 'fastify'
import { PrivateMember, warnOfMissingMember } from './private-member.js'

// The member is `null` once Fastify has cleared the timer. `_onTimeout` is the timer's callback.
const timer = new PrivateMember<{ _onTimeout?: () => void } | null>('fastify.request.timeoutTimer')

export const HANDLER_TIMEOUT_CODE = 'FST_ERR_HANDLER_TIMEOUT'

/**
 * Runs Fastify's `handlerTimeout` timer again, which does nothing if Fastify has cleared it.
 *
 * The timer leaves alone a reply that counts as sent. If an `onSend` hook never lets such a reply
 * go, the request would hang. Sending a 503 ourselves would leave `request.signal` without its
 * reason, so that is only the fallback.
 */
export function fireHandlerTimeout(reply: FastifyReply): void {
  if (timer.existsOn(reply.request)) {
    timer.read(reply.request)?._onTimeout?.()
    return
  }
  const effect = 'request.signal has no reason when a reply with messages times out'
  warnOfMissingMember(reply.server, timer.name, effect)
  const error = new Error('Request timed out')
  reply.send(Object.assign(error, { code: HANDLER_TIMEOUT_CODE, statusCode: 503 }))
}
