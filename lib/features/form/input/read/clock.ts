// Reads what the inputs `date`, `time` and `datetime-local` send. None of them names a time zone.
import { MINUTE_MS } from '../../../../base/durations.js'
import { pad } from '../../../../base/helpers.js'
import { UTC, findInstant, toInstant, type TimeZone, type WallClock } from '../../time-zone.js'
import type { Probe } from '../schema/shape.js'

const DAY = /^(\d{4,6})-(\d\d)-(\d\d)$/
const TIME = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,3}))?)?$/
// As `toISOString` or a database writes an instant, for example into a hidden input.
const ZONED = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)$/

const MAX_FRACTION_DIGITS = 9

/** The clocks skip this time when they go forward. Any instant for it would show another time. */
export const SKIPPED_TIME = Symbol('a time that the zone does not have')

type Time = Pick<WallClock, 'hour' | 'minute' | 'second' | 'millisecond'>

const MIDNIGHT: Time = { hour: 0, minute: 0, second: 0, millisecond: 0 }

/** `undefined` for any other text, such as `01/02/2026`, which could be either of two days. */
export function readDate(
  text: string,
  zone: () => TimeZone
): Date | typeof SKIPPED_TIME | undefined {
  const [, zonedDay] = ZONED.exec(text) ?? []
  if (zonedDay === undefined) return readLocalDate(text, zone)

  // Date would take 30 February for a day in March.
  const date = new Date(text)
  const isReal = readLocalDate(zonedDay, zone) !== undefined && !Number.isNaN(date.getTime())
  return isReal ? date : undefined
}

/**
 * The text that a schema's format asks for. `undefined` if the format is not about times or the
 * text is not from such an input, which leaves the text to the validator. `accepts` is known for
 * validators that are particular about seconds and their fractions.
 */
export function toFormat(
  text: string,
  format: unknown,
  accepts: Probe | undefined,
  zone: () => TimeZone
): string | typeof SKIPPED_TIME | undefined {
  const spellings = spellingsFor(text, format, zone)
  if (spellings === undefined || spellings === SKIPPED_TIME) return spellings
  if (accepts?.(text)) return text
  for (const spelling of spellings) {
    if (accepts?.(spelling) ?? true) return spelling
  }
  return undefined
}

/** Texts for the same moment in a format, with the most usual first. */
function spellingsFor(
  text: string,
  format: unknown,
  zone: () => TimeZone
): Iterable<string> | typeof SKIPPED_TIME | undefined {
  if (format === 'time' || format === 'iso-time') {
    const time = parseTime(text)
    // The format `time` needs an offset. A time has no day, so it gets that of today.
    return time && spell('', time, format === 'time' ? currentOffset(zone()) : '')
  }
  if (format !== 'date-time' && format !== 'iso-date-time') return undefined

  // `iso-date-time` needs no zone, so its clock stays as it was typed.
  const date = readLocalDate(text, format === 'date-time' ? zone : () => UTC)
  if (!(date instanceof Date)) return date
  return spellInstant(date, format === 'date-time' ? 'Z' : '')
}

function* spellInstant(date: Date, suffix: 'Z' | ''): Generator<string> {
  const iso = date.toISOString()
  if (suffix === 'Z') yield iso
  const time = {
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    millisecond: date.getUTCMilliseconds()
  }
  yield* spell(iso.slice(0, iso.indexOf('T') + 1), time, suffix)
}

/** Only spellings that lose nothing. */
function* spell(prefix: string, time: Time, suffix: string): Generator<string> {
  const toMinutes = `${prefix}${pad(time.hour)}:${pad(time.minute)}`
  const toSeconds = `${toMinutes}:${pad(time.second)}`
  if (time.millisecond === 0) yield toSeconds + suffix
  if (time.millisecond === 0 && time.second === 0) yield toMinutes + suffix

  const fraction = pad(time.millisecond, 3).padEnd(MAX_FRACTION_DIGITS, '0')
  for (let digits = 1; digits <= MAX_FRACTION_DIGITS; digits++) {
    const losesNothing = Number(fraction.slice(digits)) === 0
    if (losesNothing) yield `${toSeconds}.${fraction.slice(0, digits)}${suffix}`
  }
}

/** A day alone is at midnight UTC, as database drivers give a date column. */
function readLocalDate(text: string, zone: () => TimeZone): Date | typeof SKIPPED_TIME | undefined {
  const separator = text.search(/[T ]/)
  const hasTime = separator !== -1
  const day = DAY.exec(hasTime ? text.slice(0, separator) : text)
  const time = hasTime ? parseTime(text.slice(separator + 1)) : MIDNIGHT
  if (day === null || time === undefined) return undefined

  const clock = { year: Number(day[1]), month: Number(day[2]), day: Number(day[3]), ...time }
  const asUtc = toInstant(clock, UTC)
  if (asUtc === undefined) return undefined
  if (!hasTime) return new Date(asUtc)

  const { epochMs, isSkipped } = findInstant(asUtc, zone())
  return isSkipped ? SKIPPED_TIME : new Date(epochMs)
}

function parseTime(text: string): Time | undefined {
  const match = TIME.exec(text)
  if (match === null) return undefined
  const [, hour, minute, second = '0', fraction = '0'] = match
  return {
    hour: Number(hour),
    minute: Number(minute),
    second: Number(second),
    millisecond: Number(fraction.padEnd(3, '0'))
  }
}

function currentOffset(zone: TimeZone): string {
  const minutes = zone.offsetAt(Date.now()) / MINUTE_MS
  if (minutes === 0) return 'Z'
  const size = Math.abs(minutes)
  return `${minutes < 0 ? '-' : '+'}${pad(Math.floor(size / 60))}:${pad(size % 60)}`
}
