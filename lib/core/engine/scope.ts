// What the entry points of one Fastify scope share, and the checks that they get along.
import type { FastifyInstance } from 'fastify'
import { Conflict } from '../../base/errors.js'
import { DEFAULT_MAX_HEADER_BYTES } from '../http/header-size.js'
import type { Site } from '../session/context.js'
import type { SessionPlugin } from '../session/plugin.js'
import { serverStorage } from '../storage/choose.js'
import type { CookieStorage } from '../storage/cookies/cookie-storage.js'
import type { SessionFitter } from '../storage/session/session-fitter.js'
import type { Settings } from './settings.js'

export interface Scope extends Site {
  sessionFitter: SessionFitter
  /** Set if one of the entry points keeps its batches in cookies. */
  batchCookies: CookieStorage | undefined
}

const kScope = Symbol('fastify-deferred.scope')
// Every copy of the package in a process has this same symbol, but a kScope of its own.
const kCopy = Symbol.for('fastify-deferred.copy')

type AppWithScope = FastifyInstance & { [kScope]?: Scope; [kCopy]?: symbol }

/** Call this only for an instance in which, or above which, an entry point is registered. */
export function scopeOf(app: FastifyInstance): Scope {
  return (app as AppWithScope)[kScope] as Scope
}

/**
 * Adds an entry point to the scope of `app`. What it is told of the site then holds for the others
 * too. A child scope inherits all this, and what is added there does not reach its parent.
 */
export function joinScope(
  app: AppWithScope,
  settings: Settings,
  sessionPlugin: SessionPlugin | undefined,
  batchCookies: CookieStorage | undefined
): void {
  const { plugin, paramName, keyPrefix, sessionMember } = settings
  claim(app, plugin, 'register it once')
  claim(app, `The query parameter "${paramName}"`, `give ${plugin} another`)
  claim(app, `The session key "${keyPrefix}"`, `give ${plugin} another`)

  refuseOtherCopy(app)
  app[kCopy] = kScope
  // A parent scope may still register another copy after this.
  app.addHook('onReady', async () => refuseOtherCopy(app))

  const { sessionFitter } = serverStorage(app)
  if (sessionMember !== undefined) sessionFitter.members.set(sessionMember.key, sessionMember)

  const earlier = app[kScope]
  app[kScope] = {
    sessionPlugin,
    basePath: settings.basePath ?? earlier?.basePath ?? '',
    maxHeaderBytes: settings.maxHeaderBytes ?? earlier?.maxHeaderBytes ?? DEFAULT_MAX_HEADER_BYTES,
    hasWarnedOfFrame: false,
    sessionFitter,
    batchCookies: batchCookies ?? earlier?.batchCookies
  }
}

/** Reserves a name in this scope and its children, so that two entry points cannot both use it. */
export function claim(app: FastifyInstance, what: string, fix: string): void {
  const mark = Symbol.for(`fastify-deferred: ${what}`)
  if (app.hasDecorator(mark)) throw new Conflict(what, fix)
  app.decorate(mark, true)
}

/**
 * The entry points that serve a route share one state for each reply, and one budget for its
 * headers. Two copies of the package would each replace the reply's methods, unaware of the other.
 */
function refuseOtherCopy(app: AppWithScope): void {
  for (let scope = app; scope !== null; scope = Object.getPrototypeOf(scope)) {
    const copy = scope[kCopy] ?? kScope
    if (copy !== kScope) {
      throw new Conflict(
        'Another copy of fastify-deferred',
        'load all its plugins from one copy. "npm ls fastify-deferred" lists the copies, ' +
          'and "npm dedupe" may merge them'
      )
    }
  }
}
