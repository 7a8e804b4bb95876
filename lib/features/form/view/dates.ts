// Gives the texts that inputs for dates and times take, for each way in which an app may hold a
// date. The libraries are recognized by their members, so that none of them has to be installed.
import { types } from 'node:util'
import { DAY_MS, MINUTE_MS } from '../../../base/durations.js'
import { pad } from '../../../base/helpers.js'
import {
  UTC,
  toInstant,
  toOffsetMs,
  toWallClock,
  type TimeZone,
  type WallClock
} from '../time-zone.js'

/** A text is `''` where the value has nothing for that input, as a time has no date. */
export interface DateTexts {
  date: string
  time: string
  dateTime: string
  /** The day if the value is at midnight, and otherwise all that the value has. */
  value: string
  /** The instant lies in the hour that clocks repeat, and its text also means an earlier one. */
  isAmbiguous: boolean
}

interface Instant {
  epochMs: number
  /** The offset of the value's own zone. It is 0 for a value without one, such as a Date. */
  ownOffsetMs: number
}

const MIDNIGHT = '00:00'
// A smaller number may be a count of seconds. As milliseconds it would be a day from 1966 to 1973.
const MIN_EPOCH_MS = 1e11
const MAX_DATE_TEXT_LENGTH = 100

// ISO 8601, and SQL's variant of it with a space. Temporal adds a zone or calendar in brackets.
const DAY = /^(\d{4,6})-(\d\d)-(\d\d)(?:[T ]|$)/i
const TIME = /^(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)? ?/
const OFFSET = /^(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)$/i

const TEMPORAL_TYPES = new Set(
  ['Instant', 'ZonedDateTime', 'PlainDateTime', 'PlainDate', 'PlainTime'].map(
    type => `Temporal.${type}`
  )
)

/** Whether the object is a date or a time, even an invalid one. */
export function isDateObject(value: object): boolean {
  return isTemporal(value) || instantOf(value) !== undefined
}

/** `undefined` if the value is no date or time, or an invalid one. */
export function dateTextsOf(value: unknown, zone: TimeZone): DateTexts | undefined {
  if (typeof value === 'string') return textsOfString(value, zone)
  if (typeof value === 'number' || typeof value === 'bigint') {
    const epochMs = Number(value)
    if (Math.abs(epochMs) < MIN_EPOCH_MS) return undefined
    return textsOfInstant({ epochMs, ownOffsetMs: 0 }, zone)
  }
  if (typeof value !== 'object' || value === null) return undefined

  try {
    // Whatever its calendar, a Temporal value writes itself in ISO 8601.
    if (isTemporal(value)) return textsOfString(String(value), zone)
    const instant = instantOf(value)
    return instant && textsOfInstant(instant, zone)
  } catch {
    // The object's own conversion has failed. That must not cost the whole page.
    return undefined
  }
}

/** Whether the text ends in an offset. No input for a date or a time sends such a text. */
export function hasOffset(text: string): boolean {
  return parseDateText(text)?.offsetMs !== undefined
}

function isTemporal(value: object): boolean {
  return TEMPORAL_TYPES.has(Reflect.get(value, Symbol.toStringTag))
}

/** What Luxon, Day.js, Moment and Firestore's timestamps have of these. */
interface LibraryDate {
  toJSDate?: () => unknown
  offset?: unknown
  toDate?: () => unknown
  utcOffset?: () => unknown
}

function instantOf(value: LibraryDate): Instant | undefined {
  if (types.isDate(value)) return { epochMs: value.getTime(), ownOffsetMs: 0 }

  const convert = value.toJSDate ?? value.toDate
  const date = typeof convert === 'function' ? convert.call(value) : undefined
  if (!types.isDate(date)) return undefined

  const minutes = typeof value.utcOffset === 'function' ? value.utcOffset() : value.offset
  const ownOffsetMs = typeof minutes === 'number' ? Math.round(minutes * MINUTE_MS) : 0
  return { epochMs: date.getTime(), ownOffsetMs }
}

/**
 * An instant is shown in `zone`, since what comes back is read in that zone. The exception is a day
 * without a time. Many drivers give that as midnight UTC, and libraries as midnight in the value's
 * own zone. Further west, the same instant would be on the day before.
 */
