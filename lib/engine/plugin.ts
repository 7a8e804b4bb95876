import type { FastifyPluginAsync, FastifyPluginOptions } from 'fastify'
import fp from 'fastify-plugin'

/** `require()` gives the plugin function itself, so an entry point's named exports are also its properties. */
export function toPlugin<Options extends FastifyPluginOptions> (
  setUp: FastifyPluginAsync<Options>,
  name: string,
  namedExports: Record<string, unknown>
): FastifyPluginAsync<Options> {
  return Object.assign(fp(setUp, { fastify: '5.x', name }), namedExports)
}
