// A date is shown as its input takes it, in the zone that the option `timeZone` gives.
import dayjs from 'dayjs'
import utc from 'dayjs/plugin/utc.js'
import fastifyDeferred from 'fastify-deferred'
import { DateTime } from 'luxon'
import t from 'tap'
import { Temporal } from 'temporal-polyfill'
import { startError } from '../../../support/app.js'
import { formApp, pick } from '../../../support/form-page.js'

dayjs.extend(utc)

const NEW_YORK = { options: { timeZone: 'America/New_York' } }
const textsOf = field => pick(field, 'date', 'time', 'dateTime')

const INSTANT = '2026-03-04T15:30:00Z'
const MORNING = { date: '2026-03-04', time: '10:30', dateTime: '2026-03-04T10:30' }

t.test('each kind of date gives the texts for its inputs', async t => {
  const { open, problems } = await formApp(t, NEW_YORK)
  const objects = {
    'a Date': new Date(INSTANT),
    'Luxon in another zone': DateTime.fromISO(INSTANT, { zone: 'Asia/Tokyo' }),
    'Day.js': dayjs(INSTANT),
    'Day.js in another zone': dayjs(INSTANT).utcOffset(330),
    'a timestamp with toDate': { toDate: () => new Date(INSTANT) },
    'an Instant': Temporal.Instant.from(INSTANT),
    'a ZonedDateTime': Temporal.Instant.from(INSTANT).toZonedDateTimeISO('Asia/Tokyo'),
    'a PlainDateTime': Temporal.PlainDateTime.from('2026-03-04T10:30'),
    'a PlainDateTime of another calendar': Temporal.PlainDateTime.from(
      '2026-03-04T10:30[u-ca=gregory]'
    )
  }
  for (const [label, at] of Object.entries(objects)) {
    const { fields } = await open({ at })
    t.strictSame(textsOf(fields.at), MORNING, label)
    t.equal(fields.at.value, MORNING.dateTime, `the value of ${label}`)
  }

  const scalars = {
    'an ISO text': '2026-03-04T15:30:00.000Z',
    'an ISO text with an offset': '2026-03-04T10:00-05:30',
    "PostgreSQL's text": '2026-03-04 16:30:00+01',
    "SQLite's text from Sequelize": '2026-03-04 15:30:00.000 +00:00',
    'a text without a zone': '2026-03-04 10:30:00',
    milliseconds: Date.parse(INSTANT),
    'milliseconds as a bigint': BigInt(Date.parse(INSTANT))
  }
  for (const [label, at] of Object.entries(scalars)) {
    const { fields } = await open({ at })
    t.strictSame(textsOf(fields.at), MORNING, label)
    t.equal(fields.at.value, String(at), `the value of ${label} is not changed`)
  }
  t.strictSame(problems(), [])
})

t.test('a day without a time is that day in every zone', async t => {
  const days = {
    'midnight UTC': new Date('2026-03-04'),
    'a PlainDate': Temporal.PlainDate.from('2026-03-04'),
    'a PlainDateTime at midnight': Temporal.PlainDateTime.from('2026-03-04T00:00'),
    "midnight in Luxon's own zone": DateTime.fromISO('2026-03-04', { zone: 'Asia/Tokyo' }),
    'midnight UTC in Luxon': DateTime.fromISO('2026-03-04T00:00Z', { zone: 'America/Lima' }),
    'Day.js in UTC': dayjs.utc('2026-03-04'),
    'a text': '2026-03-04'
  }
  for (const timeZone of ['Pacific/Pago_Pago', 'UTC', 'Pacific/Kiritimati']) {
    const { open } = await formApp(t, { options: { timeZone } })
    for (const [label, day] of Object.entries(days)) {
      const shown = pick((await open({ day })).fields.day, 'date', 'value')
      t.strictSame(shown, { date: '2026-03-04', value: '2026-03-04' }, `${label} in ${timeZone}`)
    }
  }
})

t.test('the texts have all that the value has, and no more', async t => {
  const { open } = await formApp(t, NEW_YORK)
  for (const [label, at, expected] of [
    ['seconds', new Date('2026-03-04T15:30:05Z'), { time: '10:30:05' }],
    ['milliseconds', new Date('2026-03-04T15:30:00.040Z'), { time: '10:30:00.040' }],
    ['microseconds', '2026-03-04 10:30:01.123456', { time: '10:30:01.123' }],
    ['midnight UTC as an instant', new Date('2026-03-04'), { dateTime: '2026-03-03T19:00' }],
    ['midnight in the zone', new Date('2026-03-04T05:00Z'), { value: '2026-03-04' }],
    ['a day', '2026-03-04', { time: '', dateTime: '2026-03-04T00:00' }],
    ['a time', '10:30:00', { date: '', time: '10:30', dateTime: '' }],
    ['a PlainTime', Temporal.PlainTime.from('00:00'), { time: '00:00', value: '00:00' }],
    ['a PlainYearMonth', Temporal.PlainYearMonth.from('2026-03'), { value: '2026-03' }],
    ['a Duration', Temporal.Duration.from('PT1H'), { value: 'PT1H', time: '' }],
    ['an early year', new Date('0050-06-01T12:00Z'), { dateTime: '0050-06-01T07:03:58' }],
    ['a late year', Temporal.PlainDate.from('+012026-03-04'), { date: '12026-03-04' }],
    ['the year 0', new Date('0000-06-01T12:00Z'), { date: '', value: '' }],
    ['the last Date', new Date(8.64e15), { date: '', value: '' }],
    ['an invalid Luxon value', DateTime.invalid('no'), { date: '', value: '' }],
    ['an invalid Day.js value', dayjs('no'), { date: '', value: '' }],
    ['null', null, { date: '', time: '', dateTime: '' }]
  ]) {
    const { fields } = await open({ at })
    t.strictSame(pick(fields.at, ...Object.keys(expected)), expected, label)
  }
})

