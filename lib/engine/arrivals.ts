import { channel } from 'node:diagnostics_channel'

/** The values that one entry point has for a request, before the app has read any. */
export interface Arrival {
  /** The raw response, by which a listener knows the request. */
  response: object
  values: Record<string, unknown>
}

/** `fastify-deferred/testing` listens here. With no listener, nothing is worked out. */
export const arrivals = channel('fastify-deferred:arrival')
