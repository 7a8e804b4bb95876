// What we replace or read privately of @fastify/session.
import { EventEmitter } from 'node:events'
import type { FastifyRequest } from 'fastify'
import { cookiesOf } from './request-session.js'

type Callback = (error?: unknown) => void

/** `request.session`. It is `null` after `destroy()`, and `{}` outside the cookie's path. */
export interface StoreSession extends Record<string, unknown> {
  sessionId?: string
  /** The id with its signature, as the cookie holds it. */
  encryptedSessionId?: string
  isModified(): boolean
  save(callback?: Callback): unknown
}

/**
 * Has the plugin send the session's cookie, if the browser does not have it yet.
 *
 * Under `saveUninitialized: false`, a new session gets its cookie only if it says that it has
 * changed. A batch in a record of its own changes nothing, so a new visitor would get no cookie,
 * and the next request could not find the batch.
 */
export function ensureSessionCookie(request: FastifyRequest, session: StoreSession): void {
  if (!sendsSessionCookie(request, session)) replaceMethod(session, 'isModified', alwaysModified)
}

/** Whether `ensureSessionCookie` had to act on this session. */
export function hasEnsuredCookie(session: StoreSession): boolean {
  return session.isModified === alwaysModified
}

function alwaysModified(): boolean {
  return true
}

/**
 * We do not know the cookie's name, which is an option of the plugin. Its value may have a prefix.
 */
function sendsSessionCookie(request: FastifyRequest, session: StoreSession): boolean {
  const signedId = String(session.encryptedSessionId)
  const cookies = cookiesOf(request) as Record<string, string>
  for (const name in cookies) {
    // The app may have given @fastify/cookie a decoder that makes objects of some values.
    const value: unknown = cookies[name]
    if (typeof value !== 'string') continue
    // This is the same as `endsWith`, which V8 runs one character at a time.
    if (value.slice(-signedId.length) === signedId) return true
  }
  return false
}

/**
 * Calls `onSave` if the session is saved for no other reason than a change, and calls its result
 * when the store has answered. That wait is one that we have caused, so a status or a header that
 * the app sets meanwhile must not get into the reply.
 */
export function watchSaveOnChange(session: StoreSession, onSave: () => () => void): void {
  const { isModified, save } = session

  function watchedSave(callback?: Callback): unknown {
    const onSaved = onSave()
    // Without a callback it is the app that saves, and it gets a promise.
    if (callback === undefined) return save.call(session)
    return save.call(session, error => {
      onSaved()
      callback(error)
    })
  }

  // The plugin asks isModified only when its options would not have saved the session anyway.
  // So that question is the sign that the next save is one to watch.
  replaceMethod(session, 'isModified', () => {
    replaceMethod(session, 'save', watchedSave)
    return isModified.call(session)
  })
}

/**
 * Whether `store` is the plugin's built-in MemoryStore. That one never expires anything, so records
 * of ours would pile up in it.
 *
 * We go by the store's shape. A minifier changes the name of its class, and `instanceof` is also
 * true for stores such as connect-pg-simple's, which use it as their base class.
 */
export function isBuiltInStore(store: object): boolean {
  if (!('store' in store && store.store instanceof Map)) return false
  const prototype: object | null = Object.getPrototypeOf(store)
  if (prototype === null || Object.getPrototypeOf(prototype) !== EventEmitter.prototype) {
    return false
  }
  // The plugin assigns its methods to the prototype, whereas those of a class are not enumerable.
  const assigned = Object.keys(prototype)
  return ['get', 'set', 'destroy'].every(method => assigned.includes(method))
}

/** The new method is not enumerable, so it is never stored with the session's data. */
function replaceMethod(session: StoreSession, name: string, value: unknown): void {
  Object.defineProperty(session, name, { value, configurable: true })
}
