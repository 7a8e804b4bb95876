// Converts between instants and what a clock shows in a time zone. An HTML input for a date or a
// time has no zone, so both showing such an input and reading it need the conversion.
import type { FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { DAY_MS, MINUTE_MS } from '../../base/durations.js'
import { InvalidOption } from '../../base/errors.js'
import { optional, type Rule } from '../../base/options.js'

/** A zone's name, or a function that gives one. `undefined` stands for the process's zone. */
export type TimeZoneOption = string | ((request: FastifyRequest) => string | undefined)

export interface TimeZone {
  /** How many milliseconds the zone's clocks are ahead of UTC at an instant. */
  offsetAt(epochMs: number): number
}

/** What a calendar and a clock show. January is month 1. */
export interface WallClock {
  year: number
  month: number
  day: number
  hour: number
  minute: number
  second: number
  millisecond: number
}

// The range of Date, less a margin for the offset. Intl throws outside that range.
const MAX_EPOCH_MS = 8.64e15 - 2 * DAY_MS
// The longest real name has 32 characters.
const MAX_ZONE_NAME_LENGTH = 64

// Making a formatter takes as long as using it fifty times. The cache is bounded because a name
// may come from a visitor, and Intl accepts every name in any letter case.
const zonesByName = new LRUCache<string, TimeZone>({ max: 100 })

export const UTC: TimeZone = { offsetAt: () => 0 }

/** Date's local getters follow `TZ`, even where Intl has no name for the zone. */
const PROCESS_ZONE: TimeZone = {
  offsetAt(epochMs) {
    const date = new Date(epochMs)
    const clock: WallClock = {
      year: date.getFullYear(),
      month: date.getMonth() + 1,
      day: date.getDate(),
      hour: date.getHours(),
      minute: date.getMinutes(),
      second: date.getSeconds(),
      millisecond: date.getMilliseconds()
    }
    return readAsUtc(clock) - epochMs
  }
}

export const timeZoneRule: Rule<TimeZoneOption> = optional(
  "the name of a time zone, such as 'Europe/Paris', or a function of the request that returns one",
  value => typeof value === 'function' || findTimeZone(value) !== undefined
)

/**
 * The zone that the option `timeZone` gives for a request. The app's function may pass on a
 * visitor's cookie, so a wrong name or a throw is logged and gives the process's zone.
 */
export function timeZoneOf(request: FastifyRequest, option: TimeZoneOption | undefined): TimeZone {
  try {
    const name: unknown = typeof option === 'function' ? option(request) : option
    if (name === undefined || name === null) return PROCESS_ZONE
    if (name instanceof Promise) {
      // Nothing waits for the promise, so its rejection would end the process.
      name.catch(() => {})
    }
    const zone = findTimeZone(name)
    if (zone !== undefined) return zone
    throw new RangeError(`It returned ${describe(name)}`)
  } catch (cause) {
    const advice =
      "timeZone must return the name of a time zone, such as 'Europe/Paris', or undefined. " +
      "The process's zone is used for this request"
    request.log.warn(new InvalidOption('fastify-deferred', advice, { cause }))
    return PROCESS_ZONE
  }
}

/** `undefined` if Intl knows no zone of that name. */
export function findTimeZone(name: unknown): TimeZone | undefined {
  if (typeof name !== 'string' || name.length > MAX_ZONE_NAME_LENGTH) return undefined
  if (name === 'UTC') return UTC
  const cached = zonesByName.get(name)
  if (cached !== undefined) return cached

  let formatter: Intl.DateTimeFormat
  try {
    // Only the offset is wanted. Without another part, Intl would add the whole date, slowly.
    const parts = { second: 'numeric', timeZoneName: 'longOffset' } as const
    formatter = new Intl.DateTimeFormat('en-US', { timeZone: name, ...parts })
  } catch {
    return undefined
  }
  const zone: TimeZone = { offsetAt: epochMs => parseOffset(formatter.format(epochMs)) }
  zonesByName.set(name, zone)
  return zone
}

/** What the zone's clocks show at an instant. `undefined` for an invalid date. */
export function toWallClock(epochMs: number, zone: TimeZone): WallClock | undefined {
  if (!isInRange(epochMs)) return undefined
  const shifted = new Date(epochMs + zone.offsetAt(epochMs))
  return {
    year: shifted.getUTCFullYear(),
    month: shifted.getUTCMonth() + 1,
    day: shifted.getUTCDate(),
    hour: shifted.getUTCHours(),
    minute: shifted.getUTCMinutes(),
    second: shifted.getUTCSeconds(),
    millisecond: shifted.getUTCMilliseconds()
  }
}

/**
 * The instant, in milliseconds since 1970, at which the zone's clocks show a time. `undefined` if
 * no calendar or clock has it, as with 30 February or 24:00.
 *
 * As in Temporal and Date, a time that occurs twice when clocks go back is the first of the two,
 * and a time that is skipped when clocks go forward is moved on by the length of the gap.
 */
export function toInstant(clock: WallClock, zone: TimeZone): number | undefined {
  if (!isRealTime(clock)) return undefined
  return findInstant(readAsUtc(clock), zone).epochMs
}

/**
 * Like `toInstant`, for a time that is known to be real. `asUtc` is the instant at which clocks in
 * UTC show that time. `isSkipped` says that the zone's clocks jump over it when they go forward.
 */
export function findInstant(
  asUtc: number,
  zone: TimeZone
): { epochMs: number; isSkipped: boolean } {
  // No zone changes its offset twice in two days, so the offset is that of a day earlier or that
  // of a day later.
  const offsetBefore = zone.offsetAt(asUtc - DAY_MS)
  const byOffsetBefore = asUtc - offsetBefore
  const offsetAfter = zone.offsetAt(byOffsetBefore)
  if (offsetAfter === offsetBefore) return { epochMs: byOffsetBefore, isSkipped: false }

  const byOffsetAfter = asUtc - offsetAfter
  const isSkipped = zone.offsetAt(byOffsetAfter) !== offsetAfter
  return { epochMs: isSkipped ? byOffsetBefore : byOffsetAfter, isSkipped }
}

/** Date carries a part that is too large over into the next, so 30 February comes back changed. */
function isRealTime(clock: WallClock): boolean {
  const normal = toWallClock(readAsUtc(clock), UTC)
  if (normal === undefined) return false
  const parts = ['year', 'month', 'day', 'hour', 'minute', 'second', 'millisecond'] as const
  return parts.every(part => normal[part] === clock[part])
}

/** `Date.UTC` would take the years 0 to 99 for 1900 to 1999. */
function readAsUtc(clock: WallClock): number {
  const date = new Date(0)
  date.setUTCFullYear(clock.year, clock.month - 1, clock.day)
  return date.setUTCHours(clock.hour, clock.minute, clock.second, clock.millisecond)
}

function isInRange(epochMs: number): boolean {
  return Math.abs(epochMs) <= MAX_EPOCH_MS
}

/** Intl writes `GMT`, `GMT+05:30` or, for the local mean time of old dates, `GMT-00:44:30`. */
function parseOffset(formatted: string): number {
  const offset = formatted.slice(formatted.indexOf('GMT') + 'GMT'.length)
  return toOffsetMs(offset[0], offset.slice(1, 3), offset.slice(4, 6), offset.slice(7, 9))
}

/** Adds up the parts of an offset such as `-05:30`. A part that is missing or empty counts as 0. */
export function toOffsetMs(sign = '+', hours = '0', minutes = '0', seconds = '0'): number {
  const ms = (Number(hours) * 60 + Number(minutes)) * MINUTE_MS + Number(seconds) * 1000
  return sign === '-' ? -ms : ms
}

function describe(name: unknown): string {
  if (typeof name !== 'string') return `a value of type ${typeof name}`
  return JSON.stringify(name.slice(0, MAX_ZONE_NAME_LENGTH))
}
