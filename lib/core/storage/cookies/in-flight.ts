import { LRUCache } from 'lru-cache'
import type { SizedCookie } from './batch-cookie.js'

// How long a cookie that we have set may still be missing from the same browser's requests.
const IN_FLIGHT_MS = 2000
const MAX_COOKIES = 256

export interface CookieInFlight extends SizedCookie {
  token: string
  browserId: string
}

/**
 * The batch cookies that this process has just given to scripts. The other requests of a burst do
 * not have them yet, and would overfill the Cookie header if we did not count them.
 * Mistaking one browser for another costs only a needless deletion.
 */
export class CookiesInFlight {
  readonly #byToken = new LRUCache<string, CookieInFlight>({ max: MAX_COOKIES, ttl: IN_FLIGHT_MS })

  /** Oldest first. */
  of(browserId: string): CookieInFlight[] {
    const newestFirst = Array.from(this.#byToken.values())
    return newestFirst.filter(cookie => cookie.browserId === browserId).reverse()
  }

  add(cookie: CookieInFlight): void {
    this.#byToken.set(cookie.token, cookie)
  }

  forget(token: string): void {
    this.#byToken.delete(token)
  }
}
