import type { FastifyInstance } from 'fastify'
import type { Engine } from '../../core/engine/engine.js'
import { buildForm } from './build.js'
import type { FormErrors } from './errors/read.js'
import { FORM_KEY, isForm, type DeferFormOptions } from './form.js'
import type { FormOptions } from './options.js'
import { addFormRoutes } from './route/route.js'
import { findSubmission } from './route/submission.js'
import { secretNames } from './secrets/names.js'
import { checkViewOptions, viewForm, type FormViewOptions } from './view/view.js'

/** Adds `reply.deferForm`, `reply.deferredForm` and the route option `config.deferForm`. */
export function addForms(
  app: FastifyInstance,
  engine: Engine,
  options: Required<FormOptions>
): void {
  const formSettings = {
    isSecret: secretNames(options.formOmit, options.formKeep),
    formMessage: options.formMessage,
    htmlForms: options.htmlForms,
    timeZone: options.timeZone,
    maxBytes: engine.settings.maxBatchBytes
  }
  addFormRoutes(app, formSettings)

  app.decorateReply('deferForm', function (errors?: FormErrors, formOptions?: DeferFormOptions) {
    const form = buildForm(
      this.request,
      errors,
      formOptions,
      findSubmission(this.request)?.typed,
      formSettings
    )
    engine.open(this).batch.setCuttable(FORM_KEY, JSON.stringify(form))
    return this
  })

  app.decorateReply('deferredForm', function (given?: FormViewOptions) {
    const viewOptions = checkViewOptions(given)
    const submitted = findSubmission(this.request)?.form
    if (submitted !== undefined && (viewOptions.name ?? submitted.name) === submitted.name) {
      return viewForm(submitted, { ...viewOptions, name: submitted.name })
    }

    const batch = engine.find(this)?.batch
    const form: unknown = JSON.parse(batch?.list('rendered').get(FORM_KEY) ?? 'null')
    if (!isForm(form) || form.name !== viewOptions.name) return viewForm(undefined, viewOptions)
    batch!.mark([FORM_KEY], 'rendered')
    return viewForm(form, viewOptions)
  })
}
