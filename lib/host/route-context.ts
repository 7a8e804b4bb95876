// Fastify's own record of a route. Only there are the hooks of all the route's scopes together,
// and no plugin can change them afterwards.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { isRecord } from '../base/helpers.js'
import { PrivateMember, missingMember } from './private-member.js'

export type LastOnSendHook = (
  request: FastifyRequest,
  reply: FastifyReply,
  payload: unknown,
  done: () => void
) => void

interface RouteContext {
  onSend: LastOnSendHook[]
  /** Missing in the versions of Fastify that have no such option. */
  handlerTimeout?: number
}

const routeContext = new PrivateMember<RouteContext>('fastify.context')

// What this folder reads or replaces on a route's context.
const MEMBERS = ['onSend', 'preHandler', 'handler', 'attachValidation']

/** `checkRouteContext` has made sure at start that every request has one. */
export function routeContextOf<Context = RouteContext>(request: FastifyRequest): Context {
  return routeContext.read(request) as Context
}

/**
 * Stops the start if a release of Fastify has renamed the context or one of its members.
 * Otherwise the app would start, drop every message, and answer a valid form with a 500.
 */
export function checkRouteContext(app: FastifyInstance): void {
  const refuse = (member: string): Error => missingMember(app, member, 'It cannot work without')

  // No request exists yet. But the instance holds the class of its requests and the context of its
  // not-found route. We find both by their shape, since their symbols may be renamed too.
  const internals = symbolValuesOf(app)
  const Request = internals.find(isRequestClass)
  if (Request === undefined || !routeContext.existsOn(new Request())) {
    throw refuse(routeContext.name)
  }

  const sample = internals.find(isRouteContext)
  const missing = MEMBERS.find(member => sample !== undefined && !(member in sample))
  if (missing !== undefined) throw refuse(`${routeContext.name}.${missing}`)
}

/**
 * Puts `hook` behind all the `onSend` hooks of the request's route, so that it sees the headers
 * that those add. A hook that is added in `onRoute` would miss not-found handlers and the routes
 * that came before the plugin, and would cost time on routes that never meet a message.
 */
export function addLastOnSendHook(request: FastifyRequest, hook: LastOnSendHook): void {
  const { onSend } = routeContextOf(request)
  if (!onSend.includes(hook)) onSend.push(hook)
}

/**
 * The route's `handlerTimeout` in milliseconds, or `Infinity`. The public `request.routeOptions`
 * has it too, but builds a large object each time that it is read.
 */
export function handlerTimeoutOf(request: FastifyRequest): number {
  return routeContextOf(request).handlerTimeout || Infinity
}

/** A scope inherits from its parent, so this goes through all of them. */
function symbolValuesOf(app: FastifyInstance): unknown[] {
  const values: unknown[] = []
  for (let scope = app; scope !== null; scope = Object.getPrototypeOf(scope)) {
    for (const symbol of Object.getOwnPropertySymbols(scope)) {
      // A decorator of the app may be a getter, which must not be run.
      values.push(Object.getOwnPropertyDescriptor(scope, symbol)?.value)
    }
  }
  return values
}

function isRequestClass(value: unknown): value is new () => object {
  return typeof value === 'function' && 'originalUrl' in Object(value.prototype)
}

function isRouteContext(value: unknown): value is object {
  return isRecord(value) && ['config', 'errorHandler', 'server'].every(name => name in value)
}
