// A route's `config.deferForm`.
import type { FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import { InvalidOption } from '../../../base/errors.js'
import { isRecord, isText } from '../../../base/helpers.js'
import { listOf, optional, resolveOptions, type Rules } from '../../../base/options.js'
import { unknownParam } from './params.js'

type TextOfRequest = (
  request: FastifyRequest<{ Params: any; Querystring: any; Body: any }>
) => string | undefined

/** The object form of a route's `config.deferForm`. */
export interface FormRouteOptions {
  /** Where the form returns, such as `'/books/:id/edit'`. Without it, to the page that sent it. */
  back?: string | TextOfRequest
  /** Arrives as the form's name. With a parameter, as in `'book-:id'`, each record has its own. */
  name?: string | TextOfRequest
  /** This route's fields that are no secrets, by exact name or path. */
  keep?: readonly string[]
  /** This route's fields that are secrets, by exact name or path. */
  omit?: readonly string[]
  /** Whether a browser's form is read by the schema. Overrules the plugin's option of this name. */
  htmlForms?: boolean
  /**
   * Answers in place of the redirect, as a handler would. `reply.deferredForm()` gives the
   * submitted form. The route's `preHandler` hooks then see the invalid body.
   */
  onInvalid?(request: FastifyRequest, reply: FastifyReply): unknown
}

const isFunction = (value: unknown): boolean => typeof value === 'function'
const isTextOrFunction = (value: unknown): boolean => isText(value) || isFunction(value)

const routeRules: Rules<FormRouteOptions> = {
  back: optional('a URL, or a function of the request that returns one', isTextOrFunction),
  name: optional(
    'a string that is not empty, or a function of the request that returns one',
    isTextOrFunction
  ),
  keep: listOf([], 'field names or paths', isText),
  omit: listOf([], 'field names or paths', isText),
  htmlForms: optional('true or false', value => typeof value === 'boolean'),
  onInvalid: optional('a function', isFunction)
}

/** `undefined` for a route that is no form route. A wrong setting throws, which stops the start. */
export function checkRouteOptions(route: RouteOptions): FormRouteOptions | undefined {
  const given: unknown = route.config?.deferForm
  if (given === undefined || given === false) return undefined
  if (given === true) return {}
  if (isText(given)) return { back: given }

  const label = `${String(route.method)} ${route.url}`
  if (!isRecord(given)) {
    throw new InvalidOption(
      label,
      'config.deferForm must be true, false, the URL to send the form back to, or an object'
    )
  }

  const options = resolveOptions<FormRouteOptions>(`${label}, config.deferForm`, given, routeRules)
  const missing = isText(options.back) ? unknownParam(options.back, route.url) : undefined
  if (missing !== undefined) {
    throw new InvalidOption(
      label,
      `config.deferForm.back has ${missing}, and the route has no such parameter. ` +
        'Pass a function to fill it in'
    )
  }
  return options
}

/** How the log names a request's route. */
export function routeLabel(request: FastifyRequest): string {
  return `${request.method} ${request.routeOptions.url}`
}

const FUNCTION_RESULTS = {
  back: 'a URL as a string, or undefined for the page that sent the form',
  name: 'a string, or undefined for a form without a name'
}

/**
 * Calls the app's function for `back` or `name`. The function may rely on a hook that did not get
 * to run, or on a field that is missing. That must not cost the form, so a failure is only logged.
 */
export function callRouteOption(
  request: FastifyRequest,
  option: 'back' | 'name',
  call: TextOfRequest
): string | undefined {
  try {
    const result: unknown = call(request)
    if (result === undefined || isText(result)) return result
    if (result instanceof Promise) {
      // Nothing waits for the promise, so its rejection would end the process.
      result.catch(() => {})
    }
    throw new TypeError(`It returned a value of type ${typeof result}`)
  } catch (cause) {
    const advice =
      `config.deferForm.${option} must return ${FUNCTION_RESULTS[option]}. ` +
      'For an invalid form it cannot rely on the body or on preHandler hooks'
    request.log.error(new InvalidOption(routeLabel(request), advice, { cause }))
    return undefined
  }
}
