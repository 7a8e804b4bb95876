import {
  createCipheriv,
  createDecipheriv,
  createSecretKey,
  hkdfSync,
  randomBytes
} from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { InvalidOption } from '../../base/errors.js'
import type { Rule } from '../../base/options.js'
import {
  secureSessionDecorators,
  type SecureSessionDecorators,
  type SecureSessionObject
} from '../session/secure-session.js'
import { withSession } from '../session/plugin.js'

export type Secret = string | Uint8Array | ReadonlyArray<string | Uint8Array>

/** Authenticated encryption for batch cookies, to base64url and back. */
export interface Cipher {
  encrypt(text: string, expires: number): string
  /** `undefined` unless `encrypt` made this, with a key that is still in use. */
  decrypt(encrypted: string): string | undefined
}

const MIN_SECRET_BYTES = 32

export const secretRule: Rule<Secret> = {
  fallback: [],
  expected: `a string or Buffer of ${MIN_SECRET_BYTES} bytes or more, or an array of those with the newest first`,
  accepts: value =>
    Array.isArray(value)
      ? value.length > 0 && Array.from(value).every(isLongEnough)
      : isLongEnough(value)
}

function isLongEnough(secret: unknown): boolean {
  return (
    (typeof secret === 'string' || secret instanceof Uint8Array) &&
    Buffer.byteLength(secret) >= MIN_SECRET_BYTES
  )
}

export function chooseCipher(app: FastifyInstance, plugin: string, secret: Secret): Cipher {
  const decorators = secureSessionDecorators(app)
  if (decorators !== undefined) {
    refuseBatchAsSession(app, decorators)
    return secureSessionCipher(decorators)
  }
  if (secret.length === 0) {
    throw new InvalidOption(
      plugin,
      `storage 'cookie' needs a key: pass a secret of ${MIN_SECRET_BYTES} bytes or more, or register @fastify/secure-session first`
    )
  }
  return aesCipher([secret].flat())
}

const IV_BYTES = 12
const TAG_BYTES = 16

function aesCipher(secrets: Array<string | Uint8Array>): Cipher {
  // Deriving the keys lets an app use the same secret for something else.
  const keys = secrets.map(secret =>
    createSecretKey(
      Buffer.from(hkdfSync('sha256', secret, '', 'fastify-deferred batch cookie', 32))
    )
  )
  return {
    encrypt(text) {
      const iv = randomBytes(IV_BYTES)
      const cipher = createCipheriv('aes-256-gcm', keys[0]!, iv)
      return Buffer.concat([iv, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString(
        'base64url'
      )
    },
    decrypt(encrypted) {
      const bytes = Buffer.from(encrypted, 'base64url')
      for (const key of keys) {
        try {
          const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, IV_BYTES), {
            authTagLength: TAG_BYTES
          })
          decipher.setAuthTag(bytes.subarray(-TAG_BYTES))
          return Buffer.concat([
            decipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)),
            decipher.final()
          ]).toString()
        } catch {
          // Another key may fit.
        }
      }
      return undefined
    }
  }
}

// 24 bytes in base64, which need no padding. So the nonce and the text can be joined and parted without decoding.
const NONCE_LENGTH = 32
/** The one member of a batch's plain text. No session has it, which tells the two apart. */
const BATCH_MEMBER = '~batch'

/** @fastify/secure-session keeps its key to itself, so a batch is encrypted as a session of its own would be. */
function secureSessionCipher(app: SecureSessionDecorators): Cipher {
  return {
    encrypt(text, expires) {
      // That plugin counts its own expiry from __ts, and must not end a batch early.
      const session = app.createSecureSession({
        [BATCH_MEMBER]: text,
        __ts: Math.ceil(expires / 1000)
      })
      const [encrypted, nonce] = app.encodeSecureSession(session).split(';')
      return Buffer.from(nonce! + encrypted!, 'base64').toString('base64url')
    },
    decrypt(encrypted) {
      // Node reads base64url as base64.
      const text = app.decodeSecureSession(
        `${encrypted.slice(NONCE_LENGTH)};${encrypted.slice(0, NONCE_LENGTH)}`
      )?.[BATCH_MEMBER]
      return typeof text === 'string' ? text : undefined
    }
  }
}

/** With one key for both, a visitor can send a batch as the session cookie. That must be worth no more than no cookie. */
function refuseBatchAsSession(app: FastifyInstance, decorators: SecureSessionDecorators): void {
  app.addHook('onRequest', (request, _reply, done) => {
    const holder = withSession<SecureSessionObject>(request)
    if (holder.session?.[BATCH_MEMBER] !== undefined) {
      holder.session = decorators.createSecureSession({})
    }
    done()
  })
}
