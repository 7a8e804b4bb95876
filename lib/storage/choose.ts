import { EventEmitter } from 'node:events'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { InvalidOption, NoSession } from '../base/errors.js'
import type { Rule } from '../base/options.js'
import type { CookieOptions } from '../http/cookies.js'
import { describeMissingSession } from '../session/detect.js'
import type { SessionPlugin } from '../session/session.js'
import { chooseCipher, type Secret } from './cipher.js'
import { CookieStorage } from './cookie.js'
import { Memory } from './memory.js'
import { RecordStorage } from './records.js'
import { SessionCookieBudget } from './session-cookie-budget.js'
import type { NotesFormat } from './session-notes.js'
import { SessionStorage } from './session.js'
import type { Storage } from './storage.js'
import { isBatchStore, type BatchStore } from './store.js'

export type StorageOption = 'auto' | 'session' | 'session-store' | 'cookie' | BatchStore

export const storageRule: Rule<StorageOption> = {
  fallback: 'auto',
  expected: "'auto', 'session', 'session-store', 'cookie', or a store with get, set and destroy methods",
  accepts: value => isBatchStore(value) || value === 'auto' || value === 'session' || value === 'session-store' || value === 'cookie'
}

export interface StorageChoice {
  plugin: string
  storage: StorageOption
  secret: Secret
  cookie: CookieOptions
  /** Set by the entry points that need a session on any storage. */
  notesFormat?: NotesFormat
}

/** What all scopes and entry points of one server share, so that they have one memory and one ceiling. */
export interface ServerStorage {
  memory: Memory
  inSession: SessionStorage
  budget: SessionCookieBudget
}

const byServer = new WeakMap<object, ServerStorage>()

export function serverStorage (app: FastifyInstance): ServerStorage {
  let shared = byServer.get(app.server)
  if (shared === undefined) {
    const memory = new Memory()
    const inSession = new SessionStorage(memory)
    shared = { memory, inSession, budget: new SessionCookieBudget(inSession) }
    byServer.set(app.server, shared)
    app.addHook('onClose', async () => memory.close())
  }
  return shared
}

/** The answer is a function because only a request can name the session's store. */
export function chooseStorage (app: FastifyInstance, choice: StorageChoice, sessions: SessionPlugin | undefined): (request: FastifyRequest) => Storage {
  const { plugin, storage: option } = choice
  if (sessions === undefined) checkSessionNotNeeded(app, choice)
  const { memory, inSession } = serverStorage(app)

  if (sessions === undefined || option === 'cookie') {
    const storage = new CookieStorage(chooseCipher(app, plugin, choice.secret), choice.cookie, memory)
    return () => storage
  }
  if (option === 'session-store' && sessions.cookie !== undefined) {
    throw new InvalidOption(plugin, "storage 'session-store' needs @fastify/session, since @fastify/secure-session has no store. Use 'session' or 'cookie', or pass a store")
  }

  function choose (request: FastifyRequest): Storage {
    if (typeof option === 'object') return new RecordStorage(option)
    if (option === 'session' || sessions!.cookie !== undefined) return inSession
    const { sessionStore } = request as unknown as { sessionStore: BatchStore }
    return option === 'auto' && isBuiltIn(sessionStore) ? inSession : new RecordStorage(sessionStore)
  }

  let chosen: Storage | undefined
  return request => (chosen ??= choose(request))
}

function checkSessionNotNeeded (app: FastifyInstance, { plugin, storage, secret, notesFormat }: StorageChoice): void {
  if (notesFormat !== undefined) throw new NoSession(plugin, describeMissingSession(app))
  if (storage !== 'cookie' && (storage !== 'auto' || secret.length === 0)) {
    throw new NoSession(plugin, `${describeMissingSession(app)}. To do without a session, register @fastify/cookie and pass a secret, with storage 'auto' or 'cookie'`)
  }
  if (!app.hasDecorator('serializeCookie')) {
    throw new NoSession(plugin, '@fastify/cookie to keep batches in cookies: register it first, in the same scope or a parent')
  }
}

/** `instanceof` will not do: the memory store is also the base class of stores such as connect-pg-simple's. */
function isBuiltIn (store: BatchStore): boolean {
  const { constructor } = store
  return constructor?.name === 'Store' &&
    Object.getPrototypeOf(constructor.prototype) === EventEmitter.prototype &&
    'store' in store && store.store instanceof Map
}
