// Reads the faults of class-validator, which form a tree that follows the validated object.
import { isRecord } from '../../../base/helpers.js'
import { MAX_DEPTH } from '../paths.js'
import { isFaultList, toFieldPath, type Fault, type FieldError } from './field-error.js'

export function isClassValidatorFault(fault: Fault): boolean {
  return typeof fault.property === 'string' || 'constraints' in fault
}

export function* readClassValidatorFault(
  { property, value, constraints, contexts, children }: Fault,
  parents: unknown[] = []
): Generator<FieldError> {
  // The fault for an object of an unknown class has no property.
  const path = property === undefined ? parents : [...parents, property]

  const textsByCode = isRecord(constraints) ? constraints : {}
  for (const [code, text] of Object.entries(textsByCode)) {
    const context = isRecord(contexts) ? contexts[code] : undefined
    const rule = { code, details: isRecord(context) ? context : {} }
    yield { field: toFieldPath(path), text: String(text), rule, input: value }
  }

  if (!isFaultList(children) || path.length >= MAX_DEPTH) return
  for (const child of children) yield* readClassValidatorFault(child, path)
}
