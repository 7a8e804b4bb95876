// Finds the routes with `config: { deferForm }`, which send an invalid form back by themselves.
import type { FastifyInstance, FastifyRequest, preParsingHookHandler } from 'fastify'
import { InvalidOption } from '../../../base/errors.js'
import { replaceRouteSteps } from '../../../host/form-route.js'
import type { FormSettings } from '../build.js'
import { checkRouteOptions, routeLabel, type FormRouteOptions } from './route-options.js'
import { FormRoute } from './steps.js'
import { findSubmission } from './submission.js'

// With onInvalid nothing is stored, so this only bounds the work that a flood can cause.
const IN_PLACE_BYTES = 128 * 1024

export function addFormRoutes(app: FastifyInstance, pluginSettings: FormSettings): void {
  app.addHook('onRoute', function (route) {
    const options = checkRouteOptions(route)
    if (options === undefined) return
    const settings = settingsFor(options, pluginSettings)

    // Fastify gathers a route's hooks only as the server starts, so the first request takes the
    // route over. Until then it is a plain route: whatever slips, an invalid request gets the 400.
    const takeOver: preParsingHookHandler = (request, _reply, _payload, done) => {
      replaceRouteSteps(request, steps => new FormRoute(steps, options, settings).steps())
      done()
    }
    // A later `onRoute` hook may assign `preParsing`, so we add to it when all of those have run.
    this.after(() => {
      route.preParsing = [route.preParsing ?? [], takeOver].flat() as preParsingHookHandler[]
    })
  })

  app.addHook('onError', (request, _reply, error, done) => {
    if (error?.validationContext === 'body') reportIfMissed(request)
    done()
  })
}

function settingsFor(options: FormRouteOptions, settings: FormSettings): FormSettings {
  const { htmlForms = settings.htmlForms, onInvalid } = options
  const minBytes = onInvalid === undefined ? 0 : IN_PLACE_BYTES
  return { ...settings, htmlForms, maxBytes: Math.max(settings.maxBytes, minBytes) }
}

/** An `onRoute` hook is not told of the routes that were added before it. */
function reportIfMissed(request: FastifyRequest): void {
  const wasCaptured = findSubmission(request)?.typed !== undefined
  if (wasCaptured || !request.routeOptions.config.deferForm) return

  const advice =
    'config.deferForm has no effect, since the route was added before the plugin had loaded. ' +
    'Await app.register first'
  request.log.error(new InvalidOption(routeLabel(request), advice))
}
