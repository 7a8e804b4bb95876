import { count, oneOf, type Rules } from '../../base/options.js'
import type { Cuttable } from '../batch/fit.js'
import { cookieRule, type CookieOptions } from '../http/cookie-options.js'
import { basePathRule, type BasePath } from '../client/pages.js'
import { storageRule } from '../storage/choose.js'
import { secretRule } from '../storage/cipher.js'
import type { NotesFormat } from '../storage/session-notes.js'
import type { BatchStore } from '../storage/store.js'
import { allowedHostsRule } from '../transport/query.js'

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
   * Host names, besides the request's own, that a redirect may send the token to. `'*.app.example'` is every subdomain.
   * @default []
   */
  allowedHosts?: readonly string[]
  /**
   * Sets `Cache-Control: no-store` on replies that show values or hand out a token.
   * @default true
   */
  noStore?: boolean
  /**
   * Where batches live: in the session object (`'session'`), in records of their own in the session's store
   * (`'session-store'`) or in a store that you pass, or in cookies of their own (`'cookie'`). `'auto'` is
   * `'session-store'` when `@fastify/session` has an external store, `'session'` with any other session,
   * and `'cookie'` with a `secret` and no session plugin.
   * @default 'auto'
   */
  storage?: 'auto' | 'session' | 'session-store' | 'cookie' | BatchStore
  /**
   * The key for `storage: 'cookie'`, 32 bytes or more. Of an array, the first encrypts and all decrypt.
   * Where `@fastify/secure-session` is registered, its key is used instead.
   */
  secret?: string | Uint8Array | ReadonlyArray<string | Uint8Array>
  /**
   * How the token travels. `'auto'` uses the redirect's query, and a short-lived cookie where that cannot work.
   * `'query'` never sets the cookie, and `'cookie'` never changes a redirect's URL.
   * @default 'auto'
   */
  tokenIn?: 'auto' | 'query' | 'cookie'
  /** Attributes of the token cookie and the batch cookies. */
  cookie?: CookieOptions
  /**
   * The largest reply head that your proxy takes. What the plugin adds is cut or dropped to stay within it,
   * unless the reply's own headers are already over it. Given to one entry point, it holds for all in that scope.
   * @default 4096
   */
  maxHeaderBytes?: number
  /**
   * The prefix that a proxy strips from paths, such as `'/shop'`, or a function of the request that returns it.
   * Given to one entry point, it holds for all in that scope.
   * @default ''
   */
  basePath?: BasePath
}

export const sharedRules: Rules<SharedOptions> = {
  ttl: count(600_000),
  maxBatches: count(32),
  maxBatchBytes: count(65_536),
  allowedHosts: allowedHostsRule,
  noStore: {
    fallback: true,
    expected: 'true or false',
    accepts: value => typeof value === 'boolean'
  },
  storage: storageRule,
  secret: secretRule,
  tokenIn: oneOf(['auto', 'query', 'cookie'], 'auto'),
  cookie: cookieRule,
  // These two have no fallback here: the engine takes what an earlier entry point was given.
  maxHeaderBytes: count(),
  basePath: basePathRule
}

type ScopeOption = 'maxHeaderBytes' | 'basePath'

/** One entry point's options, and what else the engine has to know of it. */
export interface Settings
  extends Required<Omit<SharedOptions, ScopeOption>>, Pick<SharedOptions, ScopeOption> {
  /** The entry point's name, for errors. */
  plugin: string
  paramName: string
  /** A batch's key is this plus its token. */
  keyPrefix: string
  /** The kinds of value that give way when room is short. */
  cuttables: readonly Cuttable[]
  /** Where the flash entry points keep notes that have no token. */
  notesFormat?: NotesFormat
  /** What a page leaves unread goes on to the tab's next page, as in plain flash. */
  passesOnUnread?: boolean
}
