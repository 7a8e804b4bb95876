// The steps of a request to a form route, from its parsed body to its answer.
//
// 1. `capture` copies what was typed, around the app's `preValidation` hooks.
// 2. `prepareValidation` reads the form by its schema, if the route has `htmlForms`.
// 3. Fastify validates, and attaches any error to the request.
// 4. `judge` lets a valid request go on as usual, and gives a bad request Fastify's 400.
// 5. For an invalid form, `runGuards` runs all of the app's `preHandler` hooks, since any of them
//    may be a guard. Unless the route has `onInvalid`, the body is withheld from those hooks.
// 6. Unless one of those has answered or failed, `answer` runs in place of the handler.
//
// A route with its own `attachValidation` has asked for invalid requests. There Fastify runs the
// hooks with the real body, and the handler gets the bad requests that are no invalid forms.
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'
import type { HookDone, RequestHook, RouteSteps } from '../../../host/form-route.js'
import { buildForm, type FormSettings } from '../build.js'
import { copyFields } from '../fields.js'
import { HtmlFormReader, type HtmlForm } from '../input/html-form.js'
import { isContainer } from '../input/read/tree.js'
import { backTarget } from './back.js'
import { captureAdded, captureTyped } from './capture.js'
import { HookChain, type ChainOutcome } from './hook-chain.js'
import { routeLabel, type FormRouteOptions } from './route-options.js'
import { submissionOf } from './submission.js'
import {
  areQueryAndHeadersValid,
  hasFormEncoding,
  isFormsFault,
  mayBeFromAnotherSite,
  takesFormBack,
  type Verdict
} from './verdict.js'
import { canBeSealed, containersIn, csrfTokenIn } from './withhold.js'

/** What the steps of one request hand on to each other. */
interface Progress {
  /** The objects of the body that a hook may have kept, as by `request.input = request.body`. */
  aliased?: Set<object>
  /** Noted ahead of validation, which may drop the token as a field that the schema lacks. */
  csrfToken?: unknown
  htmlForm?: HtmlForm
  verdict?: Verdict
}

/** Why the hooks of an invalid form may not all run, for the log. */
const EARLY_ENDS = {
  read: {
    reason: 'they may not read its body',
    advice: 'To have it go back, read request.body in the handler rather than in a hook'
  },
  size: {
    reason: 'its body has too many values to be withheld from them',
    advice: 'Its body has too many values to be withheld from the hooks'
  }
}

export class FormRoute {
  readonly #original: RouteSteps
  readonly #options: FormRouteOptions
  readonly #settings: FormSettings
  readonly #progress = new WeakMap<FastifyRequest, Progress>()
  #htmlFormReader: HtmlFormReader | undefined

  /** `original` holds the steps as the app has declared them. */
  constructor(original: RouteSteps, options: FormRouteOptions, settings: FormSettings) {
    this.#original = original
    this.#options = options
    this.#settings = settings
  }

