import { EventEmitter } from 'node:events'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { InvalidOption } from '../errors.js'
import type { BatchStore, SharedOptions } from '../options.js'
import type { Sessions } from '../sessions.js'
import { InSessionStorage } from './in-session.js'
import { RecordStorage } from './records.js'
import type { Storage } from './storage.js'

const byServer = new WeakMap<object, InSessionStorage>()

/** One per server, so that all scopes and vocabularies share one memory and one ceiling. */
export function inSessionStorage (app: FastifyInstance): InSessionStorage {
  const storage = byServer.get(app.server) ?? new InSessionStorage()
  byServer.set(app.server, storage)
  return storage
}

/** The answer is a function because only a request can name the session's store. */
export function chooseStorage (
  plugin: string,
  option: Required<SharedOptions>['storage'],
  sessions: Sessions,
  inSession: InSessionStorage
): (request: FastifyRequest) => Storage {
  if (option === 'session-store' && sessions.inCookie) {
    throw new InvalidOption(plugin, "storage 'session-store' needs @fastify/session, since @fastify/secure-session has no store. Use 'session', or pass a store")
  }

  function choose (request: FastifyRequest): Storage {
    if (typeof option === 'object') return new RecordStorage(option)
    if (option === 'session' || sessions.inCookie) return inSession
    const { sessionStore } = request as unknown as { sessionStore: BatchStore }
    return option === 'auto' && isBuiltIn(sessionStore) ? inSession : new RecordStorage(sessionStore)
  }

  let chosen: Storage | undefined
  return request => (chosen ??= choose(request))
}

/** `instanceof` will not do: the memory store is also the base class of stores such as connect-pg-simple's. */
function isBuiltIn (store: BatchStore): boolean {
  const { constructor } = store
  return constructor?.name === 'Store' &&
    Object.getPrototypeOf(constructor.prototype) === EventEmitter.prototype &&
    'store' in store && store.store instanceof Map
}
