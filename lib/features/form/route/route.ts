// Routes with `config: { deferForm }`, which send an invalid form back by themselves.
import type {
  FastifyError,
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  RouteOptions
} from 'fastify'
import { InvalidOption } from '../../../base/errors.js'
import { isRecord, isText, privateMember } from '../../../base/helpers.js'
import { listOf, optional, resolveOptions, type Rules } from '../../../base/options.js'
import { clientOf } from '../../../core/engine/engine.js'
import { backTarget, unknownParam } from './back.js'
import { buildForm, type FormSettings } from '../build.js'
import { copyFields, type Fields } from '../fields.js'
import type { StoredForm } from '../form.js'
import type { FormRouteOptions } from './options.js'

type Done = (error?: unknown) => void
type Hook = (request: FastifyRequest, reply: FastifyReply, done: Done) => unknown

/** Fastify's own record of a route. Only there are the hooks of all its scopes, and no plugin can change them afterwards. */
interface RouteContext {
  attachValidation: boolean
  preHandler: Hook[] | null
  handler(request: FastifyRequest, reply: FastifyReply): unknown
}

interface Submission {
  /** The body and the parameters as they were before validation changed them. */
  typed: Fields
  params: Record<string, unknown>
  /** The handler runs only once this is set. */
  mayRun?: true
  /** Set when the form is to go back. */
  error?: FastifyError
  bodyReads: number
  /** A hook has failed on the body, so a later one may miss what that one would have set. */
  hasCrashed?: true
  /** For `onInvalid`. */
  form?: StoredForm
}

// With onInvalid nothing is stored, so this only bounds the work that a flood can cause.
const IN_PLACE_BYTES = 128 * 1024

const CRASHES = [Error, TypeError, RangeError, SyntaxError, URIError]

const rules: Rules<FormRouteOptions> = {
  back: optional(
    'a URL, or a function of the request that returns one',
    value => isText(value) || typeof value === 'function'
  ),
  name: optional('a string that is not empty', isText),
  keep: listOf([], 'field names or paths', isText),
  omit: listOf([], 'field names or paths', isText),
  onInvalid: optional('a function', value => typeof value === 'function')
}

export const submissions = new WeakMap<FastifyRequest, Submission>()

export function addFormRoutes(app: FastifyInstance, settings: FormSettings): void {
  app.addHook('onRoute', function (route) {
    const options = checkConfig(route)
    if (options === undefined) return
    const own =
      options.onInvalid === undefined
        ? settings
        : { ...settings, maxBytes: Math.max(settings.maxBytes, IN_PLACE_BYTES) }
    const taken = new WeakSet<RouteContext>()

    const capture: Hook = (request, _reply, done) => {
      submissions.set(request, {
        typed: copyFields(request.body, own.maxBytes),
        params: { ...(request.params as object) },
        bodyReads: 0
      })
      // Until this has happened the route is a plain one, so whatever slips, an invalid request gets Fastify's 400.
      const context = privateMember(request, 'fastify.context') as RouteContext
      if (!taken.has(context)) takeOver(context, options, own)
      taken.add(context)
      done()
    }
    // By then the other onRoute hooks have had their say.
    this.after(() => {
      route.preValidation = [route.preValidation ?? [], capture].flat() as never
    })
  })

  app.addHook('onError', (request, _reply, error, done) => {
    if (
      error?.validationContext === 'body' &&
      request.routeOptions.config.deferForm &&
      !submissions.has(request)
    ) {
      const route = `${request.method} ${request.routeOptions.url}`
      request.log.error(
        new InvalidOption(
          route,
          'config.deferForm has no effect, since the route was added before the plugin had loaded. Await app.register first'
        )
      )
    }
    done()
  })
}

function checkConfig({ config, method, url }: RouteOptions): FormRouteOptions | undefined {
  const given: unknown = config?.deferForm
  const route = `${String(method)} ${url}`
  if (given === undefined || given === false) return undefined
  if (given === true || isText(given)) return given === true ? {} : { back: given }
  if (!isRecord(given)) {
    throw new InvalidOption(
      route,
      'config.deferForm must be true, false, the URL to send the form back to, or an object'
    )
  }

  const options = resolveOptions<FormRouteOptions>(`${route}, config.deferForm`, given, rules)
  const missing = typeof options.back === 'string' ? unknownParam(options.back, url) : undefined
  if (missing !== undefined) {
    throw new InvalidOption(
      route,
      `config.deferForm.back has ${missing}, and the route has no such parameter. Pass a function to fill it in`
    )
  }
  return options
}