  /** The steps that take the place of the app's. */
  steps(): RouteSteps {
    const capture: RequestHook = (request, _reply, done) => {
      this.#capture(request, 'beforeHook')
      done()
    }
    const prepare: RequestHook = (request, _reply, done) => {
      this.#prepareValidation(request)
      done()
    }
    const judge: RequestHook = (request, reply, done) => this.#judge(request, reply, done)

    return {
      preValidation: [...this.#original.preValidation.flatMap(hook => [capture, hook]), prepare],
      attachValidation: true,
      preHandler: [judge, ...this.#original.preHandler.map(hook => this.#unlessRunByChain(hook))],
      handler: (request, reply) => this.#handle(request, reply)
    }
  }

  #progressOf(request: FastifyRequest): Progress {
    const progress = this.#progress.get(request) ?? {}
    this.#progress.set(request, progress)
    return progress
  }

  /** Returns whether this call took the copy. */
  #capture(request: FastifyRequest, when: 'beforeHook' | 'afterLastHook'): boolean {
    if (!captureTyped(request, this.#settings.maxBytes, when)) return false
    const { preValidation, preHandler } = this.#original
    const mayUseAlias = preValidation.length > 0 && preHandler.length > 0
    if (mayUseAlias) this.#progressOf(request).aliased = containersIn(request.body)
    return true
  }

  #prepareValidation(request: FastifyRequest): void {
    const isFreshCopy = this.#capture(request, 'afterLastHook')
    if (!isFreshCopy) captureAdded(request, this.#settings.maxBytes)
    submissionOf(request).params = { ...(request.params as object) }

    const progress = this.#progressOf(request)
    // A hook may have replaced the body, and kept the replacement.
    if (isContainer(request.body)) progress.aliased?.add(request.body)
    progress.htmlForm = this.#readHtmlForm(request)
    progress.csrfToken = csrfTokenIn(progress.htmlForm?.csrfFields ?? request.body)
  }

  #readHtmlForm(request: FastifyRequest): HtmlForm | undefined {
    if (!this.#settings.htmlForms || !hasFormEncoding(request)) return undefined
    // @fastify/multipart sets no body for a form of only cleared boxes. It also sets none for a
    // route that streams its parts, but there the request has not been read yet.
    const isEmpty = request.body === undefined && request.raw.readableEnded
    const body = isEmpty ? {} : request.body
    if (!isRecord(body)) return undefined

    this.#htmlFormReader ??= new HtmlFormReader(request, this.#settings.timeZone)
    const form = this.#htmlFormReader.read(request, body)
    submissionOf(request).pathAsSent = path => form.pathAsSent(path)
    return form
  }

  #judge(request: FastifyRequest, reply: FastifyReply, done: HookDone): void {
    const progress = this.#progressOf(request)
    const validatorsError = request.validationError as FastifyError | undefined
    const error = validatorsError ?? progress.htmlForm?.findMissedError(request)
    if (error === undefined) {
      progress.verdict = { is: 'runsHandler' }
      return done()
    }

    request.validationError = error as FastifyRequest['validationError']
    if (!this.#treatsAsInvalidForm(request, error)) {
      if (!this.#original.attachValidation) return done(error)
      progress.verdict = { is: 'runsHandler' }
      return done()
    }

    const explained = progress.htmlForm?.explain(request, validatorsError)
    if (explained !== undefined) submissionOf(request).explained.set(error, explained)

    // With its own `attachValidation` the app has asked for invalid requests, so its hooks are
    // written for them.
    const hooksRunBy = this.#original.attachValidation ? 'fastify' : 'chain'
    progress.verdict = { is: 'invalid', error, hooksRunBy }
    if (hooksRunBy === 'fastify') return done()

    // Fastify has gone on to the query and the headers only if it found the body valid.
    const restIsValid = validatorsError ? areQueryAndHeadersValid(request) : Promise.resolve(true)
    restIsValid
      .then(isValid => (isValid ? this.#runGuards(reply, error, done) : done(error)))
      .catch(done)
  }

  #treatsAsInvalidForm(request: FastifyRequest, error: FastifyError): boolean {
    if (!isFormsFault(error)) return false
    return this.#options.onInvalid !== undefined || takesFormBack(request)
  }

  #runGuards(reply: FastifyReply, error: FastifyError, done: HookDone): void {
    const { request } = reply
    const hooks = this.#original.preHandler
    if (hooks.length === 0) return done()

    // This is judged now, since a hook may change the headers.
    const isForeign = mayBeFromAnotherSite(request)
    const finish = (outcome: ChainOutcome): void => {
      // The outcome `answered` has no branch: a reply is on its way, so Fastify must not go on.
      if (outcome.is === 'completed') done()
      else if (outcome.is === 'stopped') done(afterEarlyEnd(request, error, isForeign, 'read'))
      else if (outcome.is === 'failed') done(this.#afterFailure(request, error, outcome.error))
    }

    const chain = new HookChain(reply, finish)
    // `onInvalid` shows a page, so each guard must run to its end, and may need the body for that.
    if (this.#options.onInvalid === undefined) {
      const { aliased = [], csrfToken } = this.#progressOf(request)
      if (!canBeSealed(aliased)) return done(afterEarlyEnd(request, error, isForeign, 'size'))
      submissionOf(request).refused = copyFields(request.body, this.#settings.maxBytes)
      chain.withholdBody(csrfToken, aliased)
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
      const { verdict } = this.#progressOf(request)
      const hasRun = verdict?.is === 'invalid' && verdict.hooksRunBy === 'chain'
      return hasRun ? done() : hook(request, reply, done)
    }
  }

  #handle(request: FastifyRequest, reply: FastifyReply): unknown {
    const { verdict } = this.#progressOf(request)
    if (verdict?.is === 'runsHandler') return this.#original.handler(request, reply)
    return this.#answer(request, reply, verdict?.error)
  }

  #answer(request: FastifyRequest, reply: FastifyReply, error: FastifyError | undefined): unknown {
    const { back, onInvalid } = this.#options
    const submission = submissionOf(request)
    if (onInvalid !== undefined) {
      submission.form = buildForm(request, error, undefined, this.#settings)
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
  isForeign: boolean,
  cause: keyof typeof EARLY_ENDS
): FastifyError | undefined {
  const situation = `${routeLabel(request)}: the preHandler hooks of an invalid form ended early`
  if (!isForeign) {
    request.log.debug(`${situation}, since ${EARLY_ENDS[cause].reason}. The form goes back`)
    return undefined
  }
  request.log.warn(
    `${situation}, and the form may be from another site, so it is refused. ` +
      EARLY_ENDS[cause].advice
  )
  return error
}
