// The format of a batch cookie. Its value is `version.token.expiry.encrypted`. The first three are
// in the open, so that we can find a cookie and tell its age without decrypting it.
import type { FastifyRequest } from 'fastify'
import { TOKEN_LENGTH } from '../../batch/token.js'
import type { Head } from '../../http/head.js'
import { COOKIE_VERSION } from '../format.js'
import type { Place } from '../storage.js'
import type { Cipher } from './cipher.js'

/** All entry points use one prefix, since they share the room in the Cookie header. */
export const BATCH_COOKIE_PREFIX = 'deferred~'

/** What the longest name adds to a Cookie header, with its punctuation. */
export const NAME_BYTES = BATCH_COOKIE_PREFIX.length + TOKEN_LENGTH + '=; '.length

const VERSION = String(COOKIE_VERSION)

const MAX_NAME_LENGTH = 64

export interface SizedCookie {
  name: string
  /** What it adds to a Cookie header. */
  bytes: number
}

export interface BatchCookie extends SizedCookie {
  token: string
  /** In base 36, as it was sent. */
  expiry: string
  expires: number
  /** In base64url. `undefined` if the cookie is damaged, or a later release has written it. */
  encrypted: string | undefined
}

/** The batch cookies that the browser will have after this reply, oldest first. */
export function listBatchCookies(head: Head): BatchCookie[] {
  const cookies: BatchCookie[] = []
  for (const [name, value] of head.listCookies(BATCH_COOKIE_PREFIX)) {
    if (isValidName(name)) cookies.push(parseBatchCookie(name, value))
  }
  return cookies.length > 1 ? cookies.sort((a, b) => a.expires - b.expires) : cookies
}

/** The names of the cookies that hold the batch of `token` in this release's format. */
export function namesOfBatch(head: Head, token: string): string[] {
  const start = `${VERSION}.${token}.`
  const names: string[] = []
  for (const [name, value] of head.listCookies(BATCH_COOKIE_PREFIX)) {
    if (hasStart(value, start) && isValidName(name)) names.push(name)
  }
  return names
}

/**
 * A visitor can make up the rest of a name. `listCookies` has checked its characters, but allows a
 * dot, which only token cookies have. And deleting a very long name would use up the reply's room.
 */
function isValidName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && !name.includes('.')
}

function parseBatchCookie(name: string, value: string): BatchCookie {
  // The last part is optional, so that a cookie which is damaged there keeps its token and its age.
  const match = /^(\d+)\.([\w-]+)\.([\da-z]{1,11})\.([\w-]+$)?/.exec(value)
  const [, version, token = '', expiry = '0', encrypted] = match ?? []
  return {
    name,
    bytes: NAME_BYTES + value.length,
    token,
    expiry,
    expires: parseInt(expiry, 36),
    encrypted: version === VERSION ? encrypted : undefined
  }
}

/** The cookie's value for the batch at `place`. `json` is the batch's values. */
export function sealBatch(cipher: Cipher, place: Place, json: string, expires: number): string {
  const expiry = toBase36(expires)
  const encrypted = cipher.encrypt(labelOf(place.key, expiry) + json, expires)
  return `${VERSION}.${place.token}.${expiry}.${encrypted}`
}

/**
 * The JSON that `sealBatch` was given. `undefined` if the cookie is changed, foreign or expired.
 */
export function unsealBatch(cipher: Cipher, place: Place, cookie: BatchCookie): string | undefined {
  const { encrypted, expires, expiry } = cookie
  if (encrypted === undefined || expires <= Date.now() || !endsExactly(encrypted)) return undefined
  const text = cipher.decrypt(encrypted)
  const label = labelOf(place.key, expiry)
  return text !== undefined && hasStart(text, label) ? text.slice(label.length) : undefined
}

/** Whether the browser has sent a batch cookie besides that of `token`. Parses nothing. */
export function sendsOtherBatch(request: FastifyRequest, token: string | undefined): boolean {
  const { cookie = '' } = request.headers
  const first = cookie.indexOf(BATCH_COOKIE_PREFIX)
  if (first === -1) return false
  const sendsSeveral = cookie.includes(BATCH_COOKIE_PREFIX, first + 1)
  const sendsOwn = token !== undefined && cookie.includes(token)
  return sendsSeveral || !sendsOwn
}

// Five digits in base 36. Both parts of a time are then small integers, which V8 converts quickly.
const LOW_DIGITS = 5
const LOW_LIMIT = 36 ** LOW_DIGITS

/** The same as `time.toString(36)` for a time in milliseconds, in a third of the instructions. */
export function toBase36(time: number): string {
  const high = Math.floor(time / LOW_LIMIT)
  const low = time - high * LOW_LIMIT
  return high.toString(36) + low.toString(36).padStart(LOW_DIGITS, '0')
}

/** The start of the encrypted text. It binds the values to their entry point, token and expiry. */
function labelOf(key: string, expiry: string): string {
  return `${key}.${expiry}.`
}

/** The same as `text.startsWith(start)`, which V8 runs one character at a time. */
export function hasStart(text: string, start: string): boolean {
  return text.slice(0, start.length) === start
}

/**
 * Node's decoder skips the spare bits of the last base64url character. Without this check, a
 * changed cookie could give the same bytes and be accepted.
 */
function endsExactly(text: string): boolean {
  // Four characters are three bytes. After a last group of two or three characters, four or two
  // bits are spare, and these are the characters in which they are zero.
  const last = text.slice(-1)
  switch (text.length % 4) {
    case 0:
      return true
    case 2:
      return 'AQgw'.includes(last)
    case 3:
      return 'AEIMQUYcgkosw048'.includes(last)
    default:
      return false
  }
}
