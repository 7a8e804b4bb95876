import type { FastifyRequest } from 'fastify'
import { InvalidArgument } from '../base/errors.js'
import { isRecord } from '../base/guards.js'
import { groupByField, listErrors } from './errors.js'
import { copyFields } from './fields.js'
import type { DeferredForm } from './form.js'
import { typedFields } from './route.js'
import { secretRemover, separateSecrets } from './secrets.js'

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

  const removeSecrets = secretRemover([
    ...[secrets, ...others.map(other => other.secrets)].flat().map(([, value]) => value),
    ...errors.filter(({ field, input }) => input !== undefined && isSecret(field)).map(({ input }) => input)
  ])
  return { name, values, errors: groupByField(errors.map(({ field, text }) => ({ field, text: removeSecrets(text) }))) }
}

function checkOptions (options: unknown = {}): { name?: string, values?: object } {
  if (isRecord(options)) {
    const { name, values, ...unknown } = options
    const hasFields = isRecord(values) && !(Symbol.iterator in values)
    if ((name === undefined || typeof name === 'string') && (values === undefined || hasFields) && Object.keys(unknown).length === 0) return { name, values }
  }
  throw new InvalidArgument("deferForm's second argument is { name, values }: a string, and a plain object of fields. Both are optional")
}
