// The steps of a request to a form route, from its parsed body to its answer.
//
// 1. `capture` copies what was typed, around the app's `preValidation` hooks.
// 2. Fastify validates, and attaches any error to the request.
// 3. `judge` lets a valid request go on as usual, and gives a bad request Fastify's 400.
// 4. For an invalid form, `runGuards` runs the app's `preHandler` hooks.
// 5. Unless one of those has answered or failed, `answer` runs in place of the handler.
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import type { HookDone, RequestHook, RouteSteps } from '../../../host/form-route.js'
import { buildForm, type FormSettings } from '../build.js'
import { copyFields } from '../fields.js'
import { backTarget } from './back.js'
import { captureAdded, captureTyped } from './capture.js'
import { HookChain, type ChainOutcome } from './hook-chain.js'
import { routeLabel, type FormRouteOptions } from './options.js'
import { submissionOf } from './submission.js'
import {
  areQueryAndHeadersValid,
  isFormsFault,
  mayBeFromAnotherSite,
  takesFormBack
} from './verdict.js'
import { canBeSealed, containersIn, csrfTokenIn, isContainer } from './withhold.js'

/** What a route has decided about a request. The app's handler runs only for `accepted`. */
type Verdict =
  | { is: 'accepted' }
  /** `hooksRunBy` says who runs the app's `preHandler` hooks. */
  | { is: 'invalid'; error: FastifyError; hooksRunBy: 'fastify' | 'chain' }

export class FormRoute {
  readonly #app: RouteSteps
  readonly #options: FormRouteOptions
  readonly #settings: FormSettings
  /** The objects of each request's body that a `preValidation` hook may have kept. */
  readonly #aliased = new WeakMap<FastifyRequest, Set<object>>()
  readonly #csrfTokens = new WeakMap<FastifyRequest, unknown>()
  readonly #verdicts = new WeakMap<FastifyRequest, Verdict>()

  /** `app` holds the steps as the app has declared them. */
  constructor(app: RouteSteps, options: FormRouteOptions, settings: FormSettings) {
    this.#app = app
    this.#options = options
    this.#settings = settings
  }

