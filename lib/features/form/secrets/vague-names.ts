// Fields called just `key`, `license` or `code` are ordinary in many forms, and secrets in others.
// Their names cannot tell which, but what was sent in them often can.
import { toSteps } from '../paths.js'

const KEY_NAMES = ['key', 'license', 'licence']

// Hexadecimal, base64, or groups of characters with dashes between them.
const KEY_CHARACTERS = /^[\w+/=.:-]{16,}$/
// A digit beside a letter, or a capital after a small letter.
const CHANGE_OF_KIND = /\d(?=[A-Za-z])|[A-Za-z](?=\d)|[a-z](?=[A-Z])/g
// A random text changes at nearly every second character, and a name only between its words.
const MIN_CHANGES_PER_CHARACTER = 0.2

// Four or five digits are as likely to be a postal code.
const ONE_TIME_CODE = /^\d{3,4}[ -]?\d{3,4}$/

/** True for a `key` of `9f86d081884c7d659a2f`, and false for one of `checkout.step2.title`. */
export function isRandomKey(name: string, value: unknown): boolean {
  if (typeof value !== 'string') return false
  const text = value.trim()
  if (!KEY_CHARACTERS.test(text) || !/\d/.test(text)) return false
  if (!KEY_NAMES.includes(ownNameOf(name))) return false

  const changes = text.length - text.replace(CHANGE_OF_KIND, '').length
  return changes >= text.length * MIN_CHANGES_PER_CHARACTER
}

/** Ask this only of a form's single filled-in field. Beside others, a `code` may be a product's. */
export function isOneTimeCode(name: string, value: unknown): boolean {
  return ownNameOf(name) === 'code' && ONE_TIME_CODE.test(String(value).trim())
}

function ownNameOf(name: string): string {
  return toSteps(name).slice(-1).join().toLowerCase()
}
