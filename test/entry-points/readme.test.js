import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { Browser } from '../support/browser.js'
import { launch, root } from '../support/run.js'

t.test("the README's example runs as written", async t => {
  const [, code] = readFileSync(join(root, 'README.md'), 'utf8').match(/```js\n(.*?)```/s)
  const server = await launch(process.execPath, ['--input-type=module', '--eval', code], /http:\S+(?=\n)/, { env: { PORT: '0' } })
  t.teardown(() => server.stop())

  const browser = new Browser(server.match)
  const { location } = await browser.go('/books', undefined, { method: 'POST' })
  t.strictSame([await browser.json(location), await browser.json(location)], [{ notice: 'Saved' }, {}])
})
