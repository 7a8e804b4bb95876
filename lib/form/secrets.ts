import { isRecord } from '../base/guards.js'

export interface SortedFields {
  /** The fields that may be stored. */
  values: Record<string, unknown>
  /** The others, as [path, value]. */
  secrets: Array<[path: string, value: unknown]>
}

const HIDDEN = '…'
// A shorter secret, such as "8", would turn up by chance in a text that does not quote it.
const MIN_SEARCH_LENGTH = 4
// No real form has more, and searching every text for each takes time.
const MAX_SECRETS = 100

/** Takes the result of `copyFields`. */
export function separateSecrets (fields: Record<string, unknown>, isSecret: (path: string) => boolean): SortedFields {
  const secrets: SortedFields['secrets'] = []

  // A nested field is judged by its whole path: `card.title` is no secret, and `cards.0.number` is one.
  function filter (value: unknown, path: string, secret: boolean): unknown {
    let kept: unknown[] | Record<string, unknown> | undefined
    if (Array.isArray(value)) {
      kept = value.map(item => filter(item, path, secret))
    } else if (isRecord(value)) {
      kept = Object.fromEntries(Object.entries(value).map(([name, part]) => {
        const inner = path === '' ? name : `${path}.${name}`
        return [name, filter(part, inner, isSecret(inner))]
      }))
    } else if (secret && value !== undefined) {
      secrets.push([path, value])
    }
    const hasNothingLeft = kept === undefined || Object.values(kept).every(part => part === undefined)
    return secret && hasNothingLeft ? undefined : kept ?? value
  }

  return { values: filter(fields, '', false) as Record<string, unknown>, secrets }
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
    if (secret.length >= MIN_SEARCH_LENGTH) return text.replaceAll(secret, HIDDEN)
    const escaped = secret.replace(/[^\p{L}\p{N}]/gu, char => `\\u{${char.codePointAt(0)!.toString(16)}}`)
    return text.replace(new RegExp(`(?<=["'“„«‘\`]|(received|was|got):? )${escaped}(?![\\p{L}\\p{N}])`, 'gu'), HIDDEN)
  }, message)
}
