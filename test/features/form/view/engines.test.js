// A field works in every template engine, and as the plain object that it seems to be.
import handlebars from 'handlebars'
import nunjucks from 'nunjucks'
import t from 'tap'
import { formApp } from '../../../support/form-page.js'

const defaults = {
  signed: 1,
  genre: 'crime',
  published: new Date('1965-08-01'),
  authors: [{ name: 'Ann' }]
}
const RENDERED = 'ticked chosen 1965-08-01 authors[0][name]=Ann'

t.test('Handlebars', async t => {
  const source = [
    '{{#if fields.signed.checked}}ticked{{/if}}',
    '{{#if (fields.genre.has "crime")}}chosen{{/if}}{{#if (fields.genre.has "x")}}!{{/if}}',
    '{{fields.published.date}}',
    '{{#each fields.authors.rows}}{{fields.name.name}}={{fields.name.value}}{{/each}}'
  ].join(' ')
  t.equal(handlebars.compile(source)(await (await formApp(t)).open(defaults)), RENDERED)
})

t.test('Nunjucks', async t => {
  const source = [
    '{{ "ticked" if form.fields.signed.checked }}',
    '{{ "chosen" if form.field("genre").has("crime") }}',
    '{{ form.fields.published.date }}',
    '{% for row in form.fields.authors.rows %}' +
      '{{ row.fields.name.name }}={{ row.field("name").value }}{% endfor %}'
  ].join(' ')
  const form = await (await formApp(t)).open(defaults)
  t.equal(nunjucks.renderString(source, { form }), RENDERED)
})

t.test('a field can be spread and assigned to', async t => {
  const { open, problems } = await formApp(t)
  const { fields } = await open(defaults)
  t.hasStrict({ ...fields.signed }, { name: 'signed', value: '1', checked: true })
  t.ok({ ...fields.genre }.has('crime'))
  fields.genre.value = 'poetry'
  t.equal(fields.genre.value, 'poetry')
  t.strictSame(problems(), [])
})

t.test("a field's JSON has its texts, even if related records form a circle", async t => {
  const book = { published: defaults.published }
  book.authors = [{ id: 1, books: [book] }]
  const form = await (await formApp(t)).open(book)
  const { fields } = JSON.parse(JSON.stringify(form))
  t.hasStrict(fields.published, { name: 'published', value: '1965-08-01', date: '1965-08-01' })
  t.strictSame(fields.authors.values, ['1'])
  t.equal(JSON.parse(JSON.stringify(form.fields.authors.rows))[0].name, 'authors[0]')
})
