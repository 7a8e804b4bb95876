// The types of forms that the package exports, and what forms add to Fastify's types.
import type { FormErrors } from './errors/field-error.js'
import type { DeferFormOptions } from './form.js'
import type { FormRouteOptions } from './route/route-options.js'
import type { FormView, FormViewOptions } from './view/form-view.js'

declare module 'fastify' {
  interface FastifyReply {
    /** Defers the submitted fields and their errors as `form`. Secrets and files are left out. */
    deferForm(errors?: FormErrors, options?: DeferFormOptions): this
    /**
     * Reads the form for a template. The form has the defaults until it comes back, and then what
     * was typed.
     */
    deferredForm<Defaults extends object = object>(
      options?: FormViewOptions<Defaults>
    ): FormView<Defaults>
  }
  interface FastifyContextConfig {
    /**
     * Sends an invalid form back with its values and errors: to the page that sent it, or to the
     * URL given.
     */
    deferForm?: boolean | string | (FormRouteOptions & object)
  }
}

export type { FormError, FormErrors } from './errors/field-error.js'
export type { DeferFormOptions, DeferredForm } from './form.js'
export type { FormRouteOptions } from './route/route-options.js'
export type { FormField, FormRow, FormView, FormViewOptions } from './view/form-view.js'
