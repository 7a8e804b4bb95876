// Takes out of a copied body what must not be stored, and lists it: secrets, files, and values
// that are too long.
import { isRecord, isText } from '../../base/helpers.js'
import { CHOSEN_FILE, TOO_LONG, type Fields } from './fields.js'
import { MAX_PATH_LENGTH } from './paths.js'
import { readTick } from './input/read/tick.js'
import { isPageToken, meansSecret, type Judge, type Secrecy } from './secrets/judge.js'
import { repeatTest } from './secrets/names.js'
import { isOneTimeCode, isRandomKey } from './secrets/vague-names.js'
import { holdsCredential } from './secrets/credentials.js'

export interface SortedFields extends Fields {
  /** What was sent in each secret field, by the field's path. */
  secrets: Map<string, unknown[]>
  /** The paths of those secrets whose names are ordinary, and whose values gave them away. */
  credentials: Set<string>
  /** The paths of the inputs in which a file was chosen. */
  files: Set<string>
  /** The paths of the values that could never fit. */
  omitted: string[]
  /** Every field's path, in the order in which the fields were sent. */
  sent: string[]
}

/** Where a value is kept, so that it can still be taken out when the whole form has been seen. */
interface KeptField {
  parent: Record<string, unknown>
  name: string
  path: string
}

// Judging a path takes time, and a flood of short names under a long one has long paths.
const MAX_TOTAL_PATH_LENGTH = 256 * 1024
// No real form has more.
const MAX_PASSWORDS = 100

/** The result's `values` are JSON. `fields` is not changed. */
export function sortFields(fields: Fields, judge: Judge): SortedFields {
  const sorter = new Sorter(judge)
  const values = sorter.sortObject(fields.values, '')
  sorter.withholdRepeats()
  sorter.withholdLoneCode()
  const { secrets, credentials, files, omitted, sent } = sorter
  const isWhole = fields.isWhole && sorter.isWhole
  return { values, isWhole, secrets, credentials, files, omitted, sent }
}

class Sorter {
  readonly secrets = new Map<string, unknown[]>()
  readonly credentials = new Set<string>()
  readonly files = new Set<string>()
  readonly omitted: string[] = []
  readonly sent: string[] = []
  isWhole = true

  readonly #judge: Judge
  /** The fields whose names are ordinary, and which may still repeat a password. */
  readonly #possibleRepeats: KeptField[] = []
  /** The first two fields that the visitor has filled in, which show whether there is only one. */
  readonly #filledIn: KeptField[] = []
  #totalPathLength = 0

  constructor(judge: Judge) {
    this.#judge = judge
  }

  /** A field is judged by its whole path: `card.title` is no secret, and `card.number` is one. */
  sortObject(object: Record<string, unknown>, objectPath: string): Record<string, unknown> {
    const kept = { ...object }
    for (const [name, value] of Object.entries(object)) {
      const path = objectPath === '' ? name : `${objectPath}.${name}`
      if (!this.#admitPath(path)) {
        kept[name] = undefined
        this.isWhole = false
        continue
      }

      this.sent.push(path)
      const secrecy = this.#judge(path)
      const isSecret = isWithheld(secrecy, name, value)
      kept[name] = this.#sortValue(value, path, isSecret)
      if (isSecret && secrecy === 'ordinary') this.credentials.add(path)

      const field = { parent: kept, name, path }
      if (this.#filledIn.length < 2 && isFilledIn(name, value)) this.#filledIn.push(field)
      const hasOrdinaryName = secrecy === 'ordinary' || secrecy === 'excused'
      if (hasOrdinaryName && !isRecord(kept[name])) this.#possibleRepeats.push(field)
    }
    return kept
  }

  /** A field that repeats a password need not say so in its name, as `confirm` does not. */
  withholdRepeats(): void {
    if (this.secrets.size === 0) return

    // Nobody is asked to repeat a token, or a credential that only its value gave away.
    const secretPaths = Array.from(this.secrets.keys()).filter(path => !this.credentials.has(path))
    const passwordPaths = secretPaths.filter(path => !/csrf|xsrf|token|nonce/i.test(path))
    const whatIsRepeatedBy = repeatTest(passwordPaths.slice(0, MAX_PASSWORDS))
    const secretTexts = new Set<unknown>(Array.from(this.secrets.values()).flat().filter(isText))

    for (const { parent, name, path } of this.#possibleRepeats) {
      const repeated = whatIsRepeatedBy(name)
      if (repeated === undefined) continue

      const values = [parent[name]].flat()
      const mayBeMistyped = repeated === 'password' && values.some(mayBePassword)
      if (mayBeMistyped || secretTexts.has(parent[name])) {
        for (const value of values.slice(0, MAX_PASSWORDS)) this.#addSecret(path, value)
        parent[name] = undefined
      }
    }
  }

  /** A form that asks for nothing but a `code` of digits is the second step of a sign-in. */
  withholdLoneCode(): void {
    const [field, another] = this.#filledIn
    if (field === undefined || another !== undefined) return

    const { parent, name, path } = field
    if (this.#judge(path) !== 'ordinary' || !isOneTimeCode(name, parent[name])) return
    this.#addSecret(path, parent[name])
    parent[name] = undefined
  }

  /** Counts the path against the limits, and says whether it is within them. */
  #admitPath(path: string): boolean {
    if (path.length > MAX_PATH_LENGTH) return false
    this.#totalPathLength += path.length
    return this.#totalPathLength <= MAX_TOTAL_PATH_LENGTH
  }

  /** Gives what may be stored of a value, or `undefined` if that is nothing. */
  #sortValue(value: unknown, path: string, isSecret: boolean): unknown {
    if (Array.isArray(value)) return this.#sortList(value, path, isSecret)
    if (isRecord(value)) {
      const kept = this.sortObject(value, path)
      return isSecret && isAllLeftOut(Object.values(kept)) ? undefined : kept
    }

    if (value === TOO_LONG) this.omitted.push(path)
    else if (value === CHOSEN_FILE) this.files.add(path)
    else if (isSecret && value !== undefined) this.#addSecret(path, value)
    else return value
    return undefined
  }

