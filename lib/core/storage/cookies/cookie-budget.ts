import { sumOf } from '../../../base/helpers.js'
import { toCookieLine } from '../../http/head.js'
import { MAX_COOKIE_BYTES, headerBytes } from '../../http/header-size.js'
import type { RequestContext } from '../../session/context.js'
import { NAME_BYTES, listBatchCookies, type BatchCookie, type SizedCookie } from './batch-cookie.js'
import type { CookieInFlight } from './in-flight.js'

// nginx refuses a Cookie header of over twice its limit for replies. This share of that limit
// leaves room for the app's own cookies, and for those of requests that run at once.
const SHARE_OF_HEADER_LIMIT = 3 / 4

/** The room for one batch's cookie, among the other batch cookies that the browser has. */
export class CookieBudget {
  /** What all batch cookies together may take in the Cookie header. */
  readonly total: number
  /** The cookies that hold an earlier version of this batch. */
  readonly outdated: BatchCookie[] = []
  readonly others: BatchCookie[] = []

  readonly #context: RequestContext
  /** The cookies that may be deleted to make room, in the order in which they go. */
  readonly #evictable: SizedCookie[]
  /** What this batch's cookie and the evictable ones may take. */
  #available: number

  constructor(context: RequestContext, token: string, inFlight: CookieInFlight[]) {
    const { head, site } = context
    const all = listBatchCookies(head)
    this.#context = context
    this.total = Math.min(site.maxHeaderBytes * SHARE_OF_HEADER_LIMIT, MAX_COOKIE_BYTES)
    this.#available = this.total

    const hasArrived = (name: string): boolean => all.some(cookie => cookie.name === name)
    this.#evictable = inFlight.filter(cookie => cookie.token !== token && !hasArrived(cookie.name))

    for (const cookie of all) {
      if (cookie.token === token) {
        this.outdated.push(cookie)
        continue
      }
      this.others.push(cookie)
      // Another entry point's batch in this reply is as new as this one, so it keeps its room.
      if (head.changesCookie(cookie.name)) this.#available -= cookie.bytes
      else this.#evictable.push(cookie)
    }
  }

  /**
   * The largest that a cookie which wants `wantedBytes` may be. It has to fit in the Cookie header.
   * And the reply must have room for its line, and for a line that deletes each cookie that goes.
   */
  maxBytes(wantedBytes: number, expires: number, attributes: string): number {
    const emptyLineBytes = headerBytes('set-cookie', toCookieLine('n', '', expires, attributes))
    const deletions = this.outdated.length + this.toEvict(wantedBytes).length
    const deletionBytes = deletions * (emptyLineBytes + NAME_BYTES)
    return Math.min(this.#available, this.#context.head.room - emptyLineBytes - deletionBytes)
  }

  /** The cookies that have to go for one of `bytes`. One under `name` is overwritten anyway. */
  toEvict(bytes: number, name?: string): SizedCookie[] {
    if (this.#evictable.length === 0) return []

    const candidates = this.#evictable.filter(cookie => cookie.name !== name)
    let excess = bytes + sumOf(candidates, cookie => cookie.bytes) - this.#available
    const evicted: SizedCookie[] = []
    for (const cookie of candidates) {
      if (excess <= 0) break
      evicted.push(cookie)
      excess -= cookie.bytes
    }
    return evicted
  }
}
