// Clock times and instants convert as they do in Temporal.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { Temporal } from 'temporal-polyfill'
import { findTimeZone, toInstant, toWallClock } from '../../../dist/features/form/time-zone.js'
import { pick } from '../../support/form-page.js'

const clockOf = time =>
  pick(time, 'year', 'month', 'day', 'hour', 'minute', 'second', 'millisecond')

t.test('around the changes of real zones', async t => {
  const names = fc.constantFrom(
    'America/New_York',
    'Europe/Dublin',
    'Australia/Lord_Howe',
    'Pacific/Apia',
    'Africa/Monrovia'
  )
  const starts = fc.date({ min: new Date(0), max: new Date('2011-01-01'), noInvalidDate: true })
  const quarters = fc.integer({ min: -12, max: 12 })

  const property = fc.property(names, starts, quarters, (name, start, quarterHours) => {
    const zoned = Temporal.Instant.from(start.toISOString()).toZonedDateTimeISO(name)
    const change = zoned.getTimeZoneTransition('next') ?? zoned
    const shift = { minutes: 15 * quarterHours }
    const zone = findTimeZone(name)

    const instant = change.add(shift)
    assert.deepEqual(toWallClock(instant.epochMilliseconds, zone), clockOf(instant))
    const plain = change.toPlainDateTime().add(shift)
    assert.equal(toInstant(clockOf(plain), zone), plain.toZonedDateTime(name).epochMilliseconds)
  })
  t.doesNotThrow(() => fc.assert(property, { seed: 1884, numRuns: 500 }))
})

t.test('a time that no calendar or clock has is no instant', async t => {
  const noon = clockOf(Temporal.PlainDateTime.from('2026-02-01T12:00'))
  for (const wrong of [{ day: 30 }, { month: 13 }, { hour: 24 }, { second: 60 }, { year: 3e5 }]) {
    const instant = toInstant({ ...noon, ...wrong }, findTimeZone('Europe/Paris'))
    t.equal(instant, undefined, JSON.stringify(wrong))
  }
})
