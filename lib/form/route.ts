// Routes with `config: { deferForm }`, which send an invalid form back by themselves.
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import { InvalidOption } from '../base/errors.js'
import { isText } from '../base/guards.js'
import { describeClient } from '../http/client.js'
import { ownUrl } from '../transport/url.js'
import { backUrl, toLocalUrl } from './back-url.js'
import { copyFields } from './fields.js'

const typed = new WeakMap<FastifyRequest, object>()

/** On such a route, the body as it was before validation changed it. */
export function typedFields (request: FastifyRequest): object | undefined {
  return typed.get(request)
}

export function addFormRoutes (app: FastifyInstance, maxBatchBytes: number): void {
  function keepTyped (request: FastifyRequest, _reply: FastifyReply, done: () => void): void {
    typed.set(request, copyFields(request.body, maxBatchBytes))
    done()
  }

  app.addHook('onRoute', route => {
    const target: unknown = route.config?.deferForm
    if (target === undefined || target === false) return
    if (target !== true && !isText(target)) {
      throw new InvalidOption(`${String(route.method)} ${route.url}`, 'config.deferForm must be true, false, or the URL to send the form back to')
    }
    route.handler = guardHandler(route, target)
    route.preValidation = [...[route.preValidation ?? []].flat(), keepTyped]
    // The error is dealt with in place of the handler, so every guard and CSRF check comes first.
    route.attachValidation = true
  })

  app.addHook('onError', (request, _reply, error, done) => {
    if (error.validationContext === 'body' && request.routeOptions.config.deferForm && !typed.has(request)) {
      request.log.error(new InvalidOption(`${request.method} ${request.routeOptions.url}`, 'config.deferForm has no effect, since the route was added before the plugin had loaded. Await app.register first'))
    }
    done()
  })
}

function guardHandler ({ handler, attachValidation }: RouteOptions, target: true | string): RouteOptions['handler'] {
  return function (this: FastifyInstance, request, reply) {
    const error = request.validationError as FastifyError | undefined
    // A wrong URL or header is not the form's fault, and a 500 is a validator that threw.
    if (error?.validationContext === 'body' && error.statusCode !== 500 && expectsPage(request)) {
      return reply.deferForm(error).redirect(target === true ? backUrl(request, toLocalUrl(request, ownUrl(request))) : target, 303)
    }
    if (error !== undefined && !attachValidation) throw error
    return handler.call(this, request, reply)
  }
}

function expectsPage (request: FastifyRequest): boolean {
  const { navigates, isLibrary } = describeClient(request)
  const { accept, 'content-type': type = '' } = request.headers
  // A form's encoding and no wish at all is how a test posts a form.
  return navigates || isLibrary || (accept === undefined && /^(application\/x-www-form-urlencoded|multipart\/form-data)/i.test(type))
}
