// What is known of the form that a request has sent. The route's steps write it, and
// `reply.deferForm` and `reply.deferredForm` read it.
import type { FastifyRequest } from 'fastify'
import type { FieldError } from '../errors/field-error.js'
import type { Fields } from '../fields.js'
import type { StoredForm } from '../form.js'
import { callRouteOption, type FormRouteOptions } from './route-options.js'
import { fillInText, type Params } from './params.js'

export class Submission {
  /** The route's fields that are no secrets. */
  readonly keep: readonly string[]
  /** The route's fields that are secrets. */
  readonly omit: readonly string[]
  /** The route's parameters, from before validation could turn `007` into 7. */
  params: Params
  /** The fields as they were sent. `undefined` until a form route has parsed the body. */
  typed: Fields | undefined
  /** An invalid body as validation left it. Use it where it is set: `request.body` may throw. */
  refused: Fields | undefined
  /** The form that `onInvalid` shows. */
  form: StoredForm | undefined
  /** For the request's validation error, the errors that `htmlForms` shows in its place. */
  readonly explained = new Map<unknown, FieldError[]>()

  /**
   * Turns the dotted path of a value that the validator or the handler saw into the path under
   * which it was sent. The two differ where `htmlForms` has closed a gap between rows.
   */
  pathAsSent = (path: string): string => path

  readonly #request: FastifyRequest
  readonly #name: FormRouteOptions['name']

  constructor(request: FastifyRequest) {
    const config = request.routeOptions.config?.deferForm
    const options = typeof config === 'object' ? config : {}
    this.keep = options.keep ?? []
    this.omit = options.omit ?? []
    this.params = { ...(request.params as Params) }
    this.#request = request
    this.#name = options.name
  }

  /** The name that the route gives this request's form. */
  name(): string | undefined {
    const name = this.#name
    if (name === undefined) return undefined
    if (typeof name === 'function') return callRouteOption(this.#request, 'name', name)
    return fillInText(name, String(this.#request.routeOptions.url), this.params)
  }
}

const submissions = new WeakMap<FastifyRequest, Submission>()

/** Works for a request to any route, at any stage. The first call makes the record. */
export function submissionOf(request: FastifyRequest): Submission {
  let submission = submissions.get(request)
  if (submission === undefined) {
    submission = new Submission(request)
    submissions.set(request, submission)
  }
  return submission
}

/** Like `submissionOf`, but makes no record. */
export function findSubmission(request: FastifyRequest): Submission | undefined {
  return submissions.get(request)
}
