// A form that is sent untouched gives the handler the record's values.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { openTab } from 'fastify-deferred/testing'
import t from 'tap'
import { controlsIn, toBody } from '../../support/controls.js'
import { MULTIPART, URL_ENCODED, everyControlApp } from '../../support/every-control.js'
import {
  asStored,
  isSecondOfTwo,
  plainRecords,
  readByHand,
  styles,
  timeZones
} from '../../support/records.js'

const cases = fc.record({
  plain: plainRecords,
  style: styles,
  timeZone: timeZones,
  enctype: fc.constantFrom(URL_ENCODED, MULTIPART)
})

for (const htmlForms of [false, true]) {
  t.test(htmlForms ? 'with htmlForms' : 'read by hand', async t => {
    const { app, state, problems } = await everyControlApp(t, { htmlForms })

    const property = fc.asyncProperty(cases, async ({ plain, style, timeZone, enctype }) => {
      fc.pre(!isSecondOfTwo(plain.launch, timeZone))
      Object.assign(state, { record: asStored(plain, style), timeZone, enctype, saved: null })

      const tab = openTab(app)
      const controls = controlsIn((await tab.inject('/edit')).body)
      const body = await toBody(controls, enctype)
      const { url, deferred } = await tab.inject({ method: 'POST', url: '/save', ...body })

      assert.deepEqual({ url, errors: deferred.form?.errors }, { url: '/save', errors: undefined })
      assert.deepEqual(htmlForms ? state.saved : readByHand(state.saved, timeZone), plain)
    })
    await t.resolves(fc.assert(property, { seed: 1965, numRuns: 150 }))
    t.strictSame(problems(), [])
  })
}
