// Reads a number only where the text is plainly that number, and no other.

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const SHORT_INTEGER = /^\d{1,15}$/
// Turning text into a bigint takes more than linear time.
const BIGINT = /^[+-]?\d{1,1000}$/

/** `undefined` for `1,5`, `0x10` and `1e999`, and for a whole number that would lose digits. */
export function readNumber(text: string, type: 'number' | 'integer'): number | undefined {
  if (SHORT_INTEGER.test(text)) return Number(text)
  if (!DECIMAL.test(text)) return undefined

  const number = Number(text)
  if (!Number.isFinite(number)) return undefined
  // Hardly any fraction is exact in binary, so the nearest one is what the text means.
  if (!Number.isInteger(number)) return number

  if (type === 'integer' && !Number.isSafeInteger(number)) return undefined
  if (significantDigits(text) !== significantDigits(number.toExponential())) return undefined
  // JavaScript has a negative zero, which no visitor means.
  return number === 0 ? 0 : number
}

export function readBigint(text: string): bigint | undefined {
  return BIGINT.test(text) ? BigInt(text) : undefined
}

/** `0120.50e3` gives `1205`. */
function significantDigits(text: string): string {
  const [mantissa = ''] = text.split(/e/i, 1)
  const digits = mantissa.replace(/\D/g, '')
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return digits.slice(0, end).replace(/^0+/, '')
}
