// What an invalid form changes on its own request and reply, while the `preHandler` hooks run.
import type { FastifyReply, FastifyRequest } from 'fastify'

/**
 * Lets `choose` decide what each read of a member of the request gives. `choose` gets the value
 * that was last assigned. Without this, a hook could act on a value that the schema has refused.
 */
export function interceptReads(
  request: FastifyRequest,
  member: 'body' | 'validationError',
  choose: (assigned: unknown) => unknown
): void {
  let assigned: unknown = request[member]
  Object.defineProperty(request, member, {
    configurable: true,
    enumerable: true,
    get: () => choose(assigned),
    set(value: unknown) {
      assigned = value
    }
  })
}

/**
 * Routes each `reply.send` through `around`.
 *
 * `reply.sent` turns true only after the error handler and the `onSend` hooks have run. Those may
 * read the body, so we have to know at once that a hook has answered.
 */
export function interceptSend(
  reply: FastifyReply,
  around: (send: () => FastifyReply) => FastifyReply
): void {
  const { send } = reply
  reply.send = (...payload) => around(() => send.apply(reply, payload))
}
