// Takes secrets out of the texts of errors, in time that is linear in those texts.

export interface Text {
  text: string
  /** How many characters of the text are wanted. A secret that the cut splits is hidden too. */
  length: number
  /**
   * Whether the error is about a secret field. A validator may quote only a part of the value,
   * which a search for the whole secret would not find.
   */
  mayQuote: boolean
  field?: string
  /** The value that the validator judged. */
  input?: unknown
}

/** A text, with a mark for each of its characters that belongs to a secret. */
interface MarkedText {
  text: string
  marks: Uint8Array
}

const MARKED = 1
const PLACEHOLDER = '…'

// Each secret costs a search of all the texts, and no real form has more secrets than this.
const MAX_SECRETS = 100
// A secret is searched for by this many characters, and then hidden as far as it goes on.
const START_LENGTH = 32
// In a field's own error, a value of this length or more is taken for a quote.
const MIN_OWN_VALUE_LENGTH = 3

// Some secrets turn up in a text by chance: those under four characters, such as "8", and small
// plain words, as in "Too short" and "Wrong password". Hiding those would garble the text.
const MAY_BE_CHANCE = /^(?:.{1,3}|\p{Ll}{1,5}|[Pp]assword)$/su

// These two are tried on the characters just ahead of such a secret.
const LEAD_IN_LENGTH = 10
const OPENS_QUOTE = /(?:["'“„«‘`]|(?:received|was|got|value):? )$/
const STARTS_WORD = /(?:^|[^\p{L}\p{N}])$/u

const LETTER_OR_DIGIT = /[\p{L}\p{N}]/u
const QUOTED_VALUE_START = /(?:received|was|got|value):? ["'`]/

/** Gives each text without the secrets, cut to its length. */
export function redact(texts: Text[], secrets: unknown[]): string[] {
  const values = new Set(secrets.filter(isQuotable).map(String))
  if (values.size > MAX_SECRETS) return texts.map(() => 'is not valid')

  // One search of all the texts together costs less than a search of each.
  const joined = texts.map(searchedPartOf).join('\n')
  const all: MarkedText = { text: joined, marks: new Uint8Array(joined.length) }
  for (const secret of spellingsOf(values, joined.length)) markSecret(all, secret, OPENS_QUOTE)

  const redacted: string[] = []
  let offset = 0
  for (const error of texts) {
    const text = searchedPartOf(error)
    const part = { text, marks: all.marks.subarray(offset, offset + text.length) }
    if (error.mayQuote) {
      markQuotedValue(part, error)
      markOwnValue(part, error)
    }
    redacted.push(withPlaceholders(part, error.length))
    offset += text.length + '\n'.length
  }
  return redacted
}

function isQuotable(value: unknown): value is string | number {
  return typeof value === 'string' || typeof value === 'number'
}

/** The search goes a little past the cut, in order to find a secret that starts just before it. */
function searchedPartOf({ text, length }: Text): string {
  return text.slice(0, length + START_LENGTH)
}

/** A validator may quote a value after it has trimmed it, changed its case or escaped it. */
function spellingsOf(values: Set<string>, maxLength: number): Set<string> {
  const spellings = new Set<string>()
  for (const whole of Array.from(values).flatMap(value => [value, value.trim()])) {
    const value = whole.slice(0, maxLength)
    const escaped = JSON.stringify(value).slice(1, -1)
    for (const spelling of [value, value.toLowerCase(), value.toUpperCase(), escaped]) {
      spellings.add(spelling)
    }
  }
  spellings.delete('')
  return spellings
}

/**
 * Marks each place where the text has the secret. A secret that may be there by chance is marked
 * only where `leadIn` matches what comes before it, and no letter or digit follows.
 */
function markSecret({ text, marks }: MarkedText, secret: string, leadIn: RegExp): void {
  const secretStart = secret.slice(0, START_LENGTH)
  const mayBeChance = MAY_BE_CHANCE.test(secret)

  let start = text.indexOf(secretStart)
  while (start !== -1) {
    let end = start + secretStart.length
    while (end - start < secret.length && text[end] === secret[end - start]) end++

    if (!mayBeChance || isSetApart(text, start, end, leadIn)) marks.fill(MARKED, start, end)
    start = text.indexOf(secretStart, end)
  }
}

function isSetApart(text: string, start: number, end: number, leadIn: RegExp): boolean {
  if (LETTER_OR_DIGIT.test(text.charAt(end))) return false
  return leadIn.test(text.slice(Math.max(start - LEAD_IN_LENGTH, 0), start))
}

/** Marks what stands in quotes after a word such as "received", whatever it is. */
function markQuotedValue({ text, marks }: MarkedText, error: Text): void {
  const opening = QUOTED_VALUE_START.exec(text)
  if (opening === null) return

  const start = opening.index + opening[0].length
  const quotationMark = text.charAt(start - 1)
  // The closing mark of a text that was cut may lie beyond the cut.
  const wasCut = text.length < error.text.length
  const end = wasCut ? text.length : text.lastIndexOf(quotationMark)
  marks.fill(MARKED, start, end)
}

/** In a secret field's own error, even a short value is taken for a quote. */
function markOwnValue(part: MarkedText, { field = '', input }: Text): void {
  if (!isQuotable(input)) return
  const value = String(input)
  if (value.length < MIN_OWN_VALUE_LENGTH) return

  // An error often names its field. If the password is "password", that word is no quote.
  if (field.toLowerCase().includes(value.toLowerCase())) return
  markSecret(part, value, STARTS_WORD)
}

/** The first `length` characters, with one placeholder for each run of marked ones. */
function withPlaceholders({ text, marks }: MarkedText, length: number): string {
  const wanted = text.slice(0, length)
  if (!marks.includes(MARKED)) return wanted

  let result = ''
  for (let index = 0; index < wanted.length; index++) {
    if (marks[index] !== MARKED) result += wanted[index]
    else if (marks[index - 1] !== MARKED) result += PLACEHOLDER
  }
  return result
}
