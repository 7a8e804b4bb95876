import type { Draft } from './models/books.js'

export type Fields = Record<string, unknown> | undefined

/** A field may be missing, or repeated and so an array. */
export function text (field: unknown): string {
  return typeof field === 'string' ? field : ''
}

/** One tidy line: pasted text brings odd spaces, control characters and decomposed accents. */
export function line (field: unknown): string {
  // Cut first, to a length that is still too long for any field: normalizing a huge text can take minutes.
  return text(field).replace(/[\s\p{Cc}\u200b]+/gu, ' ').trim().slice(0, 1000).normalize()
}

export function wholeNumber (field: unknown): number | undefined {
  const digits = line(field).normalize('NFKC')
  return /^\d{1,9}$/.test(digits) ? Number(digits) : undefined
}

export function readBook (fields: Fields): { draft: Draft, errors?: Record<string, string> } {
  const title = line(fields?.title)
  const rating = wholeNumber(fields?.rating) ?? 0
  const authors = text(fields?.authors).split(/[\r\n]/).map(line).filter(name => name !== '')

  const errors: Record<string, string> = {}
  if (title === '') errors.title = 'Enter a title.'
  if (title.length > 200) errors.title = 'Keep the title to 200 characters.'
  if (rating < 1 || rating > 5) errors.rating = 'Choose a rating from 1 to 5.'
  if (authors.length === 0) errors.authors = 'Enter at least one author.'
  if (authors.length > 10 || authors.some(name => name.length > 100)) errors.authors = 'Keep to 10 authors, of 100 characters each.'
  return { draft: { title, rating, authors }, errors: Object.keys(errors).length > 0 ? errors : undefined }
}

/** The path and query of `field` if a browser would stay on this site with it. */
export function localUrl (field: unknown): string | undefined {
  const here = 'http://bookshop.invalid'
  const url = text(field).startsWith('/') ? URL.parse(text(field), here) : null
  // Resolving turns "/.//other.example" into a path that a browser would read as a host.
  return url?.origin === here && !url.pathname.startsWith('//') && url.href.length < 2000 ? url.pathname + url.search : undefined
}
