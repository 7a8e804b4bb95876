import { z } from 'zod'

export type Fields = Record<string, unknown> | undefined

/** A field may be missing, or repeated and so an array. */
export function text(field: unknown): string {
  return typeof field === 'string' ? field : ''
}

/** One tidy line: pasted text brings odd spaces, control characters and decomposed accents. */
export function line(field: unknown): string {
  // Cut first, to a length that is still too long for any field: normalizing a huge text can take minutes.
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

const lines = (field: unknown): string[] =>
  text(field)
    .split(/[\r\n]/)
    .map(line)
    .filter(name => name !== '')

export const GENRES = ['Adventure', 'Classic', 'Horror', 'Satire', 'Travel']

export const bookSchema = z.object({
  title: z.preprocess(
    line,
    z.string().min(1, 'Enter a title.').max(200, 'Keep the title to 200 characters.')
  ),
  rating: z.preprocess(wholeNumber, z.literal([1, 2, 3, 4, 5], 'Choose a rating from 1 to 5.')),
  authors: z.preprocess(
    lines,
    z
      .array(z.string())
      .min(1, 'Enter at least one author.')
      .refine(
        names => names.length <= 10 && names.every(name => name.length <= 100),
        'Keep to 10 authors, of 100 characters each.'
      )
  ),
  // One choice arrives as a string, several as an array, and none not at all.
  genres: z.preprocess(
    field => [field ?? []].flat().slice(0, GENRES.length),
    z.array(z.enum(GENRES, 'Choose genres from the list.')).max(3, 'Choose up to 3 genres.')
  ),
  signed: z.preprocess(field => field !== undefined, z.boolean())
})

/** The path and query of `field` if a browser would stay on this site with it. */
export function localUrl(field: unknown): string | undefined {
  const here = 'http://bookshop.invalid'
  const url = text(field).startsWith('/') ? URL.parse(text(field), here) : null
  // Resolving turns "/.//other.example" into a path that a browser would read as a host.
  return url?.origin === here && !url.pathname.startsWith('//') && url.href.length < 2000
    ? url.pathname + url.search
    : undefined
}
