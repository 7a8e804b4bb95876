// A token is the random name of a batch. It travels to the next request, and the batch stays.
import { randomBytes } from 'node:crypto'

export const TOKEN_LENGTH = 21

// One call for random bytes takes about as long for hundreds of tokens as for one, so we draw many
// at once. Base64url makes four characters of three bytes. Unless the number of bytes is a multiple
// of three, the last character is filled up with zero bits and is easier to guess.
const BYTES_PER_CALL = 3 * 2048

let unused = ''

/** Random base64url characters that no other call gets. Each has six random bits. */
export function newToken(length = TOKEN_LENGTH): string {
  if (unused.length < length) unused = randomBytes(BYTES_PER_CALL).toString('base64url')
  const token = unused.slice(0, length)
  unused = unused.slice(length)
  return token
}

export function isToken(value: unknown): value is string {
  return typeof value === 'string' && value.length === TOKEN_LENGTH && /^[\w-]+$/.test(value)
}
