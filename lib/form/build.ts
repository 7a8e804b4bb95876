import type { FastifyRequest } from 'fastify'
import { InvalidArgument } from '../base/errors.js'
import { isRecord } from '../base/guards.js'
import { groupByField, listErrors } from './errors.js'
import { copyFields } from './fields.js'
import type { DeferredForm } from './form.js'
import { typedFields } from './route.js'
import { hideReceived, secretRemover, separateSecrets } from './secrets.js'

export interface FormSettings {
  isSecret: (path: string) => boolean
  maxBatchBytes: number
}

const MAX_LOGGED_NAMES = 50

/** What `reply.deferForm(errors, options)` stores. */
export function buildForm (request: FastifyRequest, givenErrors: unknown, options: unknown, { isSecret, maxBatchBytes }: FormSettings): DeferredForm {
  const { name, values: given } = checkOptions(options)
  const errors = listErrors(givenErrors)

  // The first is sent back. An error may quote a secret from any of them.
  const sources = [given, typedFields(request), request.body].filter(source => source !== undefined)
  const [first, ...others] = sources.slice(0, errors.length > 0 ? undefined : 1).map(source => separateSecrets(copyFields(source, maxBatchBytes), isSecret))
  const { values = {}, secrets = [] } = first ?? {}

  if (secrets.length > 0) {
    const paths = Array.from(new Set(secrets.map(([path]) => path))).slice(0, MAX_LOGGED_NAMES).map(path => JSON.stringify(path.slice(0, 100)))
    request.log.debug(`deferForm left out the secret fields ${paths.join(', ')}. If one is no secret, add it to formKeep`)
  }

  // A body that is a string was not parsed, and may hold anything.
  const mayQuoteSecret = errors.map(({ field, input }) => field === '' ? typeof input === 'string' : input !== undefined && isSecret(field))
  const removeSecrets = secretRemover([
    ...[secrets, ...others.map(other => other.secrets)].flat().map(([, value]) => value),
    ...errors.filter((_, index) => mayQuoteSecret[index]).map(({ input }) => input)
  ])
  const cleaned = errors.map(({ field, text }, index) => ({ field: withoutPartStep(field, values), text: removeSecrets(mayQuoteSecret[index] ? hideReceived(text) : text) }))
  return { name, values, errors: groupByField(cleaned) }
}

/** With `attachFieldsToBody: true` a schema finds a text at `title.value`, and the form has it at `title`. */
function withoutPartStep (field: string, values: Record<string, unknown>): string {
  const name = field.replace(/\.value$/, '')
  return Object.hasOwn(values, name) && !isRecord(values[name]) ? name : field
}

function checkOptions (options: unknown = {}): { name?: string, values?: unknown } {
  if (isRecord(options)) {
    const { name, values, ...unknown } = options
    // The values may be a visitor's body, so only what no visitor can send is refused: a Map or the like, whose fields would be lost.
    const isCollection = isRecord(values) && Symbol.iterator in values
    if ((name === undefined || typeof name === 'string') && !isCollection && Object.keys(unknown).length === 0) return { name, values }
  }
  throw new InvalidArgument("deferForm's second argument is { name, values }: a string, and a plain object of fields. Both are optional")
}
