import type { FastifyPluginAsync, FastifyPluginOptions } from 'fastify'
import fp from 'fastify-plugin'

/**
 * Makes an entry point's plugin. `require()` of an entry point gives this function itself, so the
 * entry point's named exports also have to be properties of it.
 */
export function toPlugin<Options extends FastifyPluginOptions>(
  setUp: FastifyPluginAsync<Options>,
  name: string,
  namedExports: object
): FastifyPluginAsync<Options> {
  const plugin = fp(setUp, { fastify: '5.x || ^6.0.0-0', name })
  return Object.assign(plugin, namedExports)
}