  #sortList(list: unknown[], path: string, isSecret: boolean): unknown[] | undefined {
    const kept = list.map((item, index) => {
      // The plain items of a list come from inputs of one name, and so share the list's path.
      const isRow = isRecord(item) || (Array.isArray(item) && !isSecret)
      return this.#sortValue(item, isRow ? `${path}.${index}` : path, isSecret)
    })
    const wasSentEmpty = list.length === 0 && !isSecret
    return isAllLeftOut(kept) && !wasSentEmpty ? undefined : kept
  }

  #addSecret(path: string, value: unknown): void {
    const values = this.secrets.get(path) ?? []
    values.push(value)
    this.secrets.set(path, values)
  }
}

/**
 * A name only suggests what a field holds. A checkbox such as `secret_location` keeps its tick, and
 * a private key is left out of a field called `notes`.
 */
function isWithheld(secrecy: Secrecy, name: string, value: unknown): boolean {
  if (secrecy === 'ordinary') return holdsCredential(value) || isRandomKey(name, value)
  if (secrecy === 'secret' && isTick(name, value)) return false
  return meansSecret(secrecy)
}

/** Whether the visitor has typed or chosen something here, other than by ticking a box. */
function isFilledIn(name: string, value: unknown): boolean {
  // The fields inside an object count by themselves.
  if (isRecord(value)) return false
  if (name === '_method' || isPageToken(name)) return false
  const isEmpty = [value ?? ''].flat().every(item => item === '')
  return !isEmpty && !isTick(name, value)
}

/** Whether this is what a checkbox sends, with or without a hidden field of the same name. */
function isTick(name: string, value: unknown): boolean {
  // No checkbox has just this name, and a password may well be "1" or "yes".
  if (/(?:^|[.[])(?:password|passwd|pwd)\]?$/i.test(name)) return false

  // A code may be typed into one input for each character, as in `pin1`, `pin2` and so on.
  const isOneOfSeries = /\d\]?$/.test(name)
  const isOneCharacter = typeof value === 'string' && value.length === 1
  if (isOneOfSeries && isOneCharacter) return false

  if (!Array.isArray(value)) return value !== '' && tickOf(value) !== undefined
  const ticks = value.map(tickOf)
  return ticks.length === 2 && ticks.includes(true) && ticks.includes(false)
}

/** Whether a checkbox that sent this is ticked. `undefined` for what no checkbox sends. */
function tickOf(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value
  return typeof value === 'string' ? readTick(value) : undefined
}

/** `confirm` may also be a checkbox, which a validator may have turned into 1 or 0. */
function mayBePassword(value: unknown): boolean {
  if (value === undefined || value === 0 || value === 1) return false
  return tickOf(value) === undefined
}

function isAllLeftOut(values: unknown[]): boolean {
  return values.every(value => value === undefined)
}
