// These are part of no everyday word, but for the exceptions given, so they count anywhere.
const ANYWHERE = /pass ?(word|wd|phrase)|pwd|csrf|cvv|cvc|secret(?!ar(y|i[ae]))|token(?!i[sz][eai])/

// These hide in "shipping", "footprint" and "classname", so they count only where a word starts or ends.
const SHORT = /(^| )(otp|pin|card|ssn)|(otp|pin|card|ssn)(s|number|num|no|nr|code|holder|confirm|confirmation)?( |$)/
const EVERYDAY = /(^| )(pin(k|g|t|e|ned|ch|yin|ot|ball|point)|card(i|board|amom)|(s|cho|lu|hair|king)pin|(dis|post|wild|pla|score|flash)card)\S*/g

// No form has longer names, and normalizing one that a visitor made up can take minutes.
const MAX_NAME_LENGTH = 256

/** Builds the test for field names whose values are never stored. */
export function secretNames (extra: readonly string[]): (name: string) => boolean {
  const own = extra.map(name => new RegExp(`(^| )${spelledOut(name)}( |$)`, 'u'))
  const holdsSecret = (words: string): boolean =>
    ANYWHERE.test(words) || SHORT.test(words.replace(EVERYDAY, ' ')) || own.some(pattern => pattern.test(words))

  // Capitals may part words (`userPin`) or not (`pIn`), so the name is read both ways.
  return name => name.length > MAX_NAME_LENGTH || holdsSecret(toWords(name)) || holdsSecret(toWords(name.toLowerCase()))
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

/** Matches the name however it is split into words. */
function spelledOut (name: string): string {
  return Array.from(toWords(name).replaceAll(' ', '')).join(' ?')
}
