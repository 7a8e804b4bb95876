// Finds the first fault of every field in a body that a JSON Schema has refused.
//
// Ajv stops at its first error and TypeBox at its eighth. Ajv's `allErrors` will not do instead: it
// runs a pattern on a text that is far too long, takes quadratic time for a list of `$ref`s, and
// lists the errors of every branch of a union. So we walk through the fields, follow the branch
// that the form has chosen, and have the app's compiler check one value at a time.
import { isRecord } from '../../../../base/helpers.js'
import { MAX_FAULTS, isPrimitive, type Fault } from '../read/body.js'
import type { JsonSchema } from '../schema/refs.js'
import { dependenciesIn, isOfType, type Shape, type Shapes, type Variant } from '../schema/shape.js'
import { chooseVariant } from '../schema/union.js'
import type { PartValidators, SchemaError } from './part-validators.js'

export type FieldFault = Fault & SchemaError

// Conditions within a recursive schema could have the same fields checked over and over.
const MAX_CHECKS = 50_000

const NO_SIBLINGS = {}

/** Checks one body. */
export class FieldCheck {
  readonly faults: FieldFault[] = []
  readonly #shapes: Shapes
  readonly #validators: PartValidators
  #checkCount = 0

  constructor(shapes: Shapes, validators: PartValidators) {
    this.#shapes = shapes
    this.#validators = validators
  }

  /** False if the check was given up for the body's size. */
  get isComplete(): boolean {
    return this.faults.length < MAX_FAULTS && this.#checkCount < MAX_CHECKS
  }

  check(value: unknown, shape: Shape, steps: string[] = [], siblings: object = NO_SIBLINGS): void {
    if (!this.isComplete) return
    this.#checkCount++

    const [list] = shape.lists
    if (Array.isArray(value) && list !== undefined) this.#checkList(value, list, steps, siblings)
    else if (isRecord(value) && shape.objects.length > 0) this.#checkObject(value, shape, steps)
    // Anything else, such as a file, is for keywords of the app's that we cannot take apart.
    else if (isPrimitive(value)) this.#report(steps, this.#faultOf(value, shape, siblings))
  }

  #faultOf(value: unknown, shape: Shape, siblings: object): SchemaError | undefined {
    if (value === null && shape.isNullable) return undefined
    if (shape.choices.get(String(value)) === value) return undefined

    const fitting = shape.scalars.filter(({ type }) => isOfType(value, type))
    const results = fitting.map(variant => this.#validators.checkRules(variant, value, siblings))
    if (results.some(result => typeof result === 'string')) return undefined
    return (results[0] as SchemaError | undefined) ?? mismatchOf(shape)
  }

  #checkList(items: unknown[], variant: Variant, steps: string[], siblings: object): void {
    const result = this.#validators.checkRules(variant, items, siblings)
    if (typeof result !== 'string') this.#report(steps, result)

    for (const [index, item] of items.entries()) {
      if (!this.isComplete) return
      const shape = variant.item(index)
      if (item === undefined) this.#reportMissing(steps, String(index), 'required')
      else this.check(item, shape, [...steps, String(index)])
    }
  }

  #checkObject(object: Record<string, unknown>, shape: Shape, steps: string[]): void {
    const chosen = chooseVariant(shape.objects, name => choiceOfValue(object[name]))
    if (chosen?.isCertain) this.#checkFields(object, chosen.variant, steps)
    else this.#checkCommonFields(object, shape.objects, steps)
  }

  #checkFields(object: Record<string, unknown>, variant: Variant, steps: string[]): void {
    for (const name of variant.missingIn(object)) this.#reportMissing(steps, name, 'required')
    for (const name of Object.keys(object)) {
      if (!this.isComplete) return
      const shape = variant.knownField(name) ?? variant.additional
      if (shape.hasRules) this.check(object[name], shape, [...steps, name], object)
    }
    for (const part of variant.parts) {
      this.#checkCondition(object, part, steps)
      this.#checkDependencies(object, part, steps)
    }
  }

  /** The form has chosen none of a union's objects, so only what all of them say is certain. */
  #checkCommonFields(
    object: Record<string, unknown>,
    variants: readonly Variant[],
    steps: string[]
  ): void {
    const names = new Set(variants.flatMap(variant => Array.from(variant.properties.keys())))
    for (const name of names) {
      const shapes = variants.flatMap(variant => variant.properties.get(name) ?? [])
      const value = object[name]
      if (value === undefined && variants.every(variant => variant.required.has(name))) {
        this.#reportMissing(steps, name, 'required')
      }
      if (value === undefined || shapes.length < variants.length || !isPrimitive(value)) continue

      const faults = shapes.map(shape => this.#faultOf(value, shape, object))
      if (faults.includes(undefined)) continue
      const allowedValues = shapes.flatMap(shape => shape.allowedValues)
      const fault = allowedValues.length > 0 ? notListed(allowedValues) : faults[0]
      this.#report([...steps, name], fault)
    }
  }

  #checkCondition(object: object, part: JsonSchema, steps: string[]): void {
    if (!isRecord(part.if)) return
    const result = this.#validators.checkCondition(part.if, object)
    if (result === 'unknown') return
    this.check(object, this.#shapes.of([result === 'valid' ? part.then : part.else]), steps)
  }

  #checkDependencies(object: Record<string, unknown>, part: JsonSchema, steps: string[]): void {
    for (const [name, dependency] of Object.entries(dependenciesIn(part))) {
      if (object[name] === undefined) continue
      if (!Array.isArray(dependency)) {
        this.check(object, this.#shapes.of([dependency]), steps)
        continue
      }
      for (const missing of dependency.filter(other => object[other] === undefined)) {
        this.#reportMissing(steps, missing, 'dependencies')
      }
    }
  }

  #reportMissing(steps: string[], name: string, keyword: string): void {
    this.#report([...steps, name], { keyword, params: { missingProperty: name } })
  }

  #report(steps: string[], error: SchemaError | undefined): void {
    if (error === undefined) return
    const { keyword, params, message } = error
    this.faults.push({ steps, keyword, params, message })
  }
}

/** The error for a value that is of none of a shape's types, or not among its listed values. */
function mismatchOf({ scalars, variants, allowedValues }: Shape): SchemaError | undefined {
  const [scalar] = scalars
  if (scalar === undefined && allowedValues.length > 0) return notListed(allowedValues)
  const variant = scalar ?? variants[0]
  return variant && { keyword: 'type', params: { type: variant.type } }
}

function notListed(allowedValues: readonly unknown[]): SchemaError {
  if (allowedValues.length > 1) return { keyword: 'enum', params: { allowedValues } }
  return { keyword: 'const', params: { allowedValue: allowedValues[0] } }
}

function choiceOfValue(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined
  return isPrimitive(value) ? String(value) : ''
}
