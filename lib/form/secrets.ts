// These are part of no everyday word, but for the exceptions given, so they count anywhere in a name.
const ANYWHERE = /password|passwd|pwd|passphrase|csrf|cvv|cvc|secret(?!ar(y|i[ae]))|token(?!i[sz][eai])/i

// These hide in "shipping", "footprint", "discard" and "classname", so they count only as words
// of their own, or run together with one of their usual neighbours.
const SHORT = ['otp', 'pin', 'card', 'ssn']
const BEFORE = 'new|old|current|confirm|repeat|user|my|credit|debit|gift|bank|payment|security|login|atm|sim|sms|email|t'
const AFTER = 's|number|num|no|nr|code|holder|name|exp|expiry|confirm|confirmation|repeat'

/** Builds the test for field names whose values are never stored. */
export function secretNames (extra: readonly string[]): (name: string) => boolean {
  const patterns = [`(${BEFORE})?(${SHORT.map(spelledOut).join('|')})(${AFTER})?`, ...extra.map(spelledOut)]
  const asWord = new RegExp(`(^| )(${patterns.join('|')})( |$)`, 'u')
  return name => ANYWHERE.test(name) || asWord.test(toWords(name))
}

/** `userPINCode2` becomes `user pin code 2`. */
export function toWords (name: string): string {
  return name
    .normalize()
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|(?<=\p{L})(?=\p{N})|(?<=\p{N})(?=\p{L})/gu, ' ')
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, ' ')
    .trim()
    .toLowerCase()
}

/** Matches the name however its letter case splits it into words. */
function spelledOut (name: string): string {
  return Array.from(toWords(name).replaceAll(' ', '')).join(' ?')
}