t.test('a time with an offset is shown in the zone', async t => {
  const { open } = await formApp(t, { options: { timeZone: 'Asia/Tokyo' } })
  const { fields } = await open({ opens: '01:30:00Z' })
  t.strictSame(textsOf(fields.opens), { date: '', time: '10:30', dateTime: '' })
})

t.test('what is meant as a date and cannot be read causes a warning', async t => {
  for (const [label, at, warns] of [
    ['a local spelling', '04/03/2026', true],
    ['a day that no calendar has', '2026-02-30', true],
    ["MySQL's zero date", '0000-00-00 00:00:00', true],
    ['a date with more after it', '2026-03-04 or so', true],
    ['a count of seconds', 1_772_638_200, true],
    ['a title', 'Dune'.repeat(30), false],
    ['a year', 1965, false]
  ]) {
    const { open, problems } = await formApp(t)
    const { date } = (await open({ at })).fields.at
    const warned = problems().some(({ msg }) => /"at" is no date/.test(msg))
    t.strictSame({ date, warned }, { date: '', warned: warns }, label)
  }
})

t.test('the second of two equal clock times causes a warning', async t => {
  const { open, problems } = await formApp(t, NEW_YORK)
  const { fields } = await open({
    first: new Date('2026-11-01T05:30Z'),
    second: new Date('2026-11-01T06:30Z')
  })
  t.equal(fields.first.dateTime, '2026-11-01T01:30')
  t.equal(fields.second.date, '2026-11-01')
  t.strictSame(problems(), [])
  t.equal(fields.second.dateTime, '2026-11-01T01:30')
  t.match(problems(), { length: 1, 0: { msg: /"second" lies in the hour that is repeated/ } })
})

t.test('after a return, the texts are what was typed', async t => {
  const { send } = await formApp(t, NEW_YORK)
  const defaults = { cleared: new Date(INSTANT) }
  const { fields } = await send('a=2026-02-30&b=10:30:00&c=soon&cleared=', defaults)
  t.strictSame(
    { a: fields.a.date, b: fields.b.time, c: fields.c.dateTime, cleared: fields.cleared.date },
    { a: '2026-02-30', b: '10:30:00', c: 'soon', cleared: '' }
  )
})

t.test('a Date that a validator made of the text is shown in the zone', async t => {
  const values = { at: new Date(INSTANT) }
  const handler = (request, reply) => reply.deferForm({}, { values }).redirect('/edit', 303)
  const { fields } = await (await formApp(t, { ...NEW_YORK, handler })).send('')
  t.strictSame(textsOf(fields.at), MORNING)
})

t.test('timeZone', async t => {
  const { TZ } = process.env
  process.env.TZ = 'Asia/Kolkata'
  t.teardown(() => {
    if (TZ === undefined) delete process.env.TZ
    else process.env.TZ = TZ
  })
  const defaults = { at: new Date(INSTANT) }

  t.test("is the process's zone by default", async t => {
    t.equal((await (await formApp(t)).open(defaults)).fields.at.time, '21:00')
  })

  t.test('may be a function of the request', async t => {
    const timeZone = request => request.headers['x-zone']
    const { open, problems } = await formApp(t, { options: { timeZone } })
    const timeFor = async headers => (await open(defaults, { headers })).fields.at.time
    t.equal(await timeFor({ 'x-zone': 'europe/paris' }), '16:30')
    t.equal(await timeFor({}), '21:00')
    t.strictSame(problems(), [])
  })

  t.test('falls back with a warning if the function fails', async t => {
    for (const [label, timeZone] of [
      ['an unknown name', () => 'Mars/Olympus'],
      ['a long name', () => 'x'.repeat(5000)],
      ['a number', () => 2],
      ['a throw', () => JSON.parse('no')],
      ['a rejection', async () => JSON.parse('no')]
    ]) {
      const { open, problems } = await formApp(t, { options: { timeZone } })
      t.equal((await open(defaults)).fields.at.time, '21:00', label)
      t.match(problems(), { length: 1, 0: { msg: /timeZone must return the name/ } }, label)
    }
  })

  t.test('stops the start if it is no zone', async t => {
    t.match(await startError(t, fastifyDeferred, { timeZone: 'Mars/Olympus' }), {
      code: 'FST_DEFERRED_INVALID_OPTION',
      message: /"timeZone" must be the name of a time zone/
    })
  })
})

t.test('a date in words cannot be read either, and is warned of', async t => {
  for (const [due, warningCount] of [
    ['March 4, 2026', 1],
    ['4 Mar 2026', 1],
    [String(new Date(0)), 1],
    ['Marketing plan', 0]
  ]) {
    const { open, problems } = await formApp(t)
    const { date } = (await open({ due })).fields.due
    t.strictSame({ date, warningCount: problems().length }, { date: '', warningCount }, due)
  }
})
