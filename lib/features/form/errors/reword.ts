// Asks the app's `formMessage` for its wording of an error.
import type { FastifyRequest } from 'fastify'
import { InvalidOption } from '../../../base/errors.js'
import type { FormError } from './field-error.js'

export type FormMessage = (error: FormError, request: FastifyRequest) => string | undefined

// Members of a validator's details that hold the value, other errors, or what `FormError` has.
const NOT_PARAMS = new Set([
  'input',
  'value',
  'originalValue',
  'received',
  'message',
  'path',
  'code',
  'issues',
  'errors',
  'spec',
  'details',
  'dupeValue'
])
// A detail that is deeper or longer is left out unread.
const MAX_PARAM_DEPTH = 2
const MAX_PARAM_ITEMS = 300

/** A mistake in `formMessage` is logged. It costs the translation, and not the form. */
export function reword(
  error: FormError,
  request: FastifyRequest,
  formMessage: FormMessage | undefined
): string {
  const { text } = error
  try {
    const given: unknown = formMessage?.(error, request)
    if (given === undefined) return text
    if (typeof given === 'string') return given
    throw new TypeError(`It returned a value of type ${typeof given}`)
  } catch (cause) {
    const advice = 'formMessage must return a string, or undefined to keep the text'
    request.log.error(new InvalidOption('fastify-deferred', advice, { cause }))
    return text
  }
}

/**
 * The details of a rule that `formMessage` may see. They may hold a secret, and once the app has
 * translated and escaped that, no search of the text would find it.
 */
export function paramsOf(details: object, secrets: ReadonlySet<unknown>): Record<string, unknown> {
  const safe = Object.entries(details).filter(
    ([name, value]) => !NOT_PARAMS.has(name) && !mayHoldSecret(value, secrets, 0)
  )
  return Object.fromEntries(safe)
}

function mayHoldSecret(value: unknown, secrets: ReadonlySet<unknown>, depth: number): boolean {
  if (typeof value === 'string') return secrets.has(value)
  if (typeof value !== 'object' || value === null) return false

  const isLongList = Array.isArray(value) && value.length > MAX_PARAM_ITEMS
  if (isLongList || depth === MAX_PARAM_DEPTH) return true
  return Object.values(value).some(part => mayHoldSecret(part, secrets, depth + 1))
}
