// Removes our parameter from `request.query`, which is whatever the app's parser has returned.
import { types } from 'node:util'
import { isRecord } from '../../base/helpers.js'
import { splitTokens } from '../http/url.js'

/**
 * Gives the query without `values` under `name`. It changes the query if it can, or else a copy.
 */
export function withoutParameter(query: unknown, name: string, values: string[]): unknown {
  if (deleteIfPlain(query, name, values)) return query

  const parameter = new Parameter(name, values)
  if (typeof query === 'string') return fromText(query, name, parameter)
  if (typeof query !== 'object' || query === null) return query
  if (Array.isArray(query)) return query.filter(pair => !parameter.is(pair?.[0], pair?.[1]))
  if (query instanceof URLSearchParams) {
    const others = Array.from(query).filter(([key, value]) => !parameter.is(key, value))
    return new URLSearchParams(others)
  }
  return query instanceof Map ? fromMap(query, parameter) : fromObject(query, parameter)
}

/** The usual case: a plain object that has the token just as it was sent. Answers if it was so. */
function deleteIfPlain(query: unknown, name: string, values: string[]): boolean {
  // A Proxy may be read-only, and throw.
  if (!isRecord(query) || types.isProxy(query)) return false
  return query[name] === values[0] && Reflect.deleteProperty(query, name)
}

/**
 * Recognizes our parameter after a parser has respelt it. A parser may change the case of the whole
 * query, or turn a name such as `msg_id` into `msgId`.
 */
class Parameter {
  readonly #name: string
  readonly #values: Set<string>

  constructor(name: string, values: string[]) {
    this.#name = simplifyName(name)
    this.#values = new Set(values.map(value => value.toLowerCase()))
  }

  is(key: unknown, value: unknown): boolean {
    return this.hasName(key) && this.#hasValue(value)
  }

  hasName(key: unknown): boolean {
    return typeof key === 'string' && simplifyName(key) === this.#name
  }

  /** What is left of one value, or of a list of them. `undefined` if nothing is. */
  othersIn(value: unknown): unknown {
    const others = [value].flat().filter(each => !this.#hasValue(each))
    return others.length > 1 ? others : others[0]
  }

  #hasValue(value: unknown): boolean {
    return typeof value === 'string' && this.#values.has(value.toLowerCase())
  }
}

function simplifyName(name: string): string {
  return name.toLowerCase().replace(/[_.~-]/g, '')
}

function fromText(query: string, name: string, parameter: Parameter): string {
  const pairs = splitTokens(`?${query}`, name).rest.slice('?'.length).split('&')
  const isOurs = (pair: string): boolean => {
    const [key, value] = pair.split('=')
    return parameter.is(key, value)
  }
  return pairs.filter(pair => !isOurs(pair)).join('&')
}

function fromMap(query: Map<unknown, unknown>, parameter: Parameter): unknown {
  for (const [key, value] of query) {
    if (!parameter.hasName(key)) continue
    const others = parameter.othersIn(value)
    if (others === undefined) query.delete(key)
    else query.set(key, others)
  }
  return query
}

/** The object may be frozen, so we copy it. The copy has its prototype, and is as frozen as it. */
function fromObject(query: object, parameter: Parameter): object {
  const properties: PropertyDescriptorMap = Object.getOwnPropertyDescriptors(query)
  for (const key of Object.keys(properties)) {
    if (!parameter.hasName(key)) continue
    const others = parameter.othersIn(Reflect.get(query, key))
    if (others === undefined) delete properties[key]
    else properties[key] = { ...properties[key], value: others }
  }
  const copy: object = Object.create(Object.getPrototypeOf(query), properties)
  return Object.isExtensible(query) ? copy : Object.preventExtensions(copy)
}
