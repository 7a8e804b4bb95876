import { randomInt } from 'node:crypto'
import { serialize, shrinkToFit, type Values } from '../batch/values.js'
import type { CookieOptions } from '../http/cookies.js'
import { headersHaveLeft } from '../http/headers.js'
import type { RequestContext } from '../session/context.js'
import type { Cipher } from './cipher.js'
import { COOKIE_VERSION, decode, tokenOf } from './format.js'
import { SPENT, type Memory } from './memory.js'
import type { Owner, Storage, StorageSettings, StoredValues } from './storage.js'

// One prefix for every entry point, since they share the budget.
const NAME_PREFIX = 'deferred~'
// A visitor chooses the rest of a name, and Set-Cookie refuses some.
const SETTABLE_NAME = /^[\w~-]+$/
// Servers and proxies refuse a request whose headers pass 8 or 16 kB, and the session cookie may take 4.
const MAX_BYTES = 3072
// For the name, in a Cookie header: the prefix, a token and the punctuation.
const NAME_BYTES = NAME_PREFIX.length + 24

/** A name that scripts' batches share, and the part of the budget that goes with it. */
interface SharedName {
  name: string
  start: number
  end: number
}

// The budget in eighths, quarters, halves and whole, smallest first.
const SHARED_NAMES: SharedName[][] = [8, 4, 2, 1].map(parts => Array.from({ length: parts }, (_, index) =>
  ({ name: `${NAME_PREFIX}${index + 1}of${parts}`, start: index * MAX_BYTES / parts, end: (index + 1) * MAX_BYTES / parts })))

interface Browser extends Owner {
  context: RequestContext
}

/** A cookie's value is `version.token.expiry.encrypted`. The first three are in the open, to find and age it without a key. */
interface BatchCookie {
  name: string
  version: string
  token: string
  /** In base 36, as it was sent. */
  expiry: string
  expires: number
  encrypted: string
  bytes: number
}

/** Keeps each batch in an encrypted cookie of its own, where no other request's reply can touch it. */
export class CookieStorage implements Storage<Browser> {
  readonly #cipher: Cipher
  readonly #options: CookieOptions
  readonly #memory: Memory
  /** Requests that run at once see the same free names. Taking turns keeps them apart. */
  #turn = randomInt(SHARED_NAMES[0]!.length)

  constructor (cipher: Cipher, options: CookieOptions, memory: Memory) {
    this.#cipher = cipher
    this.#options = options
    this.#memory = memory
  }

  currentOwner (context: RequestContext): Browser {
    return { id: 'browser', context }
  }

  openOwner (context: RequestContext): Browser {
    return this.currentOwner(context)
  }

  load ({ context }: Browser, key: string): StoredValues | undefined {
    const token = tokenOf(key)
    const cookie = listCookies(context).find(cookie => cookie.token === token)
    if (cookie === undefined || cookie.version !== String(COOKIE_VERSION) || !(cookie.expires > Date.now())) return undefined

    const text = isExactBase64(cookie.encrypted) ? this.#cipher.decrypt(cookie.encrypted) : undefined
    const label = toLabel(key, cookie.expiry)
    if (!text?.startsWith(label)) return undefined

    const late = this.#memory.get(key)?.revision
    return late?.values === SPENT ? undefined : decode(late ?? { expires: cookie.expires, values: text.slice(label.length) })
  }

