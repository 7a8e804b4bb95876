// Which of a union's objects a form is meant to be.
import { readTick } from '../read/tick.js'
import type { Variant } from './shape.js'

/** Gives the text of a field that is filled in, and `undefined` for any other. */
export type FieldText = (name: string) => string | undefined

export interface ChosenVariant {
  variant: Variant
  /** False if a field that tells the variants apart, such as `kind`, fits none of them. */
  isCertain: boolean
}

/**
 * Looks only at the object's own fields. Trying each variant in full would take exponential time
 * for a union that contains itself. `undefined` if there are no variants.
 */
export function chooseVariant(
  variants: readonly Variant[],
  readText: FieldText
): ChosenVariant | undefined {
  const textOf = rememberingLastText(readText)
  const matching = variants.filter(variant => hasItsListedValues(variant, textOf))
  const isCertain = matching.length > 0 || variants.length === 1
  const candidates = matching.length > 0 ? matching : variants

  let best: Variant | undefined
  let bestFit = -Infinity
  for (const variant of candidates) {
    const fit = fitOf(variant, textOf)
    if (fit <= bestFit) continue
    best = variant
    bestFit = fit
  }
  return best && { variant: best, isCertain }
}

/** Each variant asks for the same field first, and a list may have many thousands of rows. */
function rememberingLastText(readText: FieldText): FieldText {
  let last: { name: string; text: string | undefined } | undefined
  return name => {
    if (last?.name !== name) last = { name, text: readText(name) }
    return last.text
  }
}

/** A field that is filled in counts for the variant, and a required one that is not, against it. */
function fitOf(variant: Variant, textOf: FieldText): number {
  let fit = 0
  for (const name of variant.properties.keys()) {
    if (textOf(name) !== undefined) fit++
  }
  for (const name of variant.required) {
    if (textOf(name) === undefined) fit--
  }
  return fit
}

function hasItsListedValues(variant: Variant, textOf: FieldText): boolean {
  for (const [name, shape] of variant.listedFields) {
    const sent = textOf(name)
    const text = shape.isCheckbox ? asBooleanText(sent) : sent
    const fits = text === undefined ? !variant.required.has(name) : shape.choices.has(text)
    if (!fits) return false
  }
  return true
}

function asBooleanText(sent: string | undefined): string {
  return String(readTick(sent ?? '') ?? sent)
}
