// Decides by a field's name whether it holds a credential, whose value must never be stored.
// The manual's page on forms states these rules, and has to change with them.
import { listOf, type Rule } from '../../../base/options.js'
import { MAX_PATH_LENGTH, toSteps } from '../paths.js'
import { hasName, toPhrases, withoutNames } from './phrases.js'
import {
  endsInOwnedSecret,
  endsInSecret,
  endsInSecretAddress,
  hasSecretWord,
  isPartOfCode,
  isSecretByItself,
  isSwitch,
  isTail,
  namesWebhookAddress
} from './rules.js'
import { isNumber, toWords } from './split.js'
import { DESCRIPTORS, EVERYDAY, REPEATS, UNMISTAKABLE } from './words.js'

/** The names in the options `formOmit` and `formKeep`, in small letters with no separators. */
interface Corrections {
  omitted: string[]
  kept: string[]
}

// Three letters that end in "s" are more likely a service, such as `aws` or `sms`.
const PLURAL = /[a-z]{3}s$/i

/** Checks the options `formOmit` and `formKeep`. */
export const fieldNamesRule: Rule<readonly string[]> = listOf(
  [],
  'field names, each with a letter or a digit',
  name => toWords(name).length > 0
)

/**
 * Builds the test for fields whose values are never stored. The test takes a field's whole path,
 * such as `cards.0.number`.
 */
export function secretNames(
  omit: readonly string[],
  keep: readonly string[]
): (path: string) => boolean {
  const corrections = { omitted: omit.map(withoutSeparators), kept: keep.map(withoutSeparators) }
  return path => isSecret(path, corrections)
}

/** Builds the test of whether a path has one of the names in `formOmit`, or in `formKeep`. */
export function listedNames(list: readonly string[]): (path: string) => boolean {
  if (list.length === 0) return () => false
  const names = list.map(withoutSeparators)
  return path => hasName(toWords(path), names) || hasName(toWords(path.toLowerCase()), names)
}

function isSecret(path: string, { omitted, kept }: Corrections): boolean {
  // Judging a longer path would cost too much, and leaving a field out is the safe mistake.
  if (path.length > MAX_PATH_LENGTH) return true

  // A capital may start a word (`userPin`) or be a slip (`pIn`), so such a name is read both ways.
  const words = toWords(path)
  const lowerCase = path.toLowerCase()
  const caselessWords = lowerCase === path ? [] : toWords(lowerCase)
  if (hasName(words, omitted) || hasName(caselessWords, omitted)) return true

  const parents = toSteps(path).filter(step => !isNumber(step))
  const ownName = parents.pop() ?? ''
  if (parents.some(parent => holdsOnlySecrets(parent, kept))) return true

  const pathPhrases = toPhrases(withoutNames(words, kept))
  const ownPhrases =
    parents.length === 0 ? pathPhrases : toPhrases(withoutNames(toWords(ownName), kept))
  if (isSwitch(ownPhrases)) return false
  if (namesSecret(pathPhrases) || isSecretByItself(pathPhrases)) return true
  if (namesWebhookAddress(ownPhrases)) return true
  if (isPartOfCode(path) && !hasName(words, kept)) return true

  // In `stripe[key]` the parent says whose key it is. In `settings[0][key]` the parent is a list,
  // and the key only names a row.
  const isInList = PLURAL.test(parents.at(-1) ?? '')
  if (endsInOwnedSecret(isInList ? ownPhrases : pathPhrases)) return true

  if (caselessWords.length === 0) return false

  // Without its capitals, `mySeasonPass` is one unknown word that ends in "pass". The second
  // reading would so overrule a word that has already shown the field to be ordinary.
  const isKnownAsOrdinary = hasName(words, kept) || pathPhrases.some(isOrdinaryWord)
  return !isKnownAsOrdinary && namesSecret(toPhrases(caselessWords))
}

/** Every field inside an object named `password` is a secret, whatever its own name. */
function holdsOnlySecrets(parent: string, kept: string[]): boolean {
  const name = parent.toLowerCase()
  return UNMISTAKABLE.includes(name) && !kept.includes(name)
}

function namesSecret(phrases: string[]): boolean {
  return hasSecretWord(phrases) || endsInSecret(phrases) || endsInSecretAddress(phrases)
}

function isOrdinaryWord(word: string): boolean {
  return EVERYDAY.has(word) || DESCRIPTORS.has(word)
}

function withoutSeparators(name: string): string {
  return toWords(name).join('')
}

/**
 * Builds the test of what a field repeats, given the names of the form's passwords. Beside
 * `user_password`, the fields `confirm` and `user_repeat` can only repeat the password, while
 * `confirm_terms` names something else. The test gives `undefined` for a field that is no repeat.
 */
export function repeatTest(
  passwords: string[]
): (name: string) => 'password' | 'something else' | undefined {
  const passwordWords = new Set(passwords.flatMap(toWords))
  return name => {
    const ownName = toSteps(name).at(-1) ?? ''
    const words = toPhrases(toWords(ownName))
    if (!words.some(word => REPEATS.has(word))) return undefined
    if (passwordWords.size === 0) return 'something else'

    const namesNothingElse = words.every(word => isTail(word) || passwordWords.has(word))
    return namesNothingElse ? 'password' : 'something else'
  }
}
