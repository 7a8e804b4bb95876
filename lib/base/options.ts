import { InvalidOption } from './errors.js'
import { isText } from './helpers.js'

export interface Rule<Value> {
  fallback: Value
  /** Completes "must be …". A function gets the value that was refused. */
  expected: string | ((value: unknown) => string)
  accepts: (value: unknown) => boolean
}

export type Rules<Options> = { [Name in keyof Options]-?: Rule<Required<Options>[Name]> }

export function optional<Value>(
  expected: string,
  accepts: (value: unknown) => boolean
): Rule<Value> {
  return { fallback: undefined as Value, expected, accepts }
}

export function text(fallback: string): Rule<string> {
  return { fallback, expected: 'a string that is not empty', accepts: isText }
}

export function count(fallback?: number): Rule<number> {
  return {
    fallback: fallback as number,
    // The upper bound keeps an expiry within the range of Date.
    expected: 'a whole number from 1 to 1e15',
    accepts: value =>
      typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= 1e15
  }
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
  accepts: (item: string) => boolean
): Rule<readonly string[]> {
  return {
    fallback,
    expected: `an array of ${expected}`,
    accepts: value =>
      Array.isArray(value) &&
      Array.from(value).every(item => typeof item === 'string' && accepts(item))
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
      faults.push(
        `the option "${name}" must be ${typeof expected === 'string' ? expected : expected(value)}`
      )
    }
    resolved[name] = value ?? fallback
  }

  const unknown = Object.keys(given).filter(
    name => !Object.hasOwn(rules, name) && !FASTIFY_OPTIONS.includes(name)
  )
  if (unknown.length > 0) {
    faults.push(
      `there is no option ${unknown.map(name => `"${name}"`).join(' or ')}; the options are ${names.join(', ')}`
    )
  }
  if (faults.length > 0) throw new InvalidOption(plugin, faults.join('; '))
  return resolved
}
