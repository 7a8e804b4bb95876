// Splits a field's name into words, so that `userPin`, `user_pin` and `user[pin]` read alike.

const PRINTABLE_ASCII = /^[\x20-\x7e]*$/
const ACCENTS = /[\u0300-\u036f]/g

// A capital starts a word after a small letter (`userPin`), and after an acronym (`PINCode`).
const WORD_START = /(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu
const WORD = /[\p{L}\p{M}]+|\p{N}+/gu

// The same two patterns for ASCII alone, which are several times faster.
const ASCII_WORD_START = /(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g
const ASCII_WORD = /[a-z]+|\d+/g

/** `userPINCode2` becomes user, pin, code and 2. `Contraseña` becomes contrasena. */
export function toWords(name: string): string[] {
  if (PRINTABLE_ASCII.test(name)) {
    return name.replace(ASCII_WORD_START, ' ').toLowerCase().match(ASCII_WORD) ?? []
  }
  return withoutAccents(name).replace(WORD_START, ' ').toLowerCase().match(WORD) ?? []
}

export function isNumber(word: string): boolean {
  return /^\d+$/.test(word)
}

function withoutAccents(name: string): string {
  // Decomposing also takes Korean syllables apart, so the result is composed again.
  return name.normalize('NFD').replace(ACCENTS, '').normalize('NFC')
}
