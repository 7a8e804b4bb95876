// One form with every kind of control, through real browsers. Sent untouched, it gives the handler
// the record's values. Sent back, it shows what the visitor sent, or says what was not kept.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { noSession } from '../support/backends.js'
import { browsers } from '../support/browsers.js'
import { controlsIn } from '../support/controls.js'
import { MULTIPART, URL_ENCODED, everyControlApp } from '../support/every-control.js'
import { asStored, isSecondOfTwo, plainRecords, styles, timeZones } from '../support/records.js'
import { removeFolder, scratchFolder } from '../support/servers.js'

const cases = fc
  .record({ plain: plainRecords, style: styles, timeZone: timeZones })
  .filter(({ plain, timeZone }) => !isSecondOfTwo(plain.launch, timeZone))
const samples = fc.sample(cases, { seed: 1851, numRuns: 8 })

const folder = scratchFolder()
t.teardown(() => removeFolder(folder))
const coverFile = join(folder, 'cover.png')
writeFileSync(coverFile, 'bytes')

async function save(page) {
  await Promise.all([page.waitForNavigation(), page.click('button')])
}

/** The names and texts that the browser would send. A file stands as its name. */
function entriesOf(page) {
  return page.evaluate(() =>
    Array.from(new FormData(document.forms[0]), ([name, value]) => [name, value.name ?? value])
  )
}

const summaryOf = page =>
  page.$$eval('a', links => links.map(link => document.querySelector(link.hash).name))

/** Sets controls by their selectors: a text is a value, and a boolean ticks or chooses. */
function change(page, changes) {
  return page.evaluate(entries => {
    for (const [selector, value] of entries) {
      const control = document.querySelector(selector)
      if (typeof value === 'string') control.value = value
      else if (control.tagName === 'OPTION') control.selected = value
      else control.checked = value
    }
  }, Object.entries(changes))
}

/** Playwright and Puppeteer have different names for this. */
async function chooseFile(page, file) {
  const input = await page.$('[type=file]')
  await (input.setInputFiles ? input.setInputFiles(file) : input.uploadFile(file))
}

/** A browser may write a time's fraction of a second with or without its last zeros. */
function withPlainFractions(entries) {
  return entries.map(([name, value]) => [name, value.replace(/(:\d\d\.\d*?)0+$/, '$1')])
}

const EDITS = {
  '[name=title]': '',
  '[name=subtitle]': '  <b>"Zoë"</b> &amp; 東京 😀 ',
  '[name=email]': 'bea@shop.example',
  '[name=site]': 'https://other.example/?a=1&b=2',
  '[type=tel]': '0044',
  '[name=review]': '\n\nOne\n</textarea>\n',
  '[name=price]': '1.50',
  '[name=rating]': '0',
  '[name=colour]': '#123456',
  '[name=published]': '0050-02-28',
  '[name=opens]': '07:05:09',
  '[name=launch]': '2026-10-25T02:30',
  '[name=month]': '2031-12',
  '[name=week]': '2031-W01',
  '[name=signed]': false,
  '[type=checkbox][name=secret_sale]': true,
  '[name=inPrint][value=false]': true,
  '[name="shelves[]"][value="1"]': false,
  '[name="shelves[]"][value="3"]': true,
  '[name=author] [value=""]': true,
  '[name=tags] [value=crime]': false,
  '[name="lines[0][note]"]': 'Changed',
  '[name="lines[0][wrapped]"]': false
}

const BEFORE_EDITS = {
  ...samples[0].plain,
  signed: true,
  secret_sale: false,
  inPrint: true,
  shelves: [1],
  author: 7,
  tags: ['crime'],
  lines: [{ note: 'Stored', wrapped: true, token: 'row secret' }],
  api_key: 'stored key'
}

for (const [name, launch] of Object.entries(browsers)) {
  t.test(name, async t => {
    const { app, state, problems } = await everyControlApp(t, {
      htmlForms: true,
      backend: noSession()
    })
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    const browser = await launch()
    t.teardown(() => browser.close())
    const page = await (await browser.newContext()).newPage()

    for (const enctype of [URL_ENCODED, MULTIPART]) {
      t.test(`an untouched form gives the record's values, as ${enctype}`, async t => {
        for (const [index, { plain, style, timeZone }] of samples.entries()) {
          Object.assign(state, { record: asStored(plain, style), timeZone, enctype, saved: null })
          await page.goto(`${origin}/edit`)

          const modelled = controlsIn((await app.inject('/edit')).body)
            .filter(control => control.isSent)
            .map(control => [control.name, control.value])
          t.strictSame(
            withPlainFractions(await entriesOf(page)),
            withPlainFractions(modelled),
            `record ${index}: the property tests send the same`
          )

          await save(page)
          t.strictSame(state.saved, plain, `record ${index}`)
        }
        t.strictSame(problems(), [])
      })
    }

    t.test('a form that comes back shows what was sent, or says that it was not kept', async t => {
      Object.assign(state, { record: BEFORE_EDITS, timeZone: 'Europe/Berlin', enctype: MULTIPART })
      await page.goto(`${origin}/edit`)
      await change(page, EDITS)
      await change(page, { '[name=api_key]': 'new key', '[name=password]': 'HUSH' })
      await chooseFile(page, coverFile)
      const sent = await entriesOf(page)
      await save(page)

      const notKept = { 'lines[0][token]': '', api_key: 'stored key', password: '', cover: '' }
      t.strictSame(
        await entriesOf(page),
        sent.map(([field, value]) => [field, notKept[field] ?? value])
      )
      t.strictSame(await summaryOf(page), ['title', 'lines[0][token]', 'api_key', 'cover'])
    })

    t.test('so does one with an edit that is too long for the cookie', async t => {
      await page.goto(`${origin}/edit`)
      await change(page, { '[name=title]': '', '[name=review]': 'A line.\n'.repeat(1000) })
      await save(page)
      t.strictSame((await summaryOf(page)).sort(), ['lines[0][token]', 'review', 'title'])
    })
  })
}
