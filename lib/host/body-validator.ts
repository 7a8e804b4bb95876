// How `htmlForms` keeps Ajv from converting a body that has been converted already.
//
// Fastify has Ajv coerce types. In a union Ajv does that for each branch in turn, so under
// `anyOf: [{ type: 'number' }, { type: 'null' }]` a `null` reaches the handler as 0, and under
// `oneOf` it is refused for matching both branches.
import type { FastifyRequest } from 'fastify'
import { PrivateMember, warnOfMissingMember } from './private-member.js'
import { routeContextOf } from './route-context.js'

export interface Validator {
  (data: unknown, ...context: unknown[]): unknown
  errors?: unknown
}

export type Compile = (schema: object) => Validator

/** Fastify's own Ajv, with all the app's options, plugins, formats and shared schemas. */
export interface OwnAjv {
  /** The app's value for Ajv's option of this name. */
  removeAdditional: unknown
  /** A compiler like the route's, except for the options given. */
  withOptions(overrides: object): Compile
}

interface AjvSettings {
  customOptions?: { removeAdditional?: unknown }
}

type RouteCompiler = (route: object) => Validator

interface ValidatedContext {
  validatorCompiler: RouteCompiler | null
  [key: symbol]: unknown
}

interface SchemaController {
  isCustomValidatorCompiler: boolean
  getValidatorBuilder(): (schemas: object, ajv: AjvSettings) => RouteCompiler
}

const schemaController = new PrivateMember<SchemaController>('fastify.schemaController')
const serverOptions = new PrivateMember<{ ajv: AjvSettings }>('fastify.options')
/** A route's validator for its body, or one for each media type. */
const bodyValidator = new PrivateMember<Validator | Record<string, Validator>>('body-schema')

/** For a route with a body schema. `undefined` if the app has a compiler of its own. */
export function findOwnAjv(request: FastifyRequest): OwnAjv | undefined {
  const { server } = request
  const context = routeContextOf<ValidatedContext>(request)
  const controller = readInherited(schemaController, server)
  if (context.validatorCompiler || controller?.isCustomValidatorCompiler) return undefined

  const ajv = readInherited(serverOptions, server)?.ajv
  if (controller === undefined || ajv === undefined || !bodyValidator.existsOn(context)) {
    const names = [schemaController, serverOptions, bodyValidator].map(({ name }) => name)
    warnOfMissingMember(server, names.join('" or "'), 'Under htmlForms, oneOf may refuse a null')
    return undefined
  }

  return {
    removeAdditional: ajv.customOptions?.removeAdditional ?? true,
    withOptions(overrides) {
      const customOptions = { ...ajv.customOptions, ...overrides }
      const build = controller.getValidatorBuilder()
      const compile = build(server.getSchemas(), { ...ajv, customOptions })
      return schema => compile({ schema })
    }
  }
}

/** The route's own compiler. `request.compileValidationSchema` would keep the request in memory. */
export function compilerOf(request: FastifyRequest): Compile {
  const { method, url } = request.routeOptions
  const compile =
    routeContextOf<ValidatedContext>(request).validatorCompiler ?? request.server.validatorCompiler
  return schema => (compile as RouteCompiler)({ schema, method, url, httpPart: 'body' })
}

/**
 * From now on the route asks `choose` which validator a body gets. With `undefined` it gets the
 * route's own. Call this only if `findOwnAjv` has found one.
 */
export function divertBodyValidation(
  request: FastifyRequest,
  choose: (body: unknown) => Validator | undefined
): void {
  // A proxy keeps the members that Fastify and the app read on Ajv's function.
  const diverted = (own: Validator): Validator =>
    new Proxy(own, {
      apply(_own, _this, [body, ...rest]) {
        const validator = choose(body) ?? own
        const result = validator(body, ...rest)
        own.errors = validator.errors
        return result
      }
    })

  const context = routeContextOf<ValidatedContext>(request)
  const current = request.getValidationFunction('body') as unknown as object
  if (typeof current !== 'function') {
    const byMediaType = current as Record<string, Validator>
    for (const [type, own] of Object.entries(byMediaType)) byMediaType[type] = diverted(own)
    return
  }
  const keys = Object.getOwnPropertySymbols(context)
  const key = keys.find(({ description }) => description === bodyValidator.name) as symbol
  context[key] = diverted(current as Validator)
}

/** The instance of a plugin's scope has its parent as its prototype. */
function readInherited<Value>(
  member: PrivateMember<Value>,
  scope: object | null
): Value | undefined {
  if (scope === null) return undefined
  return member.read(scope) ?? readInherited(member, Reflect.getPrototypeOf(scope))
}
