// The folder host/ holds everything that we replace on Fastify or a session plugin, or read
// privately. Each function names the fault that it prevents. This file has what they share.
import type { FastifyInstance } from 'fastify'
import { Incompatible } from '../base/errors.js'
import { VERSION } from '../base/version.js'

/** A member that a dependency keeps under a symbol which it does not export. */
export class PrivateMember<Value> {
  /** The symbol's description, which is all that we know of it. */
  readonly name: string
  #symbol: symbol | undefined

  constructor(name: string) {
    this.name = name
  }

  existsOn(object: object): boolean {
    return this.#symbolOn(object) !== undefined
  }

  /** `undefined` if the object has no such member. */
  read(object: object): Value | undefined {
    const members = object as Record<symbol, Value | undefined>
    const underLastSymbol = this.#symbol === undefined ? undefined : members[this.#symbol]
    if (underLastSymbol !== undefined) return underLastSymbol

    const symbol = this.#symbolOn(object)
    return symbol === undefined ? undefined : members[symbol]
  }

  #symbolOn(object: object): symbol | undefined {
    // A process may hold two copies of the dependency, and each has symbols of its own.
    if (this.#symbol === undefined || !(this.#symbol in object)) {
      const symbols = Object.getOwnPropertySymbols(object)
      this.#symbol = symbols.find(symbol => symbol.description === this.name)
    }
    return this.#symbol
  }
}

/** The error for a dependency that lacks `member`. `effect` says what that means for the app. */
export function missingMember(app: FastifyInstance, member: string, effect: string): Error {
  return new Incompatible(
    `fastify-deferred ${VERSION} relies on the private member "${member}", which is missing here ` +
      `under Fastify ${app.version}. ${effect}. Update fastify-deferred, or undo the update of ` +
      'Fastify or its plugin'
  )
}

const reportedByServer = new WeakMap<object, Set<string>>()

/** For a member that we can do without. Logs once for each server. */
export function warnOfMissingMember(app: FastifyInstance, member: string, effect: string): void {
  const reported = reportedByServer.get(app.server) ?? new Set()
  if (reported.has(member)) return
  reported.add(member)
  reportedByServer.set(app.server, reported)
  app.log.warn(missingMember(app, member, effect))
}
