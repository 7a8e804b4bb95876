// A field that is left out comes back with its default. That loses nothing if the visitor had not
// changed the field, but only the next page knows the default. So the form stores a fingerprint of
// what was sent, which that page compares with the default.
import { createHmac, randomBytes } from 'node:crypto'
import { shortHash } from '../../base/helpers.js'

const HASH_LENGTH = 10
const SALT_BYTES = 6
const SALT_LENGTH = 8

// A plain hash of a password could be guessed by whoever reads the store. This key is never stored
// or shared, so a secret's fingerprint means nothing outside this process. Another process finds
// that the fingerprint does not match, and so tells the visitor to enter the value again.
const PROCESS_KEY = randomBytes(32)

/** For a value that is no secret. `undefined` for rows and objects, which are not compared. */
export function plainPrintOf(value: unknown): string | undefined {
  const items = [value].flat()
  if (items.some(item => typeof item === 'object')) return undefined
  return shortHash(toComparable(items), HASH_LENGTH)
}

/** With a salt, nobody can test a guess by sending it in a form and comparing the fingerprints. */
export function secretPrintOf(
  values: unknown[],
  salt = randomBytes(SALT_BYTES).toString('base64url')
): string {
  const hmac = createHmac('sha256', PROCESS_KEY).update(salt).update(toComparable(values))
  return salt + hmac.digest('base64url').slice(0, HASH_LENGTH)
}

/** Whether `print`, from either of the functions above, was made from these texts. */
export function matchesPrint(print: string | undefined, texts: string[]): boolean {
  if (print === undefined) return false
  if (print.length === HASH_LENGTH) return print === plainPrintOf(texts)
  return print === secretPrintOf(texts, print.slice(0, SALT_LENGTH))
}

/** A browser sends every line break as CRLF, and a checkbox whose default is `true` as `on`. */
function toComparable(values: unknown[]): string {
  const texts = values.map(value => (value === 'on' ? 'true' : String(value)))
  return JSON.stringify(texts.map(text => text.replace(/\r\n?/g, '\n')))
}
