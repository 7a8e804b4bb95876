import { isRecord, isText } from '../base/guards.js'

export interface SortedFields {
  /** The fields that may be stored. */
  values: Record<string, unknown>
  /** The others, as [path, value]. */
  secrets: Array<[path: string, value: unknown]>
}

const HIDDEN = '…'
// A shorter secret, such as "8", would turn up by chance in a text that does not quote it.
const MIN_SEARCH_LENGTH = 4
// So would a small plain word, as "short" does in "Too short", and "password" in "Wrong password".
const PLAIN_WORD = /^(\p{Ll}{1,5}|[Pp]assword)$/u
// No real form has more, and searching every text for each takes time.
const MAX_SECRETS = 100
// Judging a path takes time, and a flood of short names under a long one has long paths. The fields past this are left out.
const MAX_TOTAL_PATH_LENGTH = 256 * 1024
// A field that repeats a password need not say so, as `confirm` does not.
const REPEATS = /confirm|repeat|retype|again|verif/i

/** Takes the result of `copyFields`. */
export function separateSecrets (fields: Record<string, unknown>, isSecret: (path: string) => boolean): SortedFields {
  const secrets: SortedFields['secrets'] = []
  const secretValues = new Set<unknown>()
  let lengthLeft = MAX_TOTAL_PATH_LENGTH

  // A nested field is judged by its whole path: `card.title` is no secret, and `cards.0.number` is one.
  function filter (value: unknown, path: string, secret: boolean): unknown {
    let kept: unknown[] | Record<string, unknown> | undefined
    if (Array.isArray(value)) {
      kept = value.map(item => filter(item, path, secret))
    } else if (isRecord(value)) {
      kept = Object.fromEntries(Object.entries(value).map(([name, part]) => {
        const inner = path === '' ? name : `${path}.${name}`
        lengthLeft -= inner.length
        return [name, lengthLeft < 0 ? undefined : filter(part, inner, isSecret(inner) || (secretValues.has(part) && REPEATS.test(name)))]
      }))
    } else if (secret && value !== undefined) {
      secrets.push([path, value])
      if (isText(value)) secretValues.add(value)
    }
    const hasNothingLeft = kept === undefined || Object.values(kept).every(part => part === undefined)
    return secret && hasNothingLeft ? undefined : kept ?? value
  }

  return { values: filter(fields, '', false) as Record<string, unknown>, secrets }
}

/** For a text about a secret field. A validator may quote only a part of the value, which no search would find. */
export function hideReceived (text: string): string {
  return text.replace(/(?<=(?:received|was|got):? )(["'`]).*\1/s, `$1${HIDDEN}$1`)
}

/** Builds a function that takes these secrets out of an error's text. */
export function secretRemover (secrets: unknown[]): (text: string) => string {
  const texts = new Set(secrets.filter(secret => typeof secret === 'string' || typeof secret === 'number').map(String))
  if (texts.size > MAX_SECRETS) return () => 'is not valid'

  // A validator may quote a value after it has trimmed it, changed its case or escaped it.
  const spellings = Array.from(texts).flatMap(text => [text, text.trim()])
    .flatMap(text => [text, text.toLowerCase(), text.toUpperCase(), JSON.stringify(text).slice(1, -1)])
  const longestFirst = Array.from(new Set(spellings)).filter(text => text !== '').sort((a, b) => b.length - a.length)

  return message => longestFirst.reduce((text, secret) => {
    if (!text.includes(secret)) return text
    if (secret.length >= MIN_SEARCH_LENGTH && !PLAIN_WORD.test(secret)) return text.replaceAll(secret, HIDDEN)
    const escaped = secret.replace(/[^\p{L}\p{N}]/gu, char => `\\u{${char.codePointAt(0)!.toString(16)}}`)
    return text.replace(new RegExp(`(?<=["'“„«‘\`]|(received|was|got):? )${escaped}(?![\\p{L}\\p{N}])`, 'gu'), HIDDEN)
  }, message)
}
