// Reads the values that no schema checks: those of a query, a path and the sign-in form.

export type Fields = Record<string, unknown> | undefined

/** A field may be missing, or repeated and so an array. */
export function text(field: unknown): string {
  return typeof field === 'string' ? field : ''
}

/** One tidy line: pasted text brings odd spaces, control characters and decomposed accents. */
export function line(field: unknown): string {
  // Normalizing a huge text can take minutes. So the text is cut first, to a length that is still
  // too long for any field.
  return text(field)
    .replace(/[\s\p{Cc}\u200b]+/gu, ' ')
    .trim()
    .slice(0, 1000)
    .normalize()
}

export function wholeNumber(field: unknown): number | undefined {
  const digits = line(field).normalize('NFKC')
  return /^\d{1,9}$/.test(digits) ? Number(digits) : undefined
}

/** The path and query of `field` if a browser would stay on this site with it. */
export function localUrl(field: unknown): string | undefined {
  const here = 'http://bookshop.invalid'
  const url = text(field).startsWith('/') ? URL.parse(text(field), here) : null
  if (url?.origin !== here || url.href.length >= 2000) return undefined
  // Resolving turns "/.//other.example" into a path that a browser would read as a host.
  return url.pathname.startsWith('//') ? undefined : url.pathname + url.search
}
