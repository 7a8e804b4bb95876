import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Engine } from '../../core/engine/engine.js'
import { buildForm, type FormSettings } from './build.js'
import type { FormErrors } from './errors/field-error.js'
import { FORM_KEY, isForm, type DeferFormOptions, type StoredForm } from './form.js'
import type { FormOptions } from './form-options.js'
import { addFormRoutes } from './route/route.js'
import { findSubmission } from './route/submission.js'
import { listedNames, secretNames } from './secrets/names.js'
import type { FormView, FormViewOptions } from './view/form-view.js'
import { checkViewOptions, viewForm } from './view/make-view.js'
import { Warnings } from './view/warnings.js'

/** Adds `reply.deferForm`, `reply.deferredForm` and the route option `config.deferForm`. */
export function addForms(
  app: FastifyInstance,
  engine: Engine,
  options: Required<FormOptions>
): void {
  const settings: FormSettings = {
    isSecret: secretNames(options.formOmit, options.formKeep),
    isOmitted: listedNames(options.formOmit),
    isExcused: listedNames(options.formKeep),
    formMessage: options.formMessage,
    htmlForms: options.htmlForms,
    timeZone: options.timeZone,
    maxBytes: engine.settings.maxBatchBytes
  }
  const warnings = new Warnings()

  function deferForm(
    this: FastifyReply,
    errors?: FormErrors,
    given?: DeferFormOptions
  ): FastifyReply {
    const form = buildForm(this.request, errors, given, settings)
    engine.open(this).batch.setCuttable(FORM_KEY, JSON.stringify(form))
    return this
  }

  function deferredForm(this: FastifyReply, given?: FormViewOptions): FormView {
    const { name, defaults } = checkViewOptions(given)
    const form = formShownInPlace(this, name) ?? takeArrivedForm(this, name)
    const context = { request: this.request, settings, warnings }
    return viewForm(form, { name: form?.name ?? name, defaults }, context)
  }

  /** A form of another name stays in the batch, for the call that asks for it. */
  function takeArrivedForm(reply: FastifyReply, name: string | undefined): StoredForm | undefined {
    const batch = engine.find(reply)?.batch
    const json = batch?.list('rendered').get(FORM_KEY)
    if (batch === undefined || json === undefined) return undefined

    const form: unknown = JSON.parse(json)
    if (!isForm(form) || form.name !== name) return undefined
    batch.mark([FORM_KEY], 'rendered')
    return form
  }

  addFormRoutes(app, settings)
  app.decorateReply('deferForm', deferForm)
  app.decorateReply('deferredForm', deferredForm as FastifyReply['deferredForm'])
}

/** In a route's `onInvalid`, the form is the one just submitted, and its name may be left out. */
function formShownInPlace(reply: FastifyReply, name: string | undefined): StoredForm | undefined {
  const form = findSubmission(reply.request)?.form
  return name === undefined || name === form?.name ? form : undefined
}
