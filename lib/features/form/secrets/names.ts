// Which field names are those of credentials. docs/forms.md states the rules, and changes with them.
import { listOf, type Rule } from '../../../base/options.js'
import { MAX_PATH_LENGTH, toSteps } from '../form.js'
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

const MAX_PHRASE_WORDS = 4

const ENDINGS = new Set([...SECRET_WORDS, ...AMBIGUOUS])
const PHRASES = new Set([...UNMISTAKABLE, ...ENDINGS, ...EVERYDAY, ...REPEATS])
const MAX_PHRASE_LENGTH = Math.max(...Array.from(PHRASES, phrase => phrase.length))
const ALL_TAILS = new Set([...TAILS, ...REPEATS])

export const fieldNamesRule: Rule<readonly string[]> = listOf(
  [],
  'field names, each with a letter or a digit',
  name => toWords(name).length > 0
)

/** Builds the test for fields whose values are never stored. It takes a field's whole path, such as `cards.0.number`. */
export function secretNames(
  omit: readonly string[],
  keep: readonly string[]
): (path: string) => boolean {
  const [omitted, kept] = [omit, keep].map(names => names.map(name => toWords(name).join(''))) as [
    string[],
    string[]
  ]

  return path => {
    if (path.length > MAX_PATH_LENGTH) return true
    const words = toWords(path)
    // Capitals may part words (`userPin`) or not (`pIn`), so the name is read both ways.
    const readings = path === path.toLowerCase() ? [words] : [words, toWords(path.toLowerCase())]
    if (readings.some(reading => without(reading, omitted).length < reading.length)) return true

    const steps = toSteps(path).filter(step => !/^\d+$/.test(step))
    const own = toPhrases(without(steps.length > 1 ? toWords(steps.at(-1)!) : words, kept))
    if (
      steps
        .slice(0, -1)
        .some(
          step => UNMISTAKABLE.includes(step.toLowerCase()) && !kept.includes(step.toLowerCase())
        )
    ) {
      return true
    }
    if (isSwitch(own)) return false

    const all = steps.length > 1 ? toPhrases(without(words, kept)) : own
    if (hasSecretWord(all) || endsInSecret(all) || isSomeKey(own)) return true
    // The second reading would hide an everyday word, or one of formKeep, in a longer one.
    const isExcused =
      without(words, kept).length < words.length ||
      all.some(word => EVERYDAY.has(word) || DESCRIPTORS.has(word))
    return (
      !isExcused &&
      readings
        .slice(1)
        .map(toPhrases)
        .some(reading => hasSecretWord(reading) || endsInSecret(reading))
    )
  }
}

/** Builds the test of what a field repeats. Beside `user_password`, `confirm` and `user_repeat` name nothing else. `confirm_terms` does. */
export function repeatTest(
  passwords: string[]
): (name: string) => 'password' | 'something else' | undefined {
  const shared = new Set(passwords.flatMap(toWords))
  return name => {
    const words = toPhrases(toWords(toSteps(name).at(-1) ?? ''))
    if (!words.some(word => REPEATS.has(word))) return undefined
    return shared.size > 0 && words.every(word => ALL_TAILS.has(word) || shared.has(word))
      ? 'password'
      : 'something else'
  }
}

/** `require_pin` */
function isSwitch(words: string[]): boolean {
  return words.length > 1 && SWITCHES.has(words[0]!)
}

/** `neuespasswort` and `otp_attempt`, and not `password_min_length` */
function hasSecretWord(words: string[]): boolean {
  const undescribed = words
    .slice(words.findLastIndex(word => DESCRIPTORS.has(word)) + 1)
    .filter(word => !EVERYDAY.has(word))
  const text = LOOKALIKES.reduce((left, word) => left.replaceAll(word, ' '), undescribed.join(' '))
  return (
    undescribed.some(word => SECRET_WORDS.has(word)) ||
    UNMISTAKABLE.some(word => text.includes(word))
  )
}

/** `userpin` and `pin_code`, and not `pin_color` or `season_pass` */
function endsInSecret(words: string[]): boolean {
  for (let word of words.toReversed()) {
    while (word !== '') {
      if (EVERYDAY.has(word)) return false
      if (endingOf(word, ENDINGS) !== undefined) return true
      const tail = endingOf(word, ALL_TAILS)
      if (tail === undefined) return false
      word = word.slice(0, -tail.length)
    }
  }
  return false
}

/** `stripe_key`, whoever the key is from */
function isSomeKey(words: string[]): boolean {
  return words.length > 1 && words.at(-1) === 'key'
}

/** The longest that the list has. */
function endingOf(word: string, list: ReadonlySet<string>): string | undefined {
  for (let start = Math.max(word.length - MAX_PHRASE_LENGTH, 0); start < word.length - 1; start++) {
    if (list.has(word.slice(start))) return word.slice(start)
  }
}

/** `userPINCode2` becomes user, pin, code and 2. `Contraseña` becomes contrasena. */
function toWords(name: string): string[] {
  // The same for ASCII alone, which is several times faster.
  if (/^[\x20-\x7e]*$/.test(name)) {
    return (
      name
        .replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, ' ')
        .toLowerCase()
        .match(/[a-z]+|\d+/g) ?? []
    )
  }
  const plain = name
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize()
  return (
    plain
      .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, ' ')
      .toLowerCase()
      .match(/[\p{L}\p{M}]+|\p{N}+/gu) ?? []
  )
}

/** Joins the words that the lists have as one, and drops other numbers. It works from the end, so `day_pass_word` is a password. */
function toPhrases(given: string[]): string[] {
  const phrases = joinPhrases(given)
  const lettered = phrases.filter(word => !/^\d+$/.test(word))
  return lettered.length === phrases.length ? phrases : joinPhrases(lettered)
}

function joinPhrases(words: string[]): string[] {
  const phrases: string[] = []
  for (let end = words.length - 1; end >= 0; end--) {
    const last = end
    let phrase = words[last]!
    for (
      let start = last - 1, text = phrase;
      start >= 0 && start > last - MAX_PHRASE_WORDS;
      start--
    ) {
      text = words[start] + text
      if (PHRASES.has(text)) [phrase, end] = [text, start]
    }
    phrases.push(phrase)
  }
  return phrases.reverse()
}

/** Leaves out each run of words that spells one of the names. */
function without(words: string[], names: string[]): string[] {
  if (names.length === 0) return words
  const left: string[] = []
  for (let start = 0; start < words.length; start++) {
    let text = words[start]!
    let end = start
    while (
      !names.includes(text) &&
      end + 1 < words.length &&
      names.some(name => name.startsWith(text))
    ) {
      text += words[++end]
    }
    if (names.includes(text)) start = end
    else left.push(words[start]!)
  }
  return left
}
