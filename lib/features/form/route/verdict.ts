// Whether a request that has failed validation is an invalid form, or just a bad request.
import type { FastifyError, FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'
import { clientOf } from '../../../core/engine/engine.js'

/** What a route has decided about a request. */
export type Verdict =
  /** The request is valid, or the route's own `attachValidation` has asked for it. */
  | { is: 'runsHandler' }
  /** `hooksRunBy` says who runs the app's `preHandler` hooks. */
  | { is: 'invalid'; error: FastifyError; hooksRunBy: 'fastify' | 'chain' }

const FORM_ENCODING = /^(?:application\/x-www-form-urlencoded|multipart\/form-data)/i

/** False for a wrong URL or header, and for a validator that broke or refused in another way. */
export function isFormsFault(error: FastifyError & { status?: unknown }): boolean {
  if (error.validationContext !== 'body') return false

  // Fastify gives the statusCode 400 to an error that has only a status.
  const { status, statusCode = 400 } = error
  const code = statusCode === 400 && typeof status === 'number' ? status : statusCode
  if (code === 400 || code === 422) return true
  return code < 500 && error.validation !== undefined
}

/** Whether the body is encoded in one of the two ways that an HTML form uses. */
export function hasFormEncoding(request: FastifyRequest): boolean {
  return FORM_ENCODING.test(request.headers['content-type'] ?? '')
}

/** Whether the client follows a redirect and shows the page that it leads to. */
export function takesFormBack(request: FastifyRequest): boolean {
  const { navigates, isLibrary } = clientOf(request)
  // A form's encoding without any Accept is how a test posts a form.
  const isTest = request.headers.accept === undefined && hasFormEncoding(request)
  return navigates || isLibrary || isTest
}

/** Fastify stops validating at the body, and the hooks rely on the query and the headers too. */
export async function areQueryAndHeadersValid(request: FastifyRequest): Promise<boolean> {
  try {
    if (!(await validatePart(request, 'querystring', 'query'))) return false
    return await validatePart(request, 'headers', 'headers')
  } catch {
    // An asynchronous validator refuses by rejecting.
    return false
  }
}

/** Reads a validator's result as Fastify does. */
async function validatePart(
  request: FastifyRequest,
  part: 'querystring' | 'headers',
  member: 'query' | 'headers'
): Promise<boolean> {
  const result: unknown = request.getValidationFunction(part)?.(request[member])
  if (result instanceof Promise) return (await result) !== false
  if (!isRecord(result)) return result !== false
  if (result.error) return false
  if ('value' in result) request[member] = result.value as never
  return true
}

/**
 * Whether a form may have been sent by another site's page. A browser names the sender in at least
 * one header of each POST, so a request without any is from a test or a script.
 */
export function mayBeFromAnotherSite(request: FastifyRequest): boolean {
  const { fetchSite } = clientOf(request)
  // 'none' is the visitor's own doing. 'same-site' is another subdomain, which anyone may own.
  if (fetchSite !== undefined) return fetchSite !== 'same-origin' && fetchSite !== 'none'

  const { origin, referer } = request.headers
  // The Origin is 'null' under a strict Referrer-Policy, which another site can choose as well.
  const sender = origin === 'null' ? (referer ?? origin) : (origin ?? referer)
  if (sender === undefined) return false

  const url = URL.parse(sender)
  return url === null || url.host !== URL.parse(`${url.protocol}//${request.host}`)?.host
}
