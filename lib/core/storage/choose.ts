// Turns the option `storage` into a storage.
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { InvalidOption, NoSession } from '../../base/errors.js'
import type { Rule } from '../../base/options.js'
import type { CookieOptions } from '../http/cookie-options.js'
import { describeMissingSession } from '../session/detect.js'
import { FastifySession } from '../session/fastify-session.js'
import type { SessionPlugin } from '../session/plugin.js'
import { chooseCipher, type Secret } from './cookies/cipher.js'
import { CookieStorage } from './cookies/cookie-storage.js'
import { Memory } from './memory.js'
import { RecordStorage } from './records/record-storage.js'
import { isBatchStore, type BatchStore } from './records/store.js'
import { SessionFitter } from './session/session-fitter.js'
import { SessionStorage } from './session/session-storage.js'
import type { Storage } from './storage.js'

const STORAGE_NAMES = ['auto', 'session', 'session-store', 'cookie'] as const

export type StorageOption = (typeof STORAGE_NAMES)[number] | BatchStore

export const storageRule: Rule<StorageOption> = {
  fallback: 'auto',
  expected:
    "'auto', 'session', 'session-store', 'cookie', or a store with get, set and destroy methods",
  accepts: value => isBatchStore(value) || STORAGE_NAMES.some(name => name === value)
}

interface StorageChoice {
  /** The entry point's name, for errors. */
  plugin: string
  storage: StorageOption
  secret: Secret
  cookie: CookieOptions
}

/** What all scopes and entry points of a server share, so that there is one limit on memory. */
interface ServerStorage {
  memory: Memory
  inSession: SessionStorage
  sessionFitter: SessionFitter
}

const storageByServer = new WeakMap<object, ServerStorage>()

export function serverStorage(app: FastifyInstance): ServerStorage {
  const existing = storageByServer.get(app.server)
  if (existing !== undefined) return existing

  const memory = new Memory()
  const inSession = new SessionStorage(memory)
  const shared = { memory, inSession, sessionFitter: new SessionFitter(inSession) }
  storageByServer.set(app.server, shared)
  app.addHook('onClose', async () => memory.close())
  return shared
}

/** The answer is a function if it depends on the session's store, which only a request can name. */
export function chooseStorage(
  app: FastifyInstance,
  choice: StorageChoice,
  sessions: SessionPlugin | undefined
): Storage | ((request: FastifyRequest) => Storage) {
  const { plugin, storage: option } = choice
  const { memory, inSession } = serverStorage(app)

  if (sessions === undefined) checkCookiesWillDo(app, choice)
  if (sessions === undefined || option === 'cookie') {
    return new CookieStorage(chooseCipher(app, plugin, choice.secret), choice.cookie, memory)
  }
  if (typeof option === 'object') return new RecordStorage(option)
  if (option === 'session') return inSession

  if (sessions instanceof FastifySession) {
    return request => {
      // The built-in store never expires a record, but a batch in a session goes with the session.
      if (option === 'auto' && sessions.hasBuiltInStore(request)) return inSession
      return new RecordStorage(sessions.storeOf(request) as BatchStore)
    }
  }
  if (option === 'auto') return inSession
  throw new InvalidOption(
    plugin,
    "storage 'session-store' needs @fastify/session, since @fastify/secure-session has no store. " +
      "Use 'session' or 'cookie', or pass a store"
  )
}

/** Without a session plugin, batches can only live in cookies. Throws if they cannot. */
function checkCookiesWillDo(app: FastifyInstance, choice: StorageChoice): void {
  const { plugin, storage, secret } = choice
  const wantsCookies = storage === 'cookie' || (storage === 'auto' && secret.length > 0)
  if (!wantsCookies) {
    throw new NoSession(
      plugin,
      `${describeMissingSession(app)}. To do without a session, register @fastify/cookie and ` +
        "pass a secret, with storage 'auto' or 'cookie'"
    )
  }
  if (!app.hasDecorator('serializeCookie')) {
    throw new NoSession(
      plugin,
      '@fastify/cookie to keep batches in cookies: register it first, in the same scope or a parent'
    )
  }
}
