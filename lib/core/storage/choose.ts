import { EventEmitter } from 'node:events'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { InvalidOption, NoSession } from '../../base/errors.js'
import type { Rule } from '../../base/options.js'
import type { CookieOptions } from '../http/cookie-options.js'
import { FastifySession } from '../session/fastify-session.js'
import { SecureSession, secureSessionDecorators } from '../session/secure-session.js'
import type { SessionPlugin } from '../session/plugin.js'
import { chooseCipher, type Secret } from './cipher.js'
import { CookieStorage } from './cookie.js'
import { Memory } from './memory.js'
import { RecordStorage } from './records.js'
import { SessionFitter } from './session-fitter.js'
import type { NotesFormat } from './session-notes.js'
import { SessionStorage } from './in-session.js'
import type { Storage } from './storage.js'
import { isBatchStore, type BatchStore } from './store.js'

export type StorageOption = 'auto' | 'session' | 'session-store' | 'cookie' | BatchStore

export const storageRule: Rule<StorageOption> = {
  fallback: 'auto',
  expected:
    "'auto', 'session', 'session-store', 'cookie', or a store with get, set and destroy methods",
  accepts: value =>
    isBatchStore(value) ||
    value === 'auto' ||
    value === 'session' ||
    value === 'session-store' ||
    value === 'cookie'
}

interface StorageChoice {
  plugin: string
  storage: StorageOption
  secret: Secret
  cookie: CookieOptions
  /** Set by the entry points that need a session on any storage. */
  notesFormat?: NotesFormat
}

const byServer = new WeakMap<
  object,
  { memory: Memory; inSession: SessionStorage; sessionFitter: SessionFitter }
>()

/** What all scopes and entry points of one server share, so that they have one memory and one ceiling. */
export function serverStorage(app: FastifyInstance): {
  memory: Memory
  inSession: SessionStorage
  sessionFitter: SessionFitter
} {
  if (!byServer.has(app.server)) {
    const memory = new Memory()
    const inSession = new SessionStorage(memory)
    byServer.set(app.server, { memory, inSession, sessionFitter: new SessionFitter(inSession) })
    app.addHook('onClose', async () => memory.close())
  }
  return byServer.get(app.server)!
}

/** The plugin that provides `request.session` in this scope, if it is one that we know. */
export function detectSessionPlugin(app: FastifyInstance): SessionPlugin | undefined {
  if (!app.hasRequestDecorator('session')) return undefined
  if (app.hasDecorator('decryptSession')) return new FastifySession(app)
  const decorators = secureSessionDecorators(app)
  return decorators && new SecureSession(decorators)
}

/** The answer is a function where it depends on the session's store, which only a request can name. */
export function chooseStorage(
  app: FastifyInstance,
  choice: StorageChoice,
  sessions: SessionPlugin | undefined
): Storage | ((request: FastifyRequest) => Storage) {
  const { plugin, storage: option } = choice
  if (sessions === undefined) checkSessionNotNeeded(app, choice)
  if (option === 'session-store' && sessions instanceof SecureSession) {
    throw new InvalidOption(
      plugin,
      "storage 'session-store' needs @fastify/session, since @fastify/secure-session has no store. Use 'session' or 'cookie', or pass a store"
    )
  }

  const { memory, inSession } = serverStorage(app)
  if (sessions === undefined || option === 'cookie') {
    return new CookieStorage(chooseCipher(app, plugin, choice.secret), choice.cookie, memory)
  }
  if (typeof option === 'object') return new RecordStorage(option)
  if (option === 'session' || sessions instanceof SecureSession) return inSession
  return request =>
    option === 'auto' && hasBuiltInStore(request) ? inSession : new RecordStorage(storeOf(request))
}

function checkSessionNotNeeded(
  app: FastifyInstance,
  { plugin, storage, secret, notesFormat }: StorageChoice
): void {
  if (notesFormat !== undefined) throw new NoSession(plugin, describeMissingSession(app))
  if (storage !== 'cookie' && (storage !== 'auto' || secret.length === 0)) {
    throw new NoSession(
      plugin,
      `${describeMissingSession(app)}. To do without a session, register @fastify/cookie and pass a secret, with storage 'auto' or 'cookie'`
    )
  }
  if (!app.hasDecorator('serializeCookie')) {
    throw new NoSession(
      plugin,
      '@fastify/cookie to keep batches in cookies: register it first, in the same scope or a parent'
    )
  }
}

/** Completes "… needs". */
function describeMissingSession(app: FastifyInstance): string {
  const register = 'register @fastify/session or @fastify/secure-session before it'
  if (app.hasRequestDecorator('session')) {
    return `a session plugin that it supports, and request.session comes from another one, such as @mgcrea/fastify-session. In that one's place, ${register}`
  }
  return secureSessionDecorators(app) === undefined
    ? `request.session: ${register}, in the same scope or a parent`
    : "request.session, but @fastify/secure-session has only a custom sessionName: remove that option, or add a session named 'session'"
}

function storeOf(request: FastifyRequest): BatchStore {
  return (request as unknown as { sessionStore: BatchStore }).sessionStore
}

/** `instanceof` will not do: the memory store is also the base class of stores such as connect-pg-simple's. */
export function hasBuiltInStore(request: FastifyRequest): boolean {
  const store = storeOf(request)
  return (
    store.constructor?.name === 'Store' &&
    Object.getPrototypeOf(store.constructor.prototype) === EventEmitter.prototype &&
    'store' in store &&
    store.store instanceof Map
  )
}
