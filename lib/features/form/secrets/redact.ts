// Takes secrets out of the texts of errors, in time that is linear in those texts.

export interface Text {
  text: string
  /** How much of it is wanted. A secret that is cut in two is hidden too. */
  length: number
  /** It is about a secret field. A validator may quote only a part of the value, which no search would find. */
  mayQuote: boolean
  field?: string
  /** The value that the validator judged. */
  input?: unknown
}

const HIDDEN = '…'
// No real form has more, and each one costs a search.
const MAX_SECRETS = 100
// A secret is found by its start, and then hidden as far as it goes on.
const START_LENGTH = 32
// Under four characters, as "8" is, or a small plain word, as in "Too short" and "Wrong password": these turn up by chance.
const MAY_BE_CHANCE = /^(?:.{1,3}|\p{Ll}{1,5}|[Pp]assword)$/su
const OPENS_QUOTE = /(?:["'“„«‘`]|(?:received|was|got|value):? )$/
const STARTS_WORD = /(?:^|[^\p{L}\p{N}])$/u

/** Gives each text without the secrets, cut to its length. */
export function redact(texts: Text[], secrets: unknown[]): string[] {
  const values = new Set(
    secrets.filter(secret => typeof secret === 'string' || typeof secret === 'number').map(String)
  )
  if (values.size > MAX_SECRETS) return texts.map(() => 'is not valid')

  // One search of all the texts costs less than one of each.
  const parts = texts.map(({ text, length }) => text.slice(0, length + START_LENGTH))
  const all = parts.join('\n')
  const isHidden = new Uint8Array(all.length)
  for (const secret of spellingsOf(values, all.length)) {
    hideSecret(all, secret, isHidden, OPENS_QUOTE)
  }

  let offset = 0
  return texts.map(({ text, length, mayQuote, field, input }, index) => {
    const part = parts[index]!
    const mask = isHidden.subarray(offset, offset + part.length)
    offset += part.length + 1
    if (mayQuote) hideQuote(part, part.length < text.length, mask)
    // In its own error, even a short secret is taken for a quote, unless it is just the field's name.
    const own = mayQuote && ['string', 'number'].includes(typeof input) ? String(input) : ''
    if (own.length >= 3 && !field!.toLowerCase().includes(own.toLowerCase())) {
      hideSecret(part, own, mask, STARTS_WORD)
    }
    const wanted = part.slice(0, length)
    return mask.includes(1)
      ? wanted.replace(/[\s\S]/g, (char, at: number) =>
          mask[at] === 0 ? char : mask[at - 1] === 1 ? '' : HIDDEN
        )
      : wanted
  })
}

/** A validator may quote a value after it has trimmed it, changed its case or escaped it. */
function spellingsOf(values: Set<string>, maxLength: number): Set<string> {
  const spellings = new Set(
    Array.from(values)
      .flatMap(value => [value, value.trim()])
      .map(value => value.slice(0, maxLength))
      .flatMap(value => [
        value,
        value.toLowerCase(),
        value.toUpperCase(),
        JSON.stringify(value).slice(1, -1)
      ])
  )
  spellings.delete('')
  return spellings
}

/** `before` is what must stand ahead of a secret that may be there by chance. */
function hideSecret(text: string, secret: string, isHidden: Uint8Array, before: RegExp): void {
  const start = secret.slice(0, START_LENGTH)
  const mayBeChance = MAY_BE_CHANCE.test(secret)
  let end = 0
  for (let at = text.indexOf(start); at !== -1; at = text.indexOf(start, end)) {
    end = at + start.length
    while (end - at < secret.length && text[end] === secret[end - at]) end++
    if (
      !mayBeChance ||
      (!/[\p{L}\p{N}]/u.test(text[end] ?? '') && before.test(text.slice(Math.max(at - 10, 0), at)))
    ) {
      isHidden.fill(1, at, end)
    }
  }
}

function hideQuote(text: string, isCut: boolean, isHidden: Uint8Array): void {
  const opening = /(?:received|was|got|value):? (["'`])/.exec(text)
  if (opening === null) return
  const start = opening.index + opening[0].length
  isHidden.fill(1, start, isCut ? text.length : text.lastIndexOf(opening[1]!))
}
