// A form that comes back shows what the visitor sent. Where it cannot, it tells the visitor.
import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { memory, noSession } from '../../support/backends.js'
import { controlsIn, toBody } from '../../support/controls.js'
import { MULTIPART, URL_ENCODED, everyControlApp } from '../../support/every-control.js'
import {
  asStored,
  lines,
  paragraphs,
  plainRecords,
  styles,
  timeZones
} from '../../support/records.js'

const edits = fc.record({
  /** Which control is changed, counted round and round the form. */
  target: fc.integer({ min: 0, max: 999 }),
  text: fc.oneof(lines, fc.constantFrom('', '  ', '0', 'x'.repeat(5000))),
  paragraph: fc.oneof(paragraphs, fc.constant('A line.\n'.repeat(9000))),
  clears: fc.boolean()
})

const cases = fc.record({
  plain: plainRecords,
  style: styles,
  timeZone: timeZones,
  enctype: fc.constantFrom(URL_ENCODED, MULTIPART),
  firstRow: fc.constantFrom('stays', 'is removed', 'is removed, and the rest renumbered'),
  edits: fc.array(edits, { maxLength: 25, size: 'max' })
})

// What a visitor may pick in the controls that take no free text.
const PICKED = {
  number: '1.50',
  range: '7',
  color: '#123456',
  date: '2031-12-24',
  time: '07:05',
  'datetime-local': '2026-03-29T02:30',
  month: '2031-12',
  week: '2031-W01',
  file: 'cover.png'
}

function applyEdit(controls, { target, text, paragraph, clears }, enctype) {
  const control = controls[target % controls.length]
  const { type, name } = control
  const cannotChange = type === 'hidden' || name === 'isbn'
  if (cannotChange || (type === 'file' && enctype !== MULTIPART)) return

  if (type === 'checkbox' || type === 'multiple-option') {
    control.isSent = !control.isSent
  } else if (type === 'radio' || type === 'option') {
    for (const other of controls) if (other.name === name) other.isSent = other === control
  } else if (type in PICKED) {
    control.value = clears ? '' : PICKED[type]
  } else {
    control.value = type === 'textarea' ? paragraph : text
  }
}

function withFirstRowThat(happens, controls) {
  if (happens === 'stays') return controls
  const others = controls.filter(({ name }) => !name.startsWith('lines[0]'))
  if (happens === 'is removed') return others

  const earlier = text => text.replace(/\d+/, index => index - 1)
  return others.map(control => {
    if (!control.name.startsWith('lines')) return control
    return { ...control, id: earlier(control.id), name: earlier(control.name) }
  })
}

/** The text of each link in the page's summary, by the id of the input that it leads to. */
const noticesIn = html =>
  new Map(Array.from(html.matchAll(/href="#([^"]+)">([^<]*not kept[^<]*)/g), link => link.slice(1)))

function checkReturn(sent, html) {
  const shown = controlsIn(html)
  const notices = noticesIn(html)
  assert.deepEqual(
    shown.map(({ name }) => name),
    sent.map(({ name }) => name)
  )

  for (const [index, control] of sent.entries()) {
    const now = shown[index]
    const isAsSent = isDeepStrictEqual(now, control)
    const hasNotice = notices.has(control.id)
    const description = JSON.stringify({ sent: control, now, hasNotice }).slice(0, 1000)
    if (control.type === 'password') assert.ok(now.value === '' && !hasNotice, description)
    else assert.ok(isAsSent !== hasNotice, description)
  }
  return notices.size
}

for (const htmlForms of [false, true]) {
  for (const [storage, makeBackend] of [
    ['a session', memory],
    ['a cookie', noSession]
  ]) {
    t.test(`in ${storage}, ${htmlForms ? 'with' : 'without'} htmlForms`, async t => {
      const { app, state } = await everyControlApp(t, { htmlForms, backend: makeBackend() })
      let noticeCount = 0

      const property = fc.asyncProperty(
        cases,
        async ({ plain, style, timeZone, enctype, ...visit }) => {
          Object.assign(state, { record: asStored(plain, style), timeZone, enctype, refuses: true })
          const tab = openTab(app)
          const opened = controlsIn((await tab.inject('/edit')).body)
          const controls = withFirstRowThat(visit.firstRow, opened)
          for (const edit of visit.edits) applyEdit(controls, edit, enctype)

          const body = await toBody(controls, enctype)
          const page = await tab.inject({ method: 'POST', url: '/save', ...body })
          noticeCount += checkReturn(controls, page.body)
        }
      )
      await t.resolves(fc.assert(property, { seed: 1818, numRuns: 100 }))
      t.ok(noticeCount > 50, `the cases led to ${noticeCount} notices`)
    })
  }
}
