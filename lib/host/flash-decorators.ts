// What fastify-deferred/flash replaces in order to stand in for @fastify/flash.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'

type Decorate = (this: FastifyInstance, ...args: unknown[]) => FastifyInstance

/**
 * Decorates requests or replies with `flash`, and ignores later attempts to do so.
 * @fastify/passport registers the real @fastify/flash, and Fastify would stop the start when that
 * plugin decorates the same name again.
 */
export function decorateFlashForGood(
  app: FastifyInstance,
  method: 'decorateRequest' | 'decorateReply',
  flash: unknown
): void {
  const decorate = app[method] as Decorate
  decorate.call(app, 'flash', flash)

  const decorateOthers: Decorate = function (...args) {
    return args[0] === 'flash' ? this : decorate.apply(this, args)
  }
  app[method] = decorateOthers as never
}

/**
 * Hides the decorators behind methods of this one request and its reply. If the real
 * @fastify/flash was registered first, the decorators are its own, and it would take the messages.
 */
export function replaceFlashMethods(reply: FastifyReply, add: unknown, take: unknown): void {
  const request: FastifyRequest & { flash?: unknown } = reply.request
  const replyWithFlash: FastifyReply & { flash?: unknown } = reply
  request.flash = add as never
  replyWithFlash.flash = take as never
}
