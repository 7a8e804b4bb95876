import type { FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { cutToFit } from '../batch/fit.js'
import { TOKEN_LENGTH, serialize, type Values } from '../batch/values.js'
import type { CookieOptions } from '../http/cookie-options.js'
import { MAX_COOKIE_BYTES, NamePool, headerBytes, headersHaveLeft, toLine } from '../http/head.js'
import { browserOf } from '../client/served.js'
import type { RequestContext } from '../session/context.js'
import type { Cipher } from './cipher.js'
import { COOKIE_VERSION, decode, tokenOf } from './format.js'
import { SPENT, type Memory } from './memory.js'
import type { Place, Storage, StorageSettings, StoredValues } from './storage.js'

/** One prefix for every entry point, since they share the Cookie header. */
const BATCH_COOKIE_PREFIX = 'deferred~'
// For the name, in a Cookie header: the prefix, a token and the punctuation.
const NAME_BYTES = BATCH_COOKIE_PREFIX.length + TOKEN_LENGTH + '=; '.length

// A page's scripts can make hundreds of requests at once, so their batches share names. Each name is for a part of the total.
const PARTS = [8, 4, 2, 1].flatMap(parts =>
  Array.from({ length: parts }, (_, index) => ({
    name: `${BATCH_COOKIE_PREFIX}${index + 1}of${parts}`,
    parts
  }))
)
// A visitor opens only a few pages at once, so those share names only for batches over half of the total.
const LONG_NAMES = ['long1', 'long2'].map(name => BATCH_COOKIE_PREFIX + name)
// How long a cookie that was handed out may still be missing from the same browser's requests.
const IN_FLIGHT_MS = 2000

interface Sized {
  name: string
  bytes: number
}

/** A cookie's value is `version.token.expiry.encrypted`. The first three are in the open, to find and age it without a key. */
interface BatchCookie extends Sized {
  version: string
  token: string
  /** In base 36, as it was sent. */
  expiry: string
  expires: number
  encrypted: string
}

/** Keeps each batch in an encrypted cookie of its own, where no other request's reply can touch it. */
export class CookieStorage implements Storage {
  readonly #cipher: Cipher
  readonly #options: CookieOptions
  readonly #memory: Memory
  readonly #scriptNames = new NamePool(PARTS.map(({ name }) => name))
  readonly #longNames = new NamePool(LONG_NAMES)
  /** The cookies that scripts were just given, by token. Mistaking one browser for another costs a needless deletion. */
  readonly #inFlight = new LRUCache<string, Sized & { browser: string }>({
    max: 256,
    ttl: IN_FLIGHT_MS
  })

  constructor(cipher: Cipher, options: CookieOptions, memory: Memory) {
    this.#cipher = cipher
    this.#options = options
    this.#memory = memory
  }

  load({ context, key }: Place): StoredValues | undefined {
    const token = tokenOf(key)
    const cookie = listCookies(context).find(cookie => cookie.token === token)
    if (
      cookie === undefined ||
      cookie.version !== String(COOKIE_VERSION) ||
      !(cookie.expires > Date.now())
    ) {
      return undefined
    }

    const text = isExactBase64(cookie.encrypted)
      ? this.#cipher.decrypt(cookie.encrypted)
      : undefined
    const label = toLabel(key, cookie.expiry)
    if (!text?.startsWith(label)) return undefined

    const late = this.#memory.get(token)?.revision
    return late?.values === SPENT
      ? undefined
      : decode(late ?? { expires: cookie.expires, values: text.slice(label.length) })
  }

  save(
    { context, key }: Place,
    { values, expires }: StoredValues,
    { cuttables }: StorageSettings
  ): boolean {
    const {
      head,
      reply: { request }
    } = context
    const token = tokenOf(key)
    const tooLate = headersHaveLeft(context.reply)
    if (tooLate || this.#memory.get(token) !== undefined) {
      this.#remember(token, serialize(values), expires)
    }
    if (tooLate) return true

    const all = listCookies(context)
    const earlier = all.filter(cookie => cookie.token === token)
    const others = all.filter(cookie => cookie.token !== token)
    const isScript = mayComeInBursts(context)
    const browser = isScript ? browserOf(request) : ''
    const handedOut = isScript
      ? Array.from(this.#inFlight.entries())
          .filter(([, cookie]) => cookie.browser === browser)
          .reverse()
      : []
    const inFlight = handedOut
      .filter(([other, { name }]) => other !== token && !all.some(cookie => cookie.name === name))
      .map(([, cookie]) => cookie)
    // Another entry point's batch in this reply is as new as this one, so it keeps its room.
    const older = [...inFlight, ...others.filter(({ name }) => !head.changesCookie(name))]
    const total = Math.min((context.scope.maxHeaderBytes * 3) / 4, MAX_COOKIE_BYTES)
    const free = total - totalBytes(others.filter(({ name }) => head.changesCookie(name)))

    const expiry = expires.toString(36)
    // Measuring means encrypting, so the last result is kept for the cookie.
    let value = ''
    const measure = (some: Values): number => {
      value = `${COOKIE_VERSION}.${token}.${expiry}.${this.#cipher.encrypt(toLabel(key, expiry) + serialize(some), expires)}`
      return NAME_BYTES + value.length
    }

    // The head must have room for this cookie's line, and for one that deletes each cookie that makes way.
    const attributes = context.cookieAttributes(this.#options)
    const lineBytes = headerBytes('set-cookie', toLine('n', '', expires, attributes))
    const wanted = measure(values)
    const deletions = earlier.length + overflow(older, free - wanted).length
    const maxBytes = Math.min(free, head.room - lineBytes - deletions * (lineBytes + NAME_BYTES))
    const fitted = wanted <= maxBytes ? values : cutToFit(values, maxBytes, cuttables, measure)
    if (fitted?.size !== values.size) {
      context.logNoRoom(
        'they do not fit in the batch cookies. Defer less, use another storage, or raise maxHeaderBytes'
      )
    }
    if (!fitted?.size) {
      this.#delete(context, earlier)
      return false
    }

    const bytes = NAME_BYTES + value.length
    // A free name costs less than any that is taken, and of those the one with the oldest batch costs least.
    const expiryOf = (name: string): number | undefined =>
      others.find(cookie => cookie.name === name)?.expires
    let name = BATCH_COOKIE_PREFIX + token
    if (isScript) {
      name = this.#scriptNames.pick((each, index) =>
        bytes > total / PARTS[index]!.parts ? Infinity : (expiryOf(each) ?? -PARTS[index]!.parts)
      )
    } else if (bytes > total / 2) name = this.#longNames.pick(each => expiryOf(each) ?? 0)

    const gone = [
      ...earlier,
      ...overflow(
        older.filter(cookie => cookie.name !== name),
        free - bytes
      )
    ]
    for (const cookie of gone) if (cookie.name !== name) head.deleteCookie(cookie.name, attributes)
    head.setCookie(name, value, expires, attributes)
    for (const [other, cookie] of handedOut) {
      if (cookie.name === name || gone.includes(cookie)) this.#inFlight.delete(other)
    }
    if (isScript) this.#inFlight.set(token, { name, bytes, browser })
    return true
  }

  remove({ context, key }: Place, { expires }: StoredValues): void {
    const token = tokenOf(key)
    if (this.#memory.get(token) !== undefined) this.#remember(token, SPENT, expires)
    this.#inFlight.delete(token)
    this.#delete(
      context,
      listCookies(context).filter(
        cookie => cookie.token === token && cookie.version === String(COOKIE_VERSION)
      )
    )
  }

  /** For a sign-in or a sign-out: the next user of the browser must not find what the last one left. */
  removeAllBut(context: RequestContext, tokens: Array<string | undefined>): void {
    this.#delete(
      context,
      listCookies(context).filter(cookie => !tokens.includes(cookie.token))
    )
  }

  #delete(context: RequestContext, cookies: BatchCookie[]): void {
    for (const { name, token, expires } of cookies) {
      const isDeleted =
        !headersHaveLeft(context.reply) &&
        context.head.deleteCookie(name, context.cookieAttributes(this.#options))
      if (!isDeleted) this.#remember(token, SPENT, expires)
    }
  }

  /** Where the cookie cannot change, the process remembers the change, and `load` prefers that. */
  #remember(token: string, values: string, expires: number): void {
    this.#memory.set(token, '', { v: COOKIE_VERSION, expires, values, rev: 0, by: '' })
  }
}

