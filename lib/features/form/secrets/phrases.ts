// Finds the runs of words that belong together. The lists spell a phrase with no separator, so
// the words api and key have to become `apikey` before they are looked up.
import { isNumber } from './split.js'
import { AMBIGUOUS, EVERYDAY, REPEATS, SECRET_WORDS, UNMISTAKABLE } from './words.js'

const MAX_PHRASE_WORDS = 4

const PHRASES = new Set([...UNMISTAKABLE, ...SECRET_WORDS, ...AMBIGUOUS, ...EVERYDAY, ...REPEATS])

/** Joins the words that the lists have as one phrase, and drops the numbers. */
export function toPhrases(words: string[]): string[] {
  // A number may be part of a phrase, as in `2fa`, so numbers are dropped only after one pass.
  const phrases = joinPhrases(words)
  const withoutNumbers = phrases.filter(phrase => !isNumber(phrase))
  if (withoutNumbers.length === phrases.length) return phrases

  // A number may also have stood in the middle of a phrase, as in `card_2_number`.
  return joinPhrases(withoutNumbers)
}

/** Works from the end, so that `day_pass_word` is read as a password and not as a day pass. */
function joinPhrases(words: string[]): string[] {
  const phrases: string[] = []
  let end = words.length
  while (end > 0) {
    const { phrase, start } = longestPhraseBefore(words, end)
    phrases.push(phrase)
    end = start
  }
  return phrases.reverse()
}

/** The longest phrase that stops just before the index `end`. A single word always is one. */
function longestPhraseBefore(words: string[], end: number): { phrase: string; start: number } {
  let longest = { phrase: '', start: end }
  let text = ''
  const earliest = Math.max(end - MAX_PHRASE_WORDS, 0)
  for (let start = end - 1; start >= earliest; start--) {
    text = words[start] + text
    const isSingleWord = start === end - 1
    if (isSingleWord || PHRASES.has(text)) longest = { phrase: text, start }
  }
  return longest
}

/** Leaves out each run of words that spells one of `names`, which have no separators. */
export function withoutNames(words: string[], names: string[]): string[] {
  if (names.length === 0) return words

  const remaining: string[] = []
  let resumeAt = 0
  for (const [index, word] of words.entries()) {
    if (index < resumeAt) continue
    const length = lengthOfNameAt(words, index, names)
    if (length === 0) remaining.push(word)
    resumeAt = index + length
  }
  return remaining
}

/** Whether a run of the words spells one of `names`. */
export function hasName(words: string[], names: string[]): boolean {
  return withoutNames(words, names).length < words.length
}

/** How many words from `start` on spell one of `names`, or 0 if no name starts there. */
function lengthOfNameAt(words: string[], start: number, names: string[]): number {
  let text = ''
  for (let index = start; index < words.length; index++) {
    text += words[index]
    if (names.includes(text)) return index - start + 1
    if (!names.some(name => name.startsWith(text))) break
  }
  return 0
}
