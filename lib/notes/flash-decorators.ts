import type { FastifyInstance } from 'fastify'
import fp from 'fastify-plugin'

/** Makes the scope look as it would with @fastify/flash, to plugins that ask for it by name or by its decorators. */
export async function standInForFlash (app: FastifyInstance, onRequest: unknown, onReply: unknown): Promise<void> {
  await app.register(fp(async () => {}, { name: '@fastify/flash' }))
  if (app.hasRequestDecorator('flash')) return

  for (const [method, flash] of [['decorateRequest', onRequest], ['decorateReply', onReply]] as const) {
    const decorate = app[method] as (this: FastifyInstance, ...args: unknown[]) => FastifyInstance
    decorate.call(app, 'flash', flash)
    // @fastify/passport registers the real @fastify/flash, which Fastify would stop for decorating the name again.
    app[method] = function (this: FastifyInstance, ...args: unknown[]) {
      return args[0] === 'flash' ? this : decorate.apply(this, args)
    } as never
  }
}