/** Lets an invalid form on to the guards, and then answers in place of the handler. */
function takeOver(context: RouteContext, options: FormRouteOptions, settings: FormSettings): void {
  const { handler, attachValidation: handlesErrors } = context

  const decide: Hook = (request, _reply, done) => {
    const submission = submissions.get(request)!
    const error = request.validationError as FastifyError | undefined
    const finish = (goesBack: boolean): void => {
      if (goesBack) submission.error = error
      else if (error === undefined || handlesErrors) submission.mayRun = true
      done(goesBack || submission.mayRun ? undefined : error)
    }
    if (
      error === undefined ||
      !isFormsFault(error) ||
      !(options.onInvalid !== undefined || takesFormBack(request))
    ) {
      return finish(false)
    }
    if (handlesErrors) return finish(true)
    countBodyReads(request, submission)
    isRestValid(request).then(finish, () => finish(false))
  }

  context.preHandler = [
    decide,
    ...(context.preHandler ?? []).map(hook => (handlesErrors ? hook : tolerating(hook, options)))
  ]
  context.handler = (request, reply) =>
    submissions.get(request)!.mayRun
      ? handler(request, reply)
      : answer(request, reply, options, settings)
  context.attachValidation = true
}

function answer(
  request: FastifyRequest,
  reply: FastifyReply,
  { back, onInvalid }: FormRouteOptions,
  settings: FormSettings
): unknown {
  const submission = submissions.get(request)!
  if (onInvalid !== undefined) {
    submission.form = buildForm(request, submission.error, undefined, submission.typed, settings)
    return onInvalid.call(request.server, request, reply)
  }
  const target = backTarget(request, back, submission.params)
  if (target === undefined) return reply.send(submission.error)
  return reply.deferForm(submission.error).redirect(target, 303)
}

/** A wrong URL or header is not, and neither is a validator that failed or refused in some other way. */
function isFormsFault({
  validationContext,
  validation,
  status,
  statusCode = 400
}: FastifyError & { status?: unknown }): boolean {
  // Fastify gives statusCode 400 to an error that has only a status.
  const code = statusCode === 400 && typeof status === 'number' ? status : statusCode
  return (
    validationContext === 'body' &&
    (code === 400 || code === 422 || (code < 500 && validation !== undefined))
  )
}

function takesFormBack(request: FastifyRequest): boolean {
  const { navigates, isLibrary } = clientOf(request)
  const { accept, 'content-type': type = '' } = request.headers
  // A form's encoding without any Accept is how a test posts a form.
  return (
    navigates ||
    isLibrary ||
    (accept === undefined &&
      /^(?:application\/x-www-form-urlencoded|multipart\/form-data)/i.test(type))
  )
}

/** Fastify stops validating at the body, and the hooks rely on the query and the headers too. */
async function isRestValid(request: FastifyRequest): Promise<boolean> {
  for (const [part, member] of [
    ['querystring', 'query'],
    ['headers', 'headers']
  ] as const) {
    const result: unknown = request.getValidationFunction(part)?.(request[member])
    if (
      result instanceof Promise
        ? (await result) === false
        : result === false || (isRecord(result) && result.error)
    ) {
      return false
    }
    if (isRecord(result) && 'value' in result) request[member] = result.value as never
  }
  return true
}

function countBodyReads(request: FastifyRequest, submission: Submission): void {
  let { body } = request
  Object.defineProperty(request, 'body', {
    get() {
      submission.bodyReads++
      return body
    },
    set(value) {
      body = value
    }
  })
}

/** A hook may rely on the schema, and so fail on an invalid body. That is no answer, so the next hook runs. */
function tolerating(hook: Hook, { onInvalid }: FormRouteOptions): Hook {
  return (request, reply, done) => {
    const submission = submissions.get(request)!
    if (submission.mayRun) return hook(request, reply, done)

    const { bodyReads } = submission
    function finish(error?: unknown): void {
      // An error class of the app's own, or a status, is a guard's answer. A page gives more away than a redirect, so onInvalid excuses less.
      const isCrash =
        (onInvalid === undefined ? CRASHES : [TypeError]).includes(error?.constructor as never) &&
        reply.statusCode < 400 &&
        !['statusCode', 'status'].some(name => name in (error as Error))
      // An earlier hook may have passed the body on under another name.
      const mayHaveBody = bodyReads > 0 && error instanceof TypeError && onInvalid === undefined
      if (!isCrash || !(submission.bodyReads > bodyReads || submission.hasCrashed || mayHaveBody)) {
        return done(error)
      }
      submission.hasCrashed = true
      request.log.debug(
        { err: error },
        'A preHandler hook failed on an invalid form, which goes back all the same'
      )
      done()
    }
    try {
      const result = hook(request, reply, finish) as PromiseLike<unknown> | undefined
      result?.then?.(
        () => done(),
        error => finish(error ?? submission.error)
      )
    } catch (error) {
      finish(error ?? submission.error)
    }
  }
}
