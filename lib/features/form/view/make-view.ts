// Puts together what `reply.deferredForm()` gives a template.
import type { FastifyRequest } from 'fastify'
import { InvalidArgument } from '../../../base/errors.js'
import { isRecord } from '../../../base/helpers.js'
import type { FormSettings } from '../build.js'
import { reword } from '../errors/reword.js'
import { type StoredForm } from '../form.js'
import { toDotted } from '../paths.js'
import { isPageToken } from '../secrets/judge.js'
import { timeZoneOf, type TimeZone } from '../time-zone.js'
import { Contents } from './contents.js'
import { namesIn } from './defaults.js'
import { fieldFinder, fieldsByPath } from './field.js'
import type { FormView, FormViewOptions } from './form-view.js'
import { LeftOut } from './left-out.js'
import { ShownErrors, type ShownError } from './shown-errors.js'
import type { Warnings } from './warnings.js'

export interface ViewContext {
  request: FastifyRequest
  settings: FormSettings
  warnings: Warnings
}

export function checkViewOptions(options: unknown = {}): FormViewOptions {
  if (isRecord(options)) {
    const { name, defaults, ...unknown } = options
    const hasValidName = name === undefined || typeof name === 'string'
    const hasValidDefaults = typeof (defaults ?? {}) === 'object' && !(defaults instanceof Promise)
    const hasOtherMembers = Object.keys(unknown).length > 0
    if (hasValidName && hasValidDefaults && !hasOtherMembers) return options
  }
  throw new InvalidArgument(
    'deferredForm takes { name, defaults }: a string, and an object that is no promise. ' +
      'Both are optional'
  )
}

/** `form` is the one that came back, if any did. */
export function viewForm(
  form: StoredForm | undefined,
  { name, defaults }: FormViewOptions,
  { request, settings, warnings }: ViewContext
): FormView {
  const zone = lazyZoneOf(request, settings)
  const contents = new Contents(form && hasFields(form) ? form : undefined, defaults, zone)
  const errors = new ShownErrors(form?.errors ?? {}, contents, {
    reword: notice => reword(notice, request, settings.formMessage),
    isSecret: settings.isSecret
  })

  const idOf = (dotted: string): string => toId(`${name ?? 'field'}-${dotted}`)
  const errorsOf = (dotted: string): string[] => errors.at(dotted)
  const warn = warnings.for(request)
  const field = fieldFinder({ contents, zone, warn, idOf, errorsOf }, path => path)

  const sentPaths = Object.keys(form?.values ?? {}).map(toDotted)
  const inputPaths = new Set([...sentPaths, ...contents.leftOut.notes.keys()])
  const summary = toSummary(errors.all, inputPaths, idOf)
  const listPaths = (): string[] => [
    ...namesIn(defaults),
    ...inputPaths,
    ...summary.map(entry => entry.field)
  ]

  return {
    invalid: errors.all.length > 0,
    errors: errors.at(''),
    summary,
    field,
    fields: fieldsByPath(field, listPaths)
  }
}

/**
 * An error may come from a Delete button, or from a hook that ran before the body was read. Such a
 * form says nothing about the fields, so the page's form keeps its defaults.
 */
function hasFields(form: StoredForm): boolean {
  const leftOut = new LeftOut(form)
  if (leftOut.hasUnnamed) return true

  // A form that is shown in place has not been through JSON, and has `undefined` for its secrets.
  const sentNames = Object.keys(form.values).filter(name => form.values[name] !== undefined)
  const names = [...sentNames, ...leftOut.notes.keys()]
  // `_method` is how a button asks for DELETE, which an HTML form cannot send.
  const hasInput = names.some(name => name !== '_method' && !isPageToken(name))
  return hasInput || Object.keys(form.errors).some(path => path !== '')
}

/** `inputPaths` are the paths that are known to have an input of their own. */
function toSummary(
  errors: ShownError[],
  inputPaths: ReadonlySet<string>,
  idOf: (dotted: string) => string
): FormView['summary'] {
  const entries = new Map<string, FormView['summary'][number]>()
  for (const { path, text } of errors) {
    if (path === '') continue
    // The items of a list share one input, unless they were sent under names of their own.
    const field = inputPaths.has(path) ? path : path.replace(/\.\d+$/, '')
    entries.set(JSON.stringify([field, text]), { field, id: idOf(field), text })
  }
  return Array.from(entries.values())
}

/** Different paths give different ids, and an id needs no escaping in a URL or a selector. */
function toId(text: string): string {
  return text.replace(/[^\p{L}\p{N}_-]/gu, character =>
    character === '.' ? '--' : `-${character.codePointAt(0)}-`
  )
}

/** Most forms show no date, so the app's `timeZone` function is asked only when one does. */
function lazyZoneOf(request: FastifyRequest, settings: FormSettings): TimeZone {
  let zone: TimeZone | undefined
  return {
    offsetAt(epochMs) {
      zone ??= timeZoneOf(request, settings.timeZone)
      return zone.offsetAt(epochMs)
    }
  }
}
