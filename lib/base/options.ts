// Checks a plugin's options. Each option has a rule, which lies beside the code that uses it.
import { InvalidOption } from './errors.js'
import { isText } from './helpers.js'

export interface Rule<Value> {
  /** The value of an option that is not given. */
  fallback: Value
  /** Completes "the option must be …". A function gets the value that was refused. */
  expected: string | ((value: unknown) => string)
  accepts: (value: unknown) => boolean
}

export type Rules<Options> = { [Name in keyof Options]-?: Rule<Required<Options>[Name]> }

/** The rule of an option that stays `undefined` if it is not given. */
export function optional<Value>(
  expected: string,
  accepts: (value: unknown) => boolean
): Rule<Value> {
  return { fallback: undefined as Value, expected, accepts }
}

export function text(fallback: string): Rule<string> {
  return { fallback, expected: 'a string that is not empty', accepts: isText }
}

// This upper bound keeps an expiry within the range of Date.
const MAX_COUNT = 1e15

export function count(fallback?: number): Rule<number> {
  return {
    fallback: fallback as number,
    expected: 'a whole number from 1 to 1e15',
    accepts: isCount
  }
}

function isCount(value: unknown): boolean {
  if (typeof value !== 'number' || !Number.isInteger(value)) return false
  return value >= 1 && value <= MAX_COUNT
}

export function oneOf<Value extends string>(
  values: readonly Value[],
  fallback: Value
): Rule<Value> {
  return {
    fallback,
    expected: `one of ${values.map(value => `'${value}'`).join(', ')}`,
    accepts: value => values.includes(value as Value)
  }
}

export function listOf(
  fallback: readonly string[],
  expected: string,
  acceptsItem: (item: string) => boolean
): Rule<readonly string[]> {
  const isItem = (item: unknown): boolean => typeof item === 'string' && acceptsItem(item)
  return {
    fallback,
    expected: `an array of ${expected}`,
    // Array.from turns the holes of a sparse array, which `every` would skip, into undefined.
    accepts: value => Array.isArray(value) && Array.from(value).every(isItem)
  }
}

// `register` and @fastify/autoload pass these on to every plugin.
const FASTIFY_OPTIONS = ['prefix', 'logLevel', 'logSerializers']

/** Fills in the defaults. One error names every option that is wrong or unknown. */
export function resolveOptions<Options extends object>(
  plugin: string,
  given: Options,
  rules: Rules<Options>
): Required<Options> {
  const names = Object.keys(rules) as Array<keyof Options & string>
  const faults: string[] = []
  const resolved = {} as Required<Options>

  for (const name of names) {
    const { fallback, expected, accepts } = rules[name]
    const value = given[name]
    if (value !== undefined && !accepts(value)) {
      const description = typeof expected === 'string' ? expected : expected(value)
      faults.push(`the option "${name}" must be ${description}`)
    }
    resolved[name] = value ?? fallback
  }

  const isKnown = (name: string): boolean =>
    Object.hasOwn(rules, name) || FASTIFY_OPTIONS.includes(name)
  const unknown = Object.keys(given).filter(name => !isKnown(name))
  if (unknown.length > 0) {
    const quoted = unknown.map(name => `"${name}"`).join(' or ')
    faults.push(`there is no option ${quoted}; the options are ${names.join(', ')}`)
  }

  if (faults.length > 0) throw new InvalidOption(plugin, faults.join('; '))
  return resolved
}
