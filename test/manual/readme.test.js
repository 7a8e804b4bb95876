// The README's examples run as they are written.
import t from 'tap'
import { build } from '../support/app.js'
import { urlEncoded } from '../support/bodies.js'
import { Browser } from '../support/browser.js'
import { codeUnder, runCode } from '../support/recipes.js'
import { launch } from '../support/run.js'

async function browserOn(t, code, files = {}) {
  const options = { env: { PORT: '0' }, cwd: t.testdir(files) }
  const args = ['--input-type=module', '--eval', code]
  const server = await launch(process.execPath, args, /http:\S+(?=\n)/, options)
  t.teardown(() => server.stop())
  return new Browser(server.match)
}

t.test('a message', async t => {
  const browser = await browserOn(t, codeUnder('A message', 'README')[0])
  const { location } = await browser.go('/save')
  t.strictSame(await browser.json(location), [{ level: 'success', text: 'Saved' }])
  t.strictSame(await browser.json(location), [], 'a reload shows nothing')
})

t.test('a form', async t => {
  const [code, template] = codeUnder('A form', 'README')
  const browser = await browserOn(t, code, { 'page.ejs': template })
  const post = fields => browser.go('/', undefined, { method: 'POST', ...urlEncoded(fields) })

  const refused = await post({ title: '<D', year: 'soon' })
  const { body } = await browser.go(refused.location)
  t.match(body, /value="&lt;D"> Enter at least 3 characters/)
  t.match(body, /value="soon"> Enter a whole number/)

  const { location } = await post({ title: 'Dune', year: '' })
  t.match((await browser.go(location)).body, /<p>Saved Dune/)
  t.notMatch((await browser.go(location)).body, /Saved/)
})

t.test('any other value', async t => {
  const [set, link, , , read] = codeUnder('Any other value', 'README')[0].split('\n')
  const call = (line, reply) => runCode('', { reply }, line)
  const { browser } = await build(t)
  const { body } = await browser.go('/', async (request, reply) => {
    await runCode(set, { reply })
    return call(link, reply)
  })

  const url = `/?${new URLSearchParams(JSON.parse(body))}`
  const show = async () => (await browser.go(url, (request, reply) => call(read, reply))).body
  t.match(url, /^\/\?dpdid=/)
  t.equal(await show(), '{"bookId":7}')
  t.equal(await show(), '{}')
})