function textsOfInstant({ epochMs, ownOffsetMs }: Instant, zone: TimeZone): DateTexts | undefined {
  const clock = toWallClock(epochMs, zone)
  if (clock === undefined || clock.year < 1) return undefined
  const texts = toDateTexts(formatDay(clock), formatTime(clock))
  texts.isAmbiguous = toInstant(clock, zone) !== epochMs

  const midnight = [epochMs + ownOffsetMs, epochMs].find(ms => ms % DAY_MS === 0)
  const day = midnight === undefined ? undefined : toWallClock(midnight, UTC)
  if (day !== undefined) {
    texts.date = formatDay(day)
    texts.value = texts.date
  }
  return texts
}

function textsOfString(text: string, zone: TimeZone): DateTexts | undefined {
  const parsed = parseDateText(text)
  if (parsed === undefined) return undefined
  const { clock, hasDay, hasTime, offsetMs } = parsed
  const asUtc = toInstant(clock, UTC)
  if (asUtc === undefined || clock.year < 1) return undefined

  if (offsetMs === undefined) {
    return toDateTexts(hasDay ? formatDay(clock) : '', hasTime ? formatTime(clock) : '')
  }
  const texts = textsOfInstant({ epochMs: asUtc - offsetMs, ownOffsetMs: offsetMs }, zone)
  return hasDay ? texts : texts && toDateTexts('', texts.time)
}

interface ParsedText {
  /** A time alone is put on today's date, which gives the zone's present offset. */
  clock: WallClock
  hasDay: boolean
  hasTime: boolean
  offsetMs: number | undefined
}

function parseDateText(text: string): ParsedText | undefined {
  if (text.length > MAX_DATE_TEXT_LENGTH) return undefined
  // Temporal and `toISOString` put a plus ahead of a year that has more than four digits.
  const [withoutBrackets = ''] = text.replace(/^\+/, '').split('[', 1)

  const day = DAY.exec(withoutBrackets)
  const afterDay = withoutBrackets.slice(day?.[0].length)
  const time = TIME.exec(afterDay)
  const afterTime = afterDay.slice(time?.[0].length)
  const offset = time && OFFSET.exec(afterTime)
  if (day === null && time === null) return undefined
  if (afterTime !== '' && offset === null) return undefined

  const today = new Date()
  const [, hour = 0, minute = 0, second = 0, fraction = ''] = time ?? []
  const clock = {
    year: Number(day?.[1] ?? today.getUTCFullYear()),
    month: Number(day?.[2] ?? today.getUTCMonth() + 1),
    day: Number(day?.[3] ?? today.getUTCDate()),
    hour: Number(hour),
    minute: Number(minute),
    second: Number(second),
    // An input takes three decimals at most.
    millisecond: Number(fraction.padEnd(3, '0').slice(0, 3))
  }
  const offsetMs = offset === null ? undefined : toOffsetMs(...offset.slice(1))
  return { clock, hasDay: day !== null, hasTime: time !== null, offsetMs }
}

/** Either `date` or `time` may be `''`. */
function toDateTexts(date: string, time: string): DateTexts {
  if (date === '') return { date, time, dateTime: '', value: time, isAmbiguous: false }
  const dateTime = `${date}T${time || MIDNIGHT}`
  const value = dateTime.endsWith(`T${MIDNIGHT}`) ? date : dateTime
  return { date, time, dateTime, value, isAmbiguous: false }
}

function formatDay({ year, month, day }: WallClock): string {
  return `${pad(year, 4)}-${pad(month, 2)}-${pad(day, 2)}`
}

/** Seconds and milliseconds are shown if there are any, or saving the form would remove them. */
function formatTime({ hour, minute, second, millisecond }: WallClock): string {
  const toMinute = `${pad(hour, 2)}:${pad(minute, 2)}`
  if (millisecond > 0) return `${toMinute}:${pad(second, 2)}.${pad(millisecond, 3)}`
  return second > 0 ? `${toMinute}:${pad(second, 2)}` : toMinute
}
