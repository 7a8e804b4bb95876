// What a form route changes in Fastify's own record of the route.
//
// The public ways fall short. An `onRoute` hook sees only the route's own hooks and not those of
// its scopes, and a later `onRoute` hook can undo its changes, which would give an invalid body to
// the handler. An `errorHandler` runs in place of the `preHandler` hooks, and so skips guards.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { routeContextOf } from './route-context.js'

export type HookDone = (error?: unknown) => void
export type RequestHook = (request: FastifyRequest, reply: FastifyReply, done: HookDone) => unknown
export type RouteHandler = (request: FastifyRequest, reply: FastifyReply) => unknown

/** What a route runs once its body has been parsed. The hooks include those of all its scopes. */
export interface RouteSteps {
  preValidation: RequestHook[]
  attachValidation: boolean
  preHandler: RequestHook[]
  handler: RouteHandler
}

/** Fastify has `null` in place of an empty list of hooks. */
interface FormRouteContext extends Omit<RouteSteps, 'preValidation' | 'preHandler'> {
  preValidation: RequestHook[] | null
  preHandler: RequestHook[] | null
}

const replacedRoutes = new WeakSet<FormRouteContext>()

/**
 * Replaces the steps of the request's route, for this request and all later ones. Only the first
 * call for a route has an effect. Call it before the body is parsed.
 */
export function replaceRouteSteps(
  request: FastifyRequest,
  replace: (steps: RouteSteps) => RouteSteps
): void {
  const context = routeContextOf<FormRouteContext>(request)
  if (replacedRoutes.has(context)) return

  const steps = replace({
    preValidation: context.preValidation ?? [],
    attachValidation: context.attachValidation,
    preHandler: context.preHandler ?? [],
    handler: context.handler
  })
  Object.assign(context, steps)
  replacedRoutes.add(context)
}
