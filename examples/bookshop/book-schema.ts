// What a book's form must hold. Under `htmlForms` the schema gets numbers, dates, booleans and
// lists in place of the browser's texts, and an empty input is missing or null.
import { z } from 'zod'
import { line } from './input.js'

export const GENRES = ['Adventure', 'Classic', 'Horror', 'Satire', 'Travel']
export const MAX_AUTHORS = 10

const NO_TITLE = 'Enter a title.'
const WRONG_DATE = 'Enter a date from 1450 to 2100.'
const WRONG_PRICE = 'Enter a price from 0 to 100,000, such as 12.50.'

const title = z
  .string(NO_TITLE)
  .overwrite(line)
  .min(1, NO_TITLE)
  .max(200, 'Keep the title to 200 characters.')

const author = z
  .string('Enter a name.')
  .overwrite(line)
  .min(1, 'Enter a name.')
  .max(100, 'Keep each author to 100 characters.')

const published = z
  .date(WRONG_DATE)
  .min(new Date('1450-01-01'), WRONG_DATE)
  .max(new Date('2100-12-31'), WRONG_DATE)

const price = z
  .number(WRONG_PRICE)
  .min(0, WRONG_PRICE)
  .max(100_000, WRONG_PRICE)
  .multipleOf(0.01, WRONG_PRICE)

export const bookSchema = z.object({
  title,
  authors: z
    .array(author)
    .min(1, 'Enter at least one author.')
    .max(MAX_AUTHORS, `Keep to ${MAX_AUTHORS} authors.`),
  published: published.nullable().default(null),
  price: price.nullable().default(null),
  rating: z.literal([1, 2, 3, 4, 5], 'Choose a rating from 1 to 5.'),
  genres: z.array(z.enum(GENRES, 'Choose genres from the list.')).max(3, 'Choose up to 3 genres.'),
  signed: z.boolean('Tick this box, or leave it clear.')
})
