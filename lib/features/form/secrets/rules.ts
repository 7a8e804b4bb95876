// The rules that tell a credential's name from an ordinary one. Each takes the words of a name,
// after `toPhrases` has joined those that belong together.
import { MAX_PHRASE_LENGTH } from './phrases.js'
import {
  AMBIGUOUS,
  DESCRIPTORS,
  EVERYDAY,
  LOOKALIKES,
  REPEATS,
  SECRET_WORDS,
  SWITCHES,
  TAILS,
  UNMISTAKABLE
} from './words.js'

const SECRET_ENDINGS = new Set([...SECRET_WORDS, ...AMBIGUOUS])
const ALL_TAILS = new Set([...TAILS, ...REPEATS])

/** True for `require_pin` and `max_tokens`, which hold a setting and not the secret itself. */
export function isSwitch(words: string[]): boolean {
  const [first = ''] = words
  return words.length > 1 && SWITCHES.has(first)
}

/** True for `neuespasswort` and `otp_attempt`, and false for `password_min_length`. */
export function hasSecretWord(words: string[]): boolean {
  // A descriptor makes the field one about the words ahead of it, so only later words count.
  const lastDescriptor = words.findLastIndex(word => DESCRIPTORS.has(word))
  const candidates = words.slice(lastDescriptor + 1).filter(word => !EVERYDAY.has(word))
  if (candidates.some(word => SECRET_WORDS.has(word))) return true

  let text = candidates.join(' ')
  for (const lookalike of LOOKALIKES) text = text.replaceAll(lookalike, ' ')
  return UNMISTAKABLE.some(word => text.includes(word))
}

/** True for `userpin` and `pin_code`, and false for `pin_color` and `season_pass`. */
export function endsInSecret(words: string[]): boolean {
  // Tails are taken off the end, one by one, until a secret's word or another word shows.
  for (const word of words.toReversed()) {
    let rest = word
    while (rest !== '') {
      if (EVERYDAY.has(rest)) return false
      if (longestEnding(rest, SECRET_ENDINGS) !== undefined) return true
      const tail = longestEnding(rest, ALL_TAILS)
      if (tail === undefined) return false
      rest = rest.slice(0, -tail.length)
    }
  }
  return false
}

/** True for `stripe_key`. No list could name every service that hands out keys. */
export function isSomeKey(words: string[]): boolean {
  return words.length > 1 && words.at(-1) === 'key'
}

/** Whether the word may follow a secret's word and leave it a secret, as `confirm` may. */
export function isTail(word: string): boolean {
  return ALL_TAILS.has(word)
}

/** The longest ending of `word`, of two characters or more, that `list` has. */
function longestEnding(word: string, list: ReadonlySet<string>): string | undefined {
  const earliest = Math.max(word.length - MAX_PHRASE_LENGTH, 0)
  for (let start = earliest; start < word.length - 1; start++) {
    const ending = word.slice(start)
    if (list.has(ending)) return ending
  }
  return undefined
}
