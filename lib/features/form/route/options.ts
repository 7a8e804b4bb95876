import type { FastifyReply, FastifyRequest } from 'fastify'

/** The object form of a route's `config.deferForm`. */
export interface FormRouteOptions {
  /** Where the form returns, such as `'/books/:id/edit'`. Without it, to the page that sent it. */
  back?:
    | string
    | ((
        request: FastifyRequest<{ Params: any; Querystring: any; Body: any }>
      ) => string | undefined)
  /** Arrives as the form's name. */
  name?: string
  /** This route's fields that are no secrets, by exact name or path. */
  keep?: readonly string[]
  /** This route's fields that are secrets, by exact name or path. */
  omit?: readonly string[]
  /** Answers in place of the redirect, as a handler would. `reply.deferredForm()` gives the submitted form. */
  onInvalid?(request: FastifyRequest, reply: FastifyReply): unknown
}
