import { count, oneOf, type Rules } from '../../base/options.js'
import { basePathRule, type BasePath } from '../client/base-path.js'
import { cookieRule, type CookieOptions } from '../http/cookie-options.js'
import { storageRule } from '../storage/choose.js'
import { secretRule } from '../storage/cookies/cipher.js'
import type { BatchStore } from '../storage/records/store.js'
import { allowedHostsRule } from '../transport/allowed-hosts.js'

/** The options that every entry point takes. */
export interface SharedOptions {
  /**
   * How many milliseconds unread messages wait, counted from the last one that was set.
   * @default 600_000
   */
  ttl?: number
  /**
   * How many requests' unread messages one session object holds. The oldest go first.
   * @default 32
   */
  maxBatches?: number
  /**
   * The most that one request can defer, in bytes of UTF-8 JSON.
   * @default 65_536
   */
  maxBatchBytes?: number
  /**
   * Host names, besides the request's own, that a redirect may send the token to.
   * `'*.app.example'` is every subdomain.
   * @default []
   */
  allowedHosts?: readonly string[]
  /**
   * Sets `Cache-Control: no-store` on replies that show values or hand out a token.
   * @default true
   */
  noStore?: boolean
  /**
   * Where messages wait between two requests.
   *
   * - `'session'`: in the session object.
   * - `'session-store'`: in records of their own, in the session's store.
   * - `'cookie'`: in encrypted cookies of their own.
   * - A store object: in records in that store.
   * - `'auto'`: `'session-store'` if `@fastify/session` has an external store, `'session'` with any
   *   other session, and `'cookie'` with a `secret` and no session plugin.
   * @default 'auto'
   */
  storage?: 'auto' | 'session' | 'session-store' | 'cookie' | BatchStore
  /**
   * The key for `storage: 'cookie'`, of 32 bytes or more. In an array, the first one encrypts and
   * all of them decrypt. Where `@fastify/secure-session` is registered, its key is used instead.
   */
  secret?: string | Uint8Array | ReadonlyArray<string | Uint8Array>
  /**
   * How the token travels. `'auto'` uses the redirect's query, and a short-lived cookie where that
   * cannot work. `'query'` never sets the cookie, and `'cookie'` never changes a redirect's URL.
   * @default 'auto'
   */
  tokenIn?: 'auto' | 'query' | 'cookie'
  /** Attributes of the token cookie and the batch cookies. */
  cookie?: CookieOptions
  /**
   * The largest size of response headers that your proxy takes. What the plugin adds is cut or
   * dropped to stay within it, unless your own headers are already larger. It holds for all of the
   * package's plugins in a scope.
   * @default 4096
   */
  maxHeaderBytes?: number
  /**
   * The prefix that a proxy strips from paths, such as `'/shop'`, or a function of the request that
   * returns it. It holds for all of the package's plugins in a scope.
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
  // These two have no fallback here: the scope takes what an earlier entry point was given.
  maxHeaderBytes: count(),
  basePath: basePathRule
}
