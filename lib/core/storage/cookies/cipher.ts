// Encrypts batch cookies, with the option `secret` or with the key of @fastify/secure-session.
import {
  createCipheriv,
  createDecipheriv,
  createSecretKey,
  hkdfSync,
  type KeyObject
} from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { InvalidOption } from '../../../base/errors.js'
import type { Rule } from '../../../base/options.js'
import {
  cookieSessionDecorators,
  type CookieSession,
  type CookieSessionDecorators
} from '../../../host/cookie-session.js'
import { replaceSession, sessionOf } from '../../../host/request-session.js'
import { NONCE_BYTES, newNonce } from './nonces.js'

type OneSecret = string | Uint8Array
export type Secret = OneSecret | readonly OneSecret[]

/** Authenticated encryption, from text to base64url and back. */
export interface Cipher {
  encrypt(text: string, expires: number): string
  /** Gives `undefined` unless `encrypt` made this, with a key that is still in use. */
  decrypt(encrypted: string): string | undefined
}

const MIN_SECRET_BYTES = 32

export const secretRule: Rule<Secret> = {
  fallback: [],
  expected:
    `a string or Buffer of ${MIN_SECRET_BYTES} bytes or more, ` +
    'or an array of those with the newest first',
  accepts(value) {
    const secrets = Array.isArray(value) ? Array.from(value) : [value]
    return secrets.length > 0 && secrets.every(isLongEnough)
  }
}

function isLongEnough(secret: unknown): boolean {
  if (typeof secret !== 'string' && !(secret instanceof Uint8Array)) return false
  return Buffer.byteLength(secret) >= MIN_SECRET_BYTES
}

export function chooseCipher(app: FastifyInstance, plugin: string, secret: Secret): Cipher {
  const decorators = cookieSessionDecorators(app)
  if (decorators !== undefined) {
    refuseBatchAsSession(app, decorators)
    return secureSessionCipher(decorators)
  }

  const [newest, ...older] = [secret].flat()
  if (newest === undefined) {
    throw new InvalidOption(
      plugin,
      `storage 'cookie' needs a key: pass a secret of ${MIN_SECRET_BYTES} bytes or more, ` +
        'or register @fastify/secure-session first'
    )
  }
  return aesCipher(deriveKey(newest), older.map(deriveKey))
}

const AES_KEY_BYTES = 32
const AES_TAG_BYTES = 16

/** Deriving a key of our own lets the app use the same secret for something else. */
function deriveKey(secret: OneSecret): KeyObject {
  const bytes = hkdfSync('sha256', secret, '', 'fastify-deferred batch cookie', AES_KEY_BYTES)
  return createSecretKey(Buffer.from(bytes))
}

function aesCipher(newestKey: KeyObject, olderKeys: KeyObject[]): Cipher {
  const keys = [newestKey, ...olderKeys]
  return {
    encrypt(text) {
      const nonce = newNonce()
      const cipher = createCipheriv('aes-256-gcm', newestKey, nonce)
      const parts = [nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]
      return Buffer.concat(parts).toString('base64url')
    },
    decrypt(encrypted) {
      const bytes = Buffer.from(encrypted, 'base64url')
      for (const key of keys) {
        const text = decryptAes(bytes, key)
        if (text !== undefined) return text
      }
      return undefined
    }
  }
}

function decryptAes(bytes: Buffer, key: KeyObject): string | undefined {
  const nonce = bytes.subarray(0, NONCE_BYTES)
  const encrypted = bytes.subarray(NONCE_BYTES, -AES_TAG_BYTES)
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: AES_TAG_BYTES })
    decipher.setAuthTag(bytes.subarray(-AES_TAG_BYTES))
    return Buffer.concat([decipher.update(encrypted), decipher.final()]).toString()
  } catch {
    // The cookie was changed, or was made with another key.
    return undefined
  }
}

// The nonce of @fastify/secure-session has 24 bytes, which need no padding in base64. So it can be
// joined to the encrypted text, and cut off again, without decoding either.
const SESSION_NONCE_LENGTH = 32
// The one member of a batch that is encrypted as a session. No real session has this member.
const BATCH_MEMBER = '~batch'

/** The plugin keeps its key to itself, so we have it encrypt each batch as if it were a session. */
function secureSessionCipher(plugin: CookieSessionDecorators): Cipher {
  return {
    encrypt(text, expires) {
      // The plugin counts its own expiry from __ts, and must not end a batch early.
      const data = { [BATCH_MEMBER]: text, __ts: Math.ceil(expires / 1000) }
      const encoded = plugin.encodeSecureSession(plugin.createSecureSession(data))
      // The plugin gives `encrypted;nonce`.
      const nonce = encoded.slice(-SESSION_NONCE_LENGTH)
      const encrypted = encoded.slice(0, -SESSION_NONCE_LENGTH - ';'.length)
      return Buffer.from(nonce + encrypted, 'base64').toString('base64url')
    },
    decrypt(joined) {
      const nonce = joined.slice(0, SESSION_NONCE_LENGTH)
      const encrypted = joined.slice(SESSION_NONCE_LENGTH)
      // The plugin expects base64, and Node reads base64url as that too.
      const text = plugin.decodeSecureSession(`${encrypted};${nonce}`)?.[BATCH_MEMBER]
      return typeof text === 'string' ? text : undefined
    }
  }
}

/**
 * Sessions and batches have the same key, so a visitor can send a batch as the session's cookie.
 * That must be worth no more than sending no cookie.
 */
function refuseBatchAsSession(app: FastifyInstance, plugin: CookieSessionDecorators): void {
  app.addHook('onRequest', (request, _reply, done) => {
    const isBatch = sessionOf<CookieSession>(request)?.[BATCH_MEMBER] !== undefined
    if (isBatch) replaceSession(request, plugin.createSecureSession({}))
    done()
  })
}
