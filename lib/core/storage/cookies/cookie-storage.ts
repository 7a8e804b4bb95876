import { cutToFit } from '../../batch/fit.js'
import { serialize, type Values } from '../../batch/values.js'
import { browserIdOf } from '../../client/served.js'
import type { CookieOptions } from '../../http/cookie-options.js'
import type { RequestContext } from '../../session/context.js'
import { COOKIE_VERSION, decode } from '../format.js'
import { SPENT, type Memory } from '../memory.js'
import { OWNED_BY_BROWSER } from '../ownership.js'
import type { Place, Storage, StorageSettings, StoredValues } from '../storage.js'
import {
  NAME_BYTES,
  listBatchCookies,
  namesOfBatch,
  sealBatch,
  unsealBatch,
  type BatchCookie
} from './batch-cookie.js'
import type { Cipher } from './cipher.js'
import { CookieBudget } from './cookie-budget.js'
import { CookieNames } from './cookie-names.js'
import { CookiesInFlight } from './in-flight.js'

const NO_ROOM =
  'they do not fit in the batch cookies. Defer less, use another storage, or raise maxHeaderBytes'

/** Keeps each batch in an encrypted cookie of its own, which saving a session cannot overwrite. */
export class CookieStorage implements Storage {
  readonly ownership = OWNED_BY_BROWSER
  readonly writesTo = 'headers'

  readonly #cipher: Cipher
  readonly #options: CookieOptions
  readonly #memory: Memory
  readonly #names = new CookieNames()
  readonly #inFlight = new CookiesInFlight()

  constructor(cipher: Cipher, options: CookieOptions, memory: Memory) {
    this.#cipher = cipher
    this.#options = options
    this.#memory = memory
  }

  load(place: Place): StoredValues | undefined {
    const { context, token } = place
    const cookie = listBatchCookies(context.head).find(each => each.token === token)
    if (cookie === undefined) return undefined
    const json = unsealBatch(this.#cipher, place, cookie)
    if (json === undefined) return undefined

    const remembered = this.#memory.get(token)?.revision
    if (remembered?.values === SPENT) return undefined
    return decode(remembered ?? { expires: cookie.expires, values: json })
  }

  save(place: Place, batch: StoredValues, settings: StorageSettings): boolean {
    const { token } = place
    if (place.context.head.hasLeft) {
      // The cookie cannot change any more, but this process's memory now holds the batch.
      this.#remember(token, serialize(batch.values), batch.expires)
      return true
    }
    if (this.#isRemembered(token)) this.#remember(token, serialize(batch.values), batch.expires)
    return this.#saveInCookie(place, batch, settings)
  }

  remove({ context, token }: Place, { expires }: StoredValues): void {
    if (this.#isRemembered(token)) this.#remember(token, SPENT, expires)
    this.#inFlight.forget(token)
    const own = namesOfBatch(context.head, token).map(name => ({ name, token, expires }))
    this.#delete(context, own)
  }

  /** For a sign-in or a sign-out: the browser's next user must not find what the last one left. */
  removeAllBut(context: RequestContext, tokens: Array<string | undefined>): void {
    const others = listBatchCookies(context.head).filter(({ token }) => !tokens.includes(token))
    this.#delete(context, others)
  }

  /** Sets the batch's cookie, and deletes the cookies that have to make room for it. */
  #saveInCookie(place: Place, batch: StoredValues, settings: StorageSettings): boolean {
    const { context, token } = place
    const browserId = context.client.mayComeInBursts ? browserIdOf(context.request) : undefined
    const inFlight = browserId === undefined ? [] : this.#inFlight.of(browserId)
    const budget = new CookieBudget(context, token, inFlight)
    const attributes = context.cookieAttributes(this.#options)

    const value = this.#sealToFit(place, batch, settings, bytes =>
      budget.maxBytes(bytes, batch.expires, attributes)
    )
    if (value === undefined) {
      this.#delete(context, budget.outdated)
      return false
    }

    const bytes = NAME_BYTES + value.length
    const name = this.#names.pick({
      token,
      share: bytes / budget.total,
      isInBurst: browserId !== undefined,
      others: budget.others
    })

    const gone = [...budget.outdated, ...budget.toEvict(bytes, name)]
    for (const cookie of gone) {
      if (cookie.name !== name) context.head.deleteCookie(cookie.name, attributes)
    }
    context.head.setCookie(name, value, batch.expires, attributes)

    for (const cookie of inFlight) {
      if (cookie.name === name || gone.includes(cookie)) this.#inFlight.forget(cookie.token)
    }
    if (browserId !== undefined) this.#inFlight.add({ token, name, bytes, browserId })
    return true
  }

  /** The cookie's value, with as much of the batch as fits. `undefined` if nothing does. */
  #sealToFit(
    place: Place,
    { values, expires }: StoredValues,
    { cuttables }: StorageSettings,
    maxBytesFor: (wantedBytes: number) => number
  ): string | undefined {
    const seal = (some: Values): string => sealBatch(this.#cipher, place, serialize(some), expires)
    const whole = seal(values)
    const wantedBytes = NAME_BYTES + whole.length
    const maxBytes = maxBytesFor(wantedBytes)
    if (wantedBytes <= maxBytes) return whole

    const fitted = cutToFit(values, maxBytes, cuttables, some => NAME_BYTES + seal(some).length)
    if (fitted?.size !== values.size) place.context.logNoRoom(NO_ROOM)
    return fitted === undefined || fitted.size === 0 ? undefined : seal(fitted)
  }

  #delete(
    context: RequestContext,
    cookies: Array<Pick<BatchCookie, 'name' | 'token' | 'expires'>>
  ): void {
    const { head } = context
    for (const { name, token, expires } of cookies) {
      const isDeleted =
        !head.hasLeft && head.deleteCookie(name, context.cookieAttributes(this.#options))
      if (!isDeleted) this.#remember(token, SPENT, expires)
    }
  }

  #isRemembered(token: string): boolean {
    return this.#memory.get(token) !== undefined
  }

  /**
   * A cookie cannot change once the headers have left, or when they have no room. This process then
   * remembers the change, and `load` prefers that to the cookie.
   */
  #remember(token: string, values: string, expires: number): void {
    // The owner, `rev` and `by` matter only for batches in a session.
    this.#memory.set(token, '', { v: COOKIE_VERSION, expires, values, rev: 0, by: '' })
  }
}
