// One form with every snippet of the guide to forms works in a browser, with both of its schemas.
import t from 'tap'
import { z } from 'zod'
import { listen } from '../support/app.js'
import { launchChromium } from '../support/browsers.js'
import { recipeApp, useZod } from '../support/recipe-app.js'
import { codeUnder, schemasOfInputs } from '../support/recipes.js'

const chromium = await launchChromium()
t.teardown(() => chromium.close())

const under = heading => codeUnder(heading, 'forms')
const INPUTS = [
  ...['Text', 'A textarea', 'A number', 'A checkbox', 'Radio buttons', 'A select'],
  ...['Several choices', 'Dates and times', 'Repeated rows', 'A password']
]
const [registerMultipart, fileInput] = under('A file')
const registerWithZone = under('Dates and times').at(-1)
const schemas = await schemasOfInputs([...INPUTS, 'A file'], z)

const snippets = [...INPUTS, 'A disabled input'].map(heading => under(heading)[0])
const views = {
  'field.ejs': under('A field with its label and error')[0],
  'edit.ejs': `<!doctype html><meta charset="utf-8">${under('A summary of the errors')[0]}
    <form method="post" enctype="multipart/form-data" novalidate>
      ${snippets.join('')}${fileInput}<button>Save</button>
    </form>`
}
const shelves = [
  { id: 3, name: 'Top' },
  { id: 7, name: 'Bottom' }
]

// This is the record as JSON, which is also how the handler's answer shows it.
function recordWith(toDay) {
  return {
    title: 'Q&amp;A "1"',
    email: null,
    notes: '\nTwo\nlines',
    price: 9.5,
    signed: true,
    binding: 'paperback',
    shelfId: 7,
    genres: ['crime', 'travel'],
    published: toDay('1965-08-01'),
    opens: '09:30:15',
    launch: '2026-03-04T09:30:00.000Z',
    authors: [
      { name: 'Ann', born: toDay('1920-10-08') },
      { name: 'Bo', born: null }
    ]
  }
}

const validators = {
  Zod: {
    body: z.object(schemas.zod),
    setUp: useZod,
    record: recordWith(day => `${day}T00:00:00.000Z`),
    errors: ['Enter a title', 'Enter a name']
  },
  'JSON Schema': {
    body: { type: 'object', required: ['title', 'price', 'binding'], properties: schemas.json },
    record: recordWith(day => day),
    errors: ['Fill in this field', 'Fill in this field']
  }
}

async function openForm(t, config, body, record) {
  const { app, problems } = await recipeApp(t, {
    plugins: [],
    views,
    ...config,
    last(app) {
      app.get('/edit', (request, reply) => {
        const form = reply.deferredForm({ defaults: { ...record, isbn: '123' } })
        return reply.view('edit.ejs', { form, shelves })
      })
      if (body) app.post('/edit', { schema: { body }, config: { deferForm: true } }, echo)
    }
  })
  const page = await chromium.newPage()
  t.teardown(() => page.close())
  await page.goto(`${await listen(app)}/edit`)
  return { page, problems }
}

function echo({ body }) {
  return { ...body, cover: Buffer.isBuffer(body.cover) ? `Buffer: ${body.cover}` : body.cover }
}

async function save(page) {
  const [response] = await Promise.all([page.waitForNavigation(), page.click('button')])
  return response
}

const cover = { name: 'cover.png', mimeType: 'image/png', buffer: Buffer.from('pixels') }

for (const [name, { body, setUp, record, errors }] of Object.entries(validators)) {
  const config = { setUp, code: [registerWithZone, registerMultipart] }

  t.test(`${name}: an untouched form gives the handler the record`, async t => {
    const { page, problems } = await openForm(t, config, body, record)
    t.equal(await page.inputValue('[name=launch]'), '2026-03-04T10:30', 'the time is that of Paris')
    t.strictSame(await (await save(page)).json(), record)
    t.strictSame(problems(), [])
  })

  t.test(`${name}: an invalid form comes back as typed, and can be mended`, async t => {
    const { page } = await openForm(t, config, body, record)
    await page.fill('[name=title]', '')
    await page.uncheck('[name=signed]')
    await page.check('[value=hardback]')
    await page.selectOption('[name=shelfId]', '')
    await page.uncheck('[value=crime]')
    await page.fill('[name=published]', '')
    await page.fill('[name="authors[0][name]"]', '')
    await page.fill('[name="authors[0][born]"]', '')
    await page.fill('[name="authors[2][born]"]', '1920-10-08')
    await page.setInputFiles('[name=cover]', cover)
    await save(page)

    const summary = await page.locator('li a').allTextContents()
    t.strictSame(summary, [...errors, 'The file was not kept. Choose it again'])
    const links = await page.locator('li a').evaluateAll(all => all.map(link => link.hash))
    const inputs = await Promise.all(links.map(hash => page.getAttribute(hash, 'name')))
    t.strictSame(inputs, ['title', 'authors[2][name]', 'cover'])
    const errorId = await page.getAttribute('[aria-invalid=true]', 'aria-describedby')
    t.equal(await page.textContent(`#${errorId}`), errors[1])
    t.equal(await page.inputValue('[disabled]'), '123')

    await page.fill('[name=title]', 'Emma')
    await page.fill('[name="authors[2][name]"]', 'Ann')
    await page.setInputFiles('[name=cover]', cover)
    t.strictSame(await (await save(page)).json(), {
      ...record,
      title: 'Emma',
      signed: false,
      binding: 'hardback',
      shelfId: null,
      genres: ['travel'],
      published: null,
      authors: record.authors.toReversed(),
      cover: 'Buffer: pixels'
    })
  })
}

t.test('failed saves do not add blank rows', async t => {
  const { body, setUp, record } = validators.Zod
  const config = { setUp, code: [registerWithZone, registerMultipart] }
  const { page } = await openForm(t, config, body, record)
  const countRows = () => page.locator('[name$="[name]"]').count()

  await page.fill('[name=title]', '')
  await save(page)
  await save(page)
  t.equal(await countRows(), 3, 'there are two authors and one blank row')

  await page.fill('[name="authors[2][name]"]', 'Cy')
  await save(page)
  t.equal(await countRows(), 4, 'a new blank row follows the one that was filled in')
})

t.test('the recipe that makes a File takes an input that was left empty', async t => {
  const code = [registerWithZone, codeUnder("An upload's name and type", 'form-recipes')[0]]
  const { page } = await openForm(t, { setUp: useZod, code }, undefined, { title: 'Dune' })
  await page.locator('form').evaluate(form => form.setAttribute('action', '/covers'))
  t.equal(await (await save(page)).text(), 'No new cover')
})
