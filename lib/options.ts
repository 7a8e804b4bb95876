import { InvalidOption } from './errors.js'
import { toHostName } from './url.js'
import { isRecord } from './values.js'

/** Any store with the express-session interface, such as those of `connect-redis` and `connect-pg-simple`. */
export interface BatchStore {
  // Each store declares a session type of its own, so only `any` accepts them all.
  get (key: string, callback: (error: any, record?: any) => void): unknown
  set (key: string, record: any, callback: (error?: any) => void): unknown
  destroy (key: string, callback: (error?: any) => void): unknown
}

/** The options that every entry point takes. */
export interface SharedOptions {
  /**
   * Milliseconds that an unread batch lives, counted from the last value set.
   * @default 600_000
   */
  ttl?: number
  /**
   * Unread batches in one session object. The oldest goes first.
   * @default 32
   */
  maxBatches?: number
  /**
   * The largest batch, as UTF-8 JSON.
   * @default 65_536
   */
  maxBatchBytes?: number
  /**
   * Host names, besides the request's own, that a redirect may send the token to.
   * @default []
   */
  allowedHosts?: readonly string[]
  /**
   * Sets `Cache-Control: no-store` on replies that show values or hand out a token.
   * @default true
   */
  noStore?: boolean
  /**
   * Where batches live: in the session object (`'session'`), in records of their own in the session's
   * store (`'session-store'`), or in a store that you pass. `'auto'` is `'session-store'` when
   * `@fastify/session` has an external store, and `'session'` otherwise.
   * @default 'auto'
   */
  storage?: 'auto' | 'session' | 'session-store' | BatchStore
}

export interface Rule<Value> {
  fallback: Value
  /** Completes "must be …". */
  expected: string
  accepts: (value: unknown) => boolean
}

export type Rules<Options> = { [Name in keyof Options]-?: Rule<Required<Options>[Name]> }

export function text (fallback: string): Rule<string> {
  return { fallback, expected: 'a string that is not empty', accepts: isText }
}

export function queryName (fallback: string): Rule<string> {
  return {
    fallback,
    expected: 'a name made of letters, digits, "_", "-", "." and "~"',
    accepts: value => typeof value === 'string' && /^[\w.~-]+$/.test(value)
  }
}

export function oneOf<Value extends string> (values: readonly Value[], fallback: Value): Rule<Value> {
  return {
    fallback,
    expected: `one of ${values.map(value => `'${value}'`).join(', ')}`,
    accepts: value => values.includes(value as Value)
  }
}

export function listOf (fallback: readonly string[], expected: string, accepts: (item: string) => boolean): Rule<readonly string[]> {
  return {
    fallback,
    expected: `an array of ${expected}`,
    accepts: value => Array.isArray(value) && Array.from(value).every(item => typeof item === 'string' && accepts(item))
  }
}

export function isText (value: unknown): value is string {
  return typeof value === 'string' && value !== ''
}

function count (fallback: number): Rule<number> {
  return {
    fallback,
    // The upper bound keeps an expiry within the range of Date.
    expected: 'a whole number from 1 to 1e15',
    accepts: value => typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= 1e15
  }
}

export const sharedRules: Rules<SharedOptions> = {
  ttl: count(600_000),
  maxBatches: count(32),
  maxBatchBytes: count(65_536),
  allowedHosts: listOf([], "host names without scheme, port or wildcard, such as ['shop.example']", host => toHostName(host) !== undefined),
  noStore: { fallback: true, expected: 'true or false', accepts: value => typeof value === 'boolean' },
  storage: {
    fallback: 'auto',
    expected: "'auto', 'session', 'session-store', or a store with get, set and destroy methods",
    accepts: value => isRecord(value)
      ? ['get', 'set', 'destroy'].every(method => typeof value[method] === 'function')
      : value === 'auto' || value === 'session' || value === 'session-store'
  }
}

// `register` and @fastify/autoload pass these on to every plugin.
const FASTIFY_OPTIONS = ['prefix', 'logLevel', 'logSerializers']

export function resolveOptions<Options extends object> (plugin: string, given: Options, rules: Rules<Options>): Required<Options> {
  for (const name of Object.keys(given)) {
    if (!Object.hasOwn(rules, name) && !FASTIFY_OPTIONS.includes(name)) {
      throw new InvalidOption(plugin, `there is no option "${name}"; the options are ${Object.keys(rules).join(', ')}`)
    }
  }

  const resolved = {} as Required<Options>
  for (const name of Object.keys(rules) as Array<keyof Options & string>) {
    const { fallback, expected, accepts } = rules[name]
    const value = given[name] === undefined ? fallback : given[name]
    if (!accepts(value)) throw new InvalidOption(plugin, `the option "${name}" must be ${expected}`)
    resolved[name] = value
  }
  return resolved
}
