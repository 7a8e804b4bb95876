// The texts that one field gives to each kind of input.
import type { TimeZone } from '../time-zone.js'
import type { Content } from './contents.js'
import { dateTextsOf, hasOffset } from './dates.js'
import { isChecked, itemsOf, optionTextOf, textOf, textsOf } from './value-text.js'
import type { Problem } from './warnings.js'

// From 2001 to 2286, as a count of seconds.
const MIN_UNIX_TIME = 1e9
const MAX_UNIX_TIME = 1e10

const DATE_IN_DIGITS = /^\d{1,4}[-/.]\d{1,2}[-/.]\d/
// As in `March 4, 2026`, and in the text of a Date. Both stand near the start of such a text.
const MONTH_NAME = /^.{0,20}\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)/i
const DAY_AND_YEAR = /^\D{0,20}\d{1,2}\D{1,16}\d{4}/

export class FieldTexts {
  readonly #content: Content
  readonly #zone: TimeZone
  readonly #onProblem: (problem: Problem) => void
  #chosen: Set<string | undefined> | undefined

  /** `onProblem` is called when a default is read that the input cannot give back. */
  constructor(content: Content, zone: TimeZone, onProblem: (problem: Problem) => void) {
    this.#content = content
    this.#zone = zone
    this.#onProblem = onProblem
  }

  value(): string {
    const { value } = this.#content
    this.#checkForText()
    if (typeof value === 'object') this.#checkForAmbiguity()
    return textOf(value, this.#zone) ?? ''
  }

  values(): string[] {
    this.#checkForText()
    return textsOf(this.#content.value, this.#zone)
  }

  checked(): boolean {
    return isChecked(this.#content.value, this.#zone)
  }

  has(option: unknown): boolean {
    const { from, value } = this.#content
    // A radio whose value is empty sends that value, so it was not chosen if nothing was sent.
    if (from === 'nowhere') return false

    if (this.#chosen === undefined) {
      this.#checkForText()
      const items = itemsOf(value) ?? [value]
      this.#chosen = new Set(items.map(item => optionTextOf(item, this.#zone)))
    }
    const text = optionTextOf(option, this.#zone)
    return text !== undefined && this.#chosen.has(text)
  }

  forInput(type: 'date' | 'time' | 'dateTime'): string {
    const { from, value } = this.#content
    // A text with an offset was not typed. A script sent it, or a validator made a Date of it.
    const wasTyped = from === 'visitor' && !(typeof value === 'string' && hasOffset(value))
    if (wasTyped) return this.value()

    const texts = dateTextsOf(value, this.#zone)
    if (texts === undefined) {
      this.#checkForText()
      if (looksLikeDate(value)) this.#warn('noDate')
    } else if (type !== 'date') {
      this.#checkForAmbiguity()
    }
    return texts?.[type] ?? ''
  }

  /** What a visitor sent is not the programmer's mistake, and must not fill the log. */
  #warn(problem: Problem): void {
    if (this.#content.from === 'default') this.#onProblem(problem)
  }

  #checkForText(): void {
    const { value } = this.#content
    const items = itemsOf(value) ?? [value]
    if (items.some(item => textOf(item, this.#zone) === undefined)) this.#warn('noText')
  }

  #checkForAmbiguity(): void {
    if (dateTextsOf(this.#content.value, this.#zone)?.isAmbiguous) this.#warn('ambiguousTime')
  }
}

/**
 * A template that spreads a field reads its `date` whatever the field is for. So a value that is no
 * date is worth a warning only if it seems to be meant as one.
 */
function looksLikeDate(value: unknown): boolean {
  if (typeof value === 'number') return value >= MIN_UNIX_TIME && value < MAX_UNIX_TIME
  if (typeof value !== 'string') return false
  if (DATE_IN_DIGITS.test(value)) return true
  return MONTH_NAME.test(value) && DAY_AND_YEAR.test(value)
}
