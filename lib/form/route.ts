// Routes with `config: { deferForm }`, which send an invalid form back by themselves.
import type { FastifyError, FastifyInstance, FastifyRequest, RouteOptions } from 'fastify'
import { InvalidOption } from '../base/errors.js'
import { isText } from '../base/guards.js'
import { describeClient } from '../http/client.js'
import { ownUrl } from '../transport/url.js'
import { backUrl, toLocalUrl } from './back-url.js'
import { copyFields } from './fields.js'

interface Submission {
  /** The body as it was before validation changed it. */
  typed: object
  /** The route asked for `attachValidation` itself. */
  handlesErrors: boolean
}

const submissions = new WeakMap<FastifyRequest, Submission>()

export function typedFields (request: FastifyRequest): object | undefined {
  return submissions.get(request)?.typed
}

export function addFormRoutes (app: FastifyInstance, maxBatchBytes: number): void {
  app.addHook('onRoute', route => {
    const target: unknown = route.config?.deferForm
    if (target === undefined || target === false) return
    if (target !== true && !isText(target)) {
      throw new InvalidOption(`${String(route.method)} ${route.url}`, 'config.deferForm must be true, false, or the URL to send the form back to')
    }

    const handlesErrors = route.attachValidation === true
    route.preValidation = [...[route.preValidation ?? []].flat(), (request, _reply, done) => {
      submissions.set(request, { typed: copyFields(request.body, maxBatchBytes), handlesErrors })
      done()
    }]
    // The form goes back in place of the handler, so every guard and CSRF check comes first.
    route.attachValidation = true
    route.handler = sendingInvalidBack(route.handler, target)
  })

  // Any other validation error is thrown where Fastify would have thrown it, ahead of the app's hooks.
  app.addHook('preHandler', (request, _reply, done) => {
    const isOurs = request.validationError !== undefined && submissions.get(request)?.handlesErrors === false
    done(isOurs && !goesBack(request) ? request.validationError : undefined)
  })

  app.addHook('onError', (request, _reply, error, done) => {
    if (error?.validationContext === 'body' && request.routeOptions.config.deferForm && !submissions.has(request)) {
      const route = `${request.method} ${request.routeOptions.url}`
      request.log.error(new InvalidOption(route, 'config.deferForm has no effect, since the route was added before the plugin had loaded. Await app.register first'))
    }
    done()
  })
}

function sendingInvalidBack (handler: RouteOptions['handler'], target: true | string): RouteOptions['handler'] {
  return function (this: FastifyInstance, request, reply) {
    if (!goesBack(request)) return handler.call(this, request, reply)
    return reply.deferForm(request.validationError).redirect(target === true ? backUrl(request, toLocalUrl(request, ownUrl(request))) : target, 303)
  }
}

function goesBack (request: FastifyRequest): boolean {
  const error = request.validationError as FastifyError | undefined
  // A wrong URL or header is not the form's fault, and a 500 is a validator that threw.
  if (error?.validationContext !== 'body' || error.statusCode === 500) return false

  const { navigates, isLibrary } = describeClient(request)
  const { accept, 'content-type': type = '' } = request.headers
  // A form's encoding without any Accept is how a test posts a form.
  return navigates || isLibrary || (accept === undefined && /^(application\/x-www-form-urlencoded|multipart\/form-data)/i.test(type))
}
