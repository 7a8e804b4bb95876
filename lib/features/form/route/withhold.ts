// Keeps the values of an invalid body from the `preHandler` hooks, which rely on the schema.
import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'
import { interceptReads } from '../../../host/form-request.js'
import { isContainer } from '../input/read/tree.js'

/** Decides who may read the body. */
export interface Access {
  /** Whether the code that is running now must not get a value. */
  isDenied(): boolean
  /** Call when such code reaches for one. It throws. */
  refuse(): never
}

/** The members that a stand-in gives to anyone. */
type OpenMembers = ReadonlyMap<PropertyKey, unknown>

// Sealing an object takes some microseconds, and no real form has this many values.
const MAX_SEALED_VALUES = 20_000

// Awaiting a value, or returning it from an async function, looks for `then`.
const NO_PROMISE: OpenMembers = new Map([['then', undefined]])

const standIns = new WeakSet<object>()

/**
 * Puts stand-ins in the place of `request.body` and of `request.validationError`, which may quote
 * the body. A hook can pass a stand-in along. Looking into one is refused, except for `_csrf`.
 */
export function withholdBody(request: FastifyRequest, csrfToken: unknown, access: Access): void {
  const bodyMembers = new Map([...NO_PROMISE, ['_csrf', csrfToken]])
  const body = standInFor(request.body, bodyMembers, access)
  const error = standInFor(request.validationError, NO_PROMISE, access)
  interceptReads(request, 'body', assigned => (access.isDenied() ? body : assigned))
  interceptReads(request, 'validationError', assigned => (access.isDenied() ? error : assigned))
}

export function isStandIn(value: unknown): boolean {
  return standIns.has(value as object)
}

/** The body's `_csrf`, if that is a text. Anything else could hold any other value. */
export function csrfTokenIn(body: unknown): unknown {
  const token = isRecord(body) ? body._csrf : undefined
  if (typeof token === 'string') return token
  // With `attachFieldsToBody: true` the text is in a part, which also leads to all other fields.
  const isPart = isRecord(token) && token.type === 'field' && typeof token.value === 'string'
  return isPart ? { value: token.value } : undefined
}

/** Code that has access, such as an `onResponse` hook that was given the stand-in, sees `real`. */
function standInFor(real: unknown, open: OpenMembers, access: Access): object {
  function source(): object {
    if (access.isDenied()) access.refuse()
    return Object(real)
  }

  const standIn = new Proxy(
    {},
    {
      get: (_, name) => (open.has(name) ? open.get(name) : Reflect.get(source(), name)),
      has: (_, name) => (open.has(name) ? open.get(name) !== undefined : name in source()),
      ownKeys: () => Reflect.ownKeys(source()),
      getPrototypeOf: () => Reflect.getPrototypeOf(source()),
      getOwnPropertyDescriptor(_, name) {
        const descriptor = Reflect.getOwnPropertyDescriptor(source(), name)
        // A proxy may not call a property fixed that its target lacks, such as a list's length.
        return descriptor && { ...descriptor, configurable: true }
      },
      // A hook that adds or removes a field learns nothing, and the form goes back as it was typed.
      set: () => true,
      deleteProperty: () => true,
      defineProperty: () => access.refuse(),
      preventExtensions: () => access.refuse()
    }
  )
  standIns.add(standIn)
  return standIn
}

/**
 * The plain objects and lists that a parsed body consists of, up to more than `canBeSealed` allows.
 * Call this before a hook can add objects of the app's own, which other requests may share.
 */
export function containersIn(body: unknown): Set<object> {
  const containers = new Set([body].filter(isContainer))
  // Iterating over a set also visits what is added meanwhile.
  for (const container of containers) {
    if (containers.size > MAX_SEALED_VALUES) break
    for (const value of Object.values(container).filter(isContainer)) containers.add(value)
  }
  return containers
}

export function canBeSealed(containers: Iterable<object>): boolean {
  let valueCount = 0
  for (const container of containers) valueCount += Object.keys(container).length
  return valueCount < MAX_SEALED_VALUES
}

/**
 * A `preValidation` hook may have kept the body, or a part of it, under another name. No stand-in
 * can take that place, so the object itself is made to refuse. Returns a function that undoes this.
 */
export function seal(container: object, access: Access): () => void {
  const prototype = Reflect.getPrototypeOf(container)
  const descriptors = Object.entries(Object.getOwnPropertyDescriptors(container)).filter(
    ([name, { value }]) => name !== '_csrf' || typeof value !== 'string'
  )

  // The `Reflect` functions do not throw for what cannot be changed, such as a list's length.
  const refusing = { get: () => access.refuse(), set: () => {} }
  for (const [name] of descriptors) Reflect.defineProperty(container, name, refusing)
  // A read of a missing field goes to the prototype, and `undefined` is an invalid value too.
  Reflect.setPrototypeOf(container, standInFor(prototype, NO_PROMISE, access))

  return function unseal() {
    Reflect.setPrototypeOf(container, prototype)
    for (const [name, descriptor] of descriptors) {
      Reflect.defineProperty(container, name, descriptor)
    }
  }
}
