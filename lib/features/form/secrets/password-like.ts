// Tells the secrets that visitors expect to come back empty from those that they would miss.
import { toSteps } from '../paths.js'
import { Endings } from './endings.js'
import { toPhrases } from './phrases.js'
import { isTail } from './rules.js'
import { toWords } from './split.js'
import { HIDDEN_TOKENS, PASSWORD_LIKE, PASSWORD_STEMS, REPEATS } from './words.js'

const PASSWORD_LIKE_ENDINGS = new Endings(PASSWORD_LIKE)

/**
 * `path` is that of a field which was left out as a secret. True for a password, a one-time code
 * and a card's number, and false for `api_key` and `webhook_url`.
 */
export function isPasswordLike(path: string): boolean {
  const words = toWords(path)
  const text = words.join('')
  if (PASSWORD_STEMS.some(stem => text.includes(stem))) return true
  if (toPhrases(words).some(phrase => PASSWORD_LIKE_ENDINGS.matches(phrase))) return true

  const ownWords = toSteps(path).slice(-1).flatMap(toWords)
  return HIDDEN_TOKENS.has(ownWords.join('')) || isRepeat(toPhrases(ownWords))
}

/** True for `confirm` and `repeat_new`, and false for `verify_token`. */
function isRepeat(words: string[]): boolean {
  return words.some(word => REPEATS.has(word)) && words.every(isTail)
}
