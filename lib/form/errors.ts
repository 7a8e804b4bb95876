import { InvalidArgument } from '../base/errors.js'
import { isRecord } from '../base/guards.js'

/** Messages by field, or the error of a failed validation. */
export type FormErrors = Readonly<Record<string, string | readonly string[] | undefined>> | Error

interface SchemaError {
  instancePath?: string
  message?: string
  params?: { missingProperty?: string, additionalProperty?: string }
}

type Message = [field: string, text: string]

const WHOLE_FORM = ''
const INVALID = 'is not valid'

export function errorsByField (errors: FormErrors | null | undefined): Record<string, string[]> {
  const byField = new Map<string, string[]>()
  for (const [field, text] of errors instanceof Error ? fromError(errors) : fromRecord(errors ?? {})) {
    const texts = byField.get(field)
    if (texts === undefined) byField.set(field, [text])
    else texts.push(text)
  }
  return Object.fromEntries(byField)
}

function fromError (error: Error & { validation?: SchemaError[], validationContext?: string }): Message[] {
  if (Array.isArray(error.validation)) return error.validation.map(issue => [pathOf(issue), issue.message ?? INVALID])
  // The message of a custom validator may quote what was typed, a password included.
  return [[WHOLE_FORM, error.validationContext === undefined ? error.message : INVALID]]
}

function pathOf ({ instancePath = '', params }: SchemaError): string {
  const path = instancePath.split('/').slice(1).map(name => name.replaceAll('~1', '/').replaceAll('~0', '~'))
  // These two errors are reported on the parent object.
  const child = params?.missingProperty ?? params?.additionalProperty
  return (child === undefined ? path : [...path, child]).join('.')
}

function fromRecord (errors: unknown): Message[] {
  if (!isRecord(errors) || Symbol.iterator in errors) {
    throw new InvalidArgument('deferForm takes { field: message }, { field: [messages] } or a validation error')
  }
  return Object.entries(errors).flatMap(([field, texts]) => [texts ?? []].flat().map((text): Message => {
    if (typeof text !== 'string') throw new InvalidArgument(`deferForm: the error for "${field}" must be a string or an array of strings`)
    return [field, text]
  }))
}