  /** The steps that take the place of the app's. */
  steps(): RouteSteps {
    const capture: RequestHook = (request, _reply, done) => {
      this.#capture(request)
      done()
    }
    const prepare: RequestHook = (request, _reply, done) => {
      this.#prepareValidation(request)
      done()
    }
    const judge: RequestHook = (request, reply, done) => this.#judge(request, reply, done)

    return {
      preValidation: [...this.#app.preValidation.flatMap(hook => [capture, hook]), prepare],
      attachValidation: true,
      preHandler: [judge, ...this.#app.preHandler.map(hook => this.#unlessRunByChain(hook))],
      handler: (request, reply) => this.#handle(request, reply)
    }
  }

  /** Returns whether the body is new since the last call. */
  #capture(request: FastifyRequest): boolean {
    if (!captureTyped(request, this.#settings.maxBytes)) return false
    const { preValidation, preHandler } = this.#app
    const mayUseAlias = preValidation.length > 0 && preHandler.length > 0
    if (mayUseAlias) this.#aliased.set(request, containersIn(request.body))
    return true
  }

  #prepareValidation(request: FastifyRequest): void {
    const isFreshCopy = this.#capture(request)
    if (!isFreshCopy) captureAdded(request, this.#settings.maxBytes)
    submissionOf(request).params = { ...(request.params as object) }

    // A hook may have replaced the body, and kept the replacement.
    if (isContainer(request.body)) this.#aliased.get(request)?.add(request.body)
    // The validator may drop the token, as a field that the schema does not know.
    this.#csrfTokens.set(request, csrfTokenIn(request.body))
  }

  #judge(request: FastifyRequest, reply: FastifyReply, done: HookDone): void {
    const error = request.validationError as FastifyError | undefined
    const isInvalidForm = error !== undefined && this.#answersFor(request, error)

    if (!isInvalidForm) {
      const isRefused = error !== undefined && !this.#app.attachValidation
      if (isRefused) return done(error)
      this.#verdicts.set(request, { is: 'accepted' })
      return done()
    }

    if (this.#app.attachValidation) {
      // The app has asked for invalid requests, so its hooks are written for them.
      this.#verdicts.set(request, { is: 'invalid', error, hooksRunBy: 'fastify' })
      return done()
    }

    this.#verdicts.set(request, { is: 'invalid', error, hooksRunBy: 'chain' })
    areQueryAndHeadersValid(request)
      .then(areValid => (areValid ? this.#runGuards(reply, error, done) : done(error)))
      .catch(done)
  }

  #answersFor(request: FastifyRequest, error: FastifyError): boolean {
    if (!isFormsFault(error)) return false
    return this.#options.onInvalid !== undefined || takesFormBack(request)
  }

  #runGuards(reply: FastifyReply, error: FastifyError, done: HookDone): void {
    const { request } = reply
    const hooks = this.#app.preHandler
    if (hooks.length === 0) return done()

    // This is judged now, since a hook may change the headers.
    const isForeign = mayBeFromAnotherSite(request)
    const finish = (outcome: ChainOutcome): void => {
      if (outcome.is === 'completed') done()
      else if (outcome.is === 'stopped') done(afterEarlyEnd(request, error, isForeign))
      else if (outcome.is === 'failed') done(this.#afterFailure(request, error, outcome.error))
    }

    const chain = new HookChain(reply, finish)
    // `onInvalid` shows a page, so each guard must run to its end, and may need the body for that.
    if (this.#options.onInvalid === undefined) {
      const aliased = this.#aliased.get(request) ?? new Set()
      if (!canBeSealed(aliased)) return finish({ is: 'stopped' })
      submissionOf(request).refused = copyFields(request.body, this.#settings.maxBytes)
      chain.withholdBody(this.#csrfTokens.get(request), aliased)
    }
    chain.run(hooks)
  }

  /** The error for the app's error handler, after a hook has failed with `thrown`. */
  #afterFailure(request: FastifyRequest, invalid: FastifyError, thrown: unknown): unknown {
    // To Fastify, a hook that fails with nothing has succeeded.
    if (!thrown) return invalid

    const sawInvalidBody = this.#options.onInvalid !== undefined
    const isCrash = thrown instanceof TypeError && !('statusCode' in thrown)
    if (!sawInvalidBody || !isCrash) return thrown
    request.log.debug({ err: thrown }, 'A preHandler hook failed on an invalid form')
    return invalid
  }

  #unlessRunByChain(hook: RequestHook): RequestHook {
    return (request, reply, done) => {
      const verdict = this.#verdicts.get(request)
      const hasRun = verdict?.is === 'invalid' && verdict.hooksRunBy === 'chain'
      return hasRun ? done() : hook(request, reply, done)
    }
  }

  #handle(request: FastifyRequest, reply: FastifyReply): unknown {
    const verdict = this.#verdicts.get(request)
    if (verdict?.is === 'accepted') return this.#app.handler(request, reply)
    return this.#answer(request, reply, verdict?.error)
  }

  #answer(request: FastifyRequest, reply: FastifyReply, error: FastifyError | undefined): unknown {
    const { back, onInvalid } = this.#options
    const submission = submissionOf(request)
    if (onInvalid !== undefined) {
      submission.form = buildForm(request, error, undefined, submission.typed, this.#settings)
      return onInvalid.call(request.server, request, reply)
    }

    const target = backTarget(request, back, submission.params)
    if (target === undefined) return reply.send(error)
    return reply.deferForm(error).redirect(target, 303)
  }
}

/**
 * Some hooks did not run. Going back is safe all the same, since the page has guards of its own.
 * But one of the hooks may be the CSRF check, without which another site could fill in the form.
 * Returns the error to answer with, if the form must not go back.
 */
function afterEarlyEnd(
  request: FastifyRequest,
  error: FastifyError,
  isForeign: boolean
): FastifyError | undefined {
  const situation = `${routeLabel(request)}: the preHandler hooks of an invalid form ended early`
  if (!isForeign) {
    request.log.debug(`${situation}, since they may not read its body. The form goes back`)
    return undefined
  }
  request.log.warn(
    `${situation}, and the form may be from another site, so it is refused. ` +
      'To have it go back, read request.body in the handler rather than in a hook'
  )
  return error
}