  save ({ context }: Browser, key: string, { values, expires }: StoredValues, { shrink }: StorageSettings): boolean {
    if (this.#remember(context, key, serialize(values), expires)) return true

    const token = tokenOf(key)
    const expiry = expires.toString(36)
    let value = ''
    const measure = (some: Values): number => {
      const encrypted = this.#cipher.encrypt(toLabel(key, expiry) + serialize(some), expires)
      value = `${COOKIE_VERSION}.${token}.${expiry}.${encrypted}`
      return NAME_BYTES + value.length
    }

    const all = listCookies(context)
    const others = all.filter(cookie => cookie.token !== token)
    // Another entry point's batch in this reply is as new as this one, so it keeps its room.
    const isFromThisReply = (cookie: BatchCookie): boolean => context.cookies.isChanged(cookie.name)
    const fitted = shrinkToFit(values, MAX_BYTES - totalBytes(others.filter(isFromThisReply)), measure, shrink)
    if (fitted?.size !== values.size) context.logNoRoom('they do not fit in the batch cookies. Defer less, or use another storage')

    const earlier = all.find(cookie => cookie.token === token)
    if (earlier !== undefined) context.cookies.delete(earlier.name, this.#options)
    if (fitted === undefined) return false

    const bytes = NAME_BYTES + value.length
    const older = others.filter(cookie => !isFromThisReply(cookie))
    const name = mayComeInBursts(context) ? this.#takeSharedName(context, bytes, others) : NAME_PREFIX + token
    let total = bytes + totalBytes(others.filter(cookie => cookie.name !== name))
    for (const cookie of older.filter(cookie => cookie.name !== name)) {
      if (total <= MAX_BYTES) break
      context.cookies.delete(cookie.name, this.#options)
      total -= cookie.bytes
    }
    context.cookies.set(name, value, expires, this.#options)
    return true
  }

  remove ({ context }: Browser, key: string, { expires }: StoredValues): void {
    if (this.#remember(context, key, SPENT, expires)) return
    for (const { name, version, token } of listCookies(context)) {
      if (token === tokenOf(key) && version === String(COOKIE_VERSION)) context.cookies.delete(name, this.#options)
    }
  }

  /**
   * Once the headers have left, the cookie cannot change, so the process remembers the change and `load` prefers that.
   * Answers whether it was too late for the cookie.
   */
  #remember (context: RequestContext, key: string, values: string, expires: number): boolean {
    const tooLate = headersHaveLeft(context.reply)
    if (tooLate || this.#memory.get(key) !== undefined) this.#memory.set(key, '', { v: COOKIE_VERSION, expires, values, rev: 0, by: '' })
    return tooLate
  }

  /** The smallest free name with room for `bytes`, or else the one with the oldest batch. */
  #takeSharedName (context: RequestContext, bytes: number, taken: BatchCookie[]): string {
    const turn = this.#turn++
    const fitting = SHARED_NAMES.flatMap(names => names.map((_, index) => names[(index + turn) % names.length]!))
      .filter(({ start, end }) => end - start >= bytes)
    const age = ({ name }: SharedName): number => taken.findIndex(cookie => cookie.name === name)
    const chosen = fitting.reduce((best, next) => age(next) < age(best) ? next : best)

    // A request that runs at the same time may fill the same part of the budget under another name. Only one may stay.
    for (const other of SHARED_NAMES.flat()) {
      if (other !== chosen && other.start < chosen.end && chosen.start < other.end && age(other) === -1) context.cookies.delete(other.name, this.#options)
    }
    return chosen.name
  }
}

/** A page can make hundreds of requests at once, and none sees the cookies of the others. A visitor opens only a few pages at once. */
function mayComeInBursts ({ client, reply }: RequestContext): boolean {
  const { 'sec-fetch-mode': mode, 'upgrade-insecure-requests': upgrade } = reply.request.headers
  // Over plain HTTP there is no mode, and only a navigation asks for an upgrade.
  return mode === undefined ? client.isBrowser && upgrade === undefined : mode !== 'navigate'
}

/** Decoding skips unknown characters and the spare bits of the last one, so a changed cookie can give the same bytes. */
function isExactBase64 (text: string): boolean {
  return Buffer.from(text, 'base64url').toString('base64url') === text
}

/** The start of the encrypted text. It binds the values to their entry point, token and expiry. */
function toLabel (key: string, expiry: string): string {
  return `${key}.${expiry}.`
}

/** Oldest first. */
function listCookies (context: RequestContext): BatchCookie[] {
  const cookies: BatchCookie[] = []
  for (const [name, value] of context.cookies.list(NAME_PREFIX)) {
    if (!SETTABLE_NAME.test(name)) continue
    const [head = '', version = '', token = '', expiry = '0'] = /^(\d+)\.([\w-]+)\.([\da-z]+)\./.exec(value) ?? []
    cookies.push({ name, version, token, expiry, expires: parseInt(expiry, 36), encrypted: value.slice(head.length), bytes: NAME_BYTES + value.length })
  }
  return cookies.sort((a, b) => a.expires - b.expires)
}

function totalBytes (cookies: BatchCookie[]): number {
  return cookies.reduce((sum, { bytes }) => sum + bytes, 0)
}
