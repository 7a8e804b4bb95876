// Turns the errors that were read into the texts that are stored: without secrets, in the app's
// wording, and each once for its field.
import type { FastifyRequest } from 'fastify'
import { groupPairs } from '../../../base/helpers.js'
import { meansSecret, type Judge } from '../secrets/judge.js'
import { redact } from '../secrets/redact.js'
import type { LimitedError } from './limit.js'
import { paramsOf, reword, type FormMessage } from './reword.js'

interface TextContext {
  request: FastifyRequest
  /** The values of the request's secret fields. */
  secrets: unknown[]
  judge: Judge
  formMessage: FormMessage | undefined
  maxBytes: number
}

type ErrorToRedact = LimitedError & { mayQuote: boolean }

export function toErrorTexts(read: LimitedError[], context: TextContext): Record<string, string[]> {
  let errors = read.map(error => ({ ...error, mayQuote: mayQuoteSecret(error, context.judge) }))
  const quotable = errors.filter(error => error.mayQuote).map(error => error.input)
  const secrets = [...context.secrets, ...quotable]

  // `formMessage` must not be shown a secret, and what it returns must not have one either.
  errors = withoutSecrets(errors, secrets)
  if (context.formMessage !== undefined) {
    const secretSet = new Set(secrets)
    const reworded = errors.map(error => inAppsWording(error, secretSet, context))
    errors = withoutSecrets(reworded, secrets)
  }

  const textsByField = groupPairs(errors.map(({ field, text }) => [field, text] as const))
  const entries = Array.from(textsByField, ([field, texts]) => [field, Array.from(new Set(texts))])
  return Object.fromEntries(entries)
}

function mayQuoteSecret({ field, input }: LimitedError, judge: Judge): boolean {
  // A body that is a string was not parsed, and may hold anything.
  if (field === '') return typeof input === 'string'
  return input !== undefined && meansSecret(judge(field))
}

function withoutSecrets(errors: ErrorToRedact[], secrets: unknown[]): ErrorToRedact[] {
  const texts = redact(errors, secrets)
  return errors.map((error, index) => ({ ...error, text: String(texts[index]) }))
}

/** Only a validator's errors are reworded. The app's own texts have no rule. */
function inAppsWording(
  { field, text, rule }: ErrorToRedact,
  secrets: ReadonlySet<unknown>,
  { request, formMessage, maxBytes }: TextContext
): ErrorToRedact {
  if (rule !== undefined) {
    const code = String(rule.code ?? 'invalid')
    const params = paramsOf(rule.details, secrets)
    text = reword({ field, text, code, params }, request, formMessage)
  }
  return { field, text, length: Math.min(text.length, maxBytes), mayQuote: false }
}
