import { randomBytes } from 'node:crypto'

export const NONCE_BYTES = 12

// One call for random bytes takes about as long for this many nonces as for one.
const NONCES_PER_CALL = 128

let unused = Buffer.alloc(0)

/** Random bytes that no other call gets. */
export function newNonce(): Buffer {
  if (unused.length === 0) unused = randomBytes(NONCES_PER_CALL * NONCE_BYTES)
  const nonce = unused.subarray(0, NONCE_BYTES)
  unused = unused.subarray(NONCE_BYTES)
  return nonce
}
