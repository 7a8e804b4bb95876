// Random records for every-control.ejs: their plain values, and the same as ORMs return them.
import dayjs from 'dayjs'
import Decimal from 'decimal.js'
import fc from 'fast-check'
import { DateTime } from 'luxon'
import { Temporal } from 'temporal-polyfill'

export const timeZones = fc.constantFrom(
  'UTC',
  'America/Los_Angeles',
  'Europe/Berlin',
  'Asia/Kathmandu',
  'Pacific/Kiritimati'
)

const characters = fc.oneof(
  fc.constantFrom(...'<>&"\' +%=ß東'),
  fc.string({ unit: 'grapheme', maxLength: 1 })
)

/** One line that is not blank, and may have spaces around it. */
export const lines = fc
  .string({ unit: characters, minLength: 1, maxLength: 12 })
  .filter(text => text.trim() !== '' && !/[\r\n\0]/.test(text))

export const paragraphs = fc
  .tuple(fc.constantFrom('', '\n', '\n\n'), lines, lines, fc.constantFrom('', '\n'))
  .map(([start, first, second, end]) => `${start}${first}\n${second}${end}`)

export const instants = fc
  .tuple(
    fc.date({ min: new Date('1975-01-01'), max: new Date('2090-01-01'), noInvalidDate: true }),
    fc.constantFrom(1, 1000, 60_000, 86_400_000)
  )
  .map(([date, unit]) => new Date(date - (date % unit)))

const days = fc.integer({ min: -200_000, max: 50_000 }).map(day => new Date(day * 86_400_000))
const orNull = values => fc.option(values, { freq: 4 })

/** What a handler should get for a form that was not touched. */
export const plainRecords = fc.record(
  {
    version: fc.nat(),
    title: lines,
    subtitle: orNull(lines),
    email: fc.constantFrom('ann@shop.example', null),
    site: fc.constantFrom('https://shop.example/', 'https://shop.example/a?b=1&c=%20'),
    contact: fc.record({ phone: fc.constantFrom('007', '+44 20') }, { noNullPrototype: true }),
    review: paragraphs,
    price: orNull(
      fc.oneof(
        fc.integer().map(cents => cents / 100),
        fc.constantFrom(0, 1e-7, 1e15)
      )
    ),
    rating: fc.nat(100),
    colour: fc.constantFrom('#000000', '#c0ffee'),
    published: orNull(days),
    opens: fc.constantFrom('00:00', '10:30', '23:59:59'),
    launch: instants,
    month: fc.constant('2026-03'),
    week: fc.constant('2026-W10'),
    signed: fc.boolean(),
    secret_sale: fc.boolean(),
    inPrint: fc.boolean(),
    shelves: fc.subarray([1, 2, 3]),
    author: fc.constantFrom(7, 8, null),
    tags: fc.subarray(['crime', 'poetry', 'travel']),
    lines: fc.array(
      fc.record({ note: lines, wrapped: fc.boolean(), token: lines }, { noNullPrototype: true }),
      { maxLength: 3 }
    ),
    api_key: lines
  },
  { noNullPrototype: true }
)

const same = value => value
const isoDay = date => date.toISOString().slice(0, 10)
const toInstant = date => Temporal.Instant.from(date.toISOString())

// For each kind of value, the ways in which a database or an ORM may return it.
const DRESSES = {
  day: [
    same,
    isoDay,
    date => date.toISOString(),
    date => Temporal.PlainDate.from(isoDay(date)),
    date => DateTime.fromISO(isoDay(date), { zone: 'Asia/Tokyo' })
  ],
  instant: [
    same,
    date => date.toISOString(),
    date => date.getTime(),
    dayjs,
    date => DateTime.fromJSDate(date, { zone: 'America/Lima' }),
    toInstant,
    date => toInstant(date).toZonedDateTimeISO('Australia/Eucla')
  ],
  time: [same, text => Temporal.PlainTime.from(text), text => text.padEnd(8, ':00')],
  decimal: [same, number => new Decimal(number)],
  integer: [same, BigInt, String],
  flag: [same, Number, String, flag => String(Number(flag)), flag => flag || null],
  relation: [same, id => ({ id, name: 'Related' }), id => ({ _id: BigInt(id) })],
  list: [same, items => new Set(items)],
  url: [same, text => new URL(text)]
}

/** An index into each list of `DRESSES`. */
export const styles = fc.record(
  Object.fromEntries(Object.entries(DRESSES).map(([kind, ways]) => [kind, fc.nat(ways.length - 1)]))
)

/** The record as an ORM returns it: an instance whose fields are getters of its class. */
export function asStored(plain, style) {
  const dress = (kind, value) => (value === null ? null : DRESSES[kind][style[kind]](value))
  const fields = {
    ...plain,
    isbn: '0441013597',
    version: dress('integer', plain.version),
    site: dress('url', plain.site),
    price: dress('decimal', plain.price),
    published: dress('day', plain.published),
    opens: dress('time', plain.opens),
    launch: dress('instant', plain.launch),
    month: Temporal.PlainYearMonth.from(plain.month),
    signed: dress('flag', plain.signed),
    secret_sale: dress('flag', plain.secret_sale),
    author: dress('relation', plain.author),
    shelves: dress(
      'list',
      plain.shelves.map(id => dress('relation', id))
    ),
    tags: dress('list', plain.tags),
    lines: dress(
      'list',
      plain.lines.map(line => ({ ...line, wrapped: dress('flag', line.wrapped) }))
    )
  }
  const getters = Object.entries(fields).map(([name, value]) => [name, { get: () => value }])
  return Object.create(Object.defineProperties({}, Object.fromEntries(getters)))
}

/** What an app without `htmlForms` makes of the browser's texts. */
export function readByHand(body, timeZone) {
  const listOf = field => [field ?? []].flat()
  const unlessEmpty = (text, convert) => (text === '' ? null : convert(text))
  const rowNames = Object.keys(body).filter(name => name.endsWith('[note]'))
  const launch = Temporal.PlainDateTime.from(body.launch).toZonedDateTime(timeZone)
  return {
    version: Number(body.version),
    title: body.title,
    subtitle: unlessEmpty(body.subtitle, same),
    email: unlessEmpty(body.email, same),
    site: body.site,
    contact: { phone: body['contact[phone]'] },
    review: body.review.replaceAll('\r\n', '\n'),
    price: unlessEmpty(body.price, Number),
    rating: Number(body.rating),
    colour: body.colour,
    published: unlessEmpty(body.published, text => new Date(text)),
    opens: body.opens,
    launch: new Date(launch.epochMilliseconds),
    month: body.month,
    week: body.week,
    signed: body.signed === 'on',
    secret_sale: listOf(body.secret_sale).includes('1'),
    inPrint: JSON.parse(body.inPrint),
    shelves: listOf(body['shelves[]']).map(Number),
    author: unlessEmpty(body.author, Number),
    tags: listOf(body.tags),
    lines: rowNames.map(name => ({
      note: body[name],
      wrapped: body[name.replace('note', 'wrapped')] === 'on',
      token: body[name.replace('note', 'token')]
    })),
    api_key: body.api_key
  }
}

/** In the hour that clocks repeat, an input can name only the first of the two instants. */
export function isSecondOfTwo(date, timeZone) {
  const clock = toInstant(date).toZonedDateTimeISO(timeZone).toPlainDateTime()
  return clock.toZonedDateTime(timeZone).epochMilliseconds !== date.getTime()
}