/** Whether the browser has a batch cookie besides that of `token`. */
export function sendsOtherBatch(
  { headers: { cookie = '' } }: FastifyRequest,
  token: string | undefined
): boolean {
  const first = cookie.indexOf(BATCH_COOKIE_PREFIX)
  return (
    first !== -1 &&
    (token === undefined ||
      !cookie.includes(token) ||
      cookie.includes(BATCH_COOKIE_PREFIX, first + 1))
  )
}

function mayComeInBursts({ client, reply }: RequestContext): boolean {
  const { 'sec-fetch-mode': mode, 'upgrade-insecure-requests': upgrade } = reply.request.headers
  // Over plain HTTP there is no mode, and only a navigation asks for an upgrade.
  return mode === undefined ? client.isBrowser && upgrade === undefined : !client.navigates
}

/** The first cookies, as many as have to go for the rest to fit in `room`. */
function overflow(cookies: Sized[], room: number): Sized[] {
  let excess = totalBytes(cookies) - room
  return cookies.filter(({ bytes }) => (excess -= bytes) + bytes > 0)
}

/** Decoding skips unknown characters and the spare bits of the last one, so a changed cookie can give the same bytes. */
function isExactBase64(text: string): boolean {
  const end = text.slice(text.length - (text.length % 4))
  return /^[\w-]*$/.test(text) && Buffer.from(end, 'base64url').toString('base64url') === end
}

/** The start of the encrypted text. It binds the values to their entry point, token and expiry. */
function toLabel(key: string, expiry: string): string {
  return `${key}.${expiry}.`
}

/** Oldest first. */
function listCookies(context: RequestContext): BatchCookie[] {
  const cookies: BatchCookie[] = []
  for (const [name, value] of context.head.listCookies(BATCH_COOKIE_PREFIX)) {
    // A visitor chooses the rest of a name, and Set-Cookie refuses some.
    if (!/^[\w~-]{1,64}$/.test(name)) continue
    const [start = '', version = '', token = '', expiry = '0'] =
      /^(\d+)\.([\w-]+)\.([\da-z]{1,11})\./.exec(value) ?? []
    cookies.push({
      name,
      version,
      token,
      expiry,
      expires: parseInt(expiry, 36),
      encrypted: value.slice(start.length),
      bytes: NAME_BYTES + value.length
    })
  }
  return cookies.sort((a, b) => a.expires - b.expires)
}

function totalBytes(cookies: Sized[]): number {
  return cookies.reduce((sum, { bytes }) => sum + bytes, 0)
}
