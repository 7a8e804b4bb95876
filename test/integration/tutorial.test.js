// The tutorial works as it is written: its commands, its files, its type check and its own test.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { launchChromium } from '../support/browsers.js'
import { codeUnder, textOfPage } from '../support/recipes.js'
import { launch, root, run } from '../support/run.js'
import { removeFolder, scratchFolder } from '../support/servers.js'

const folder = scratchFolder()
t.teardown(() => removeFolder(folder))
const project = join(folder, 'project')
mkdirSync(project)

const commandsUnder = heading => codeUnder(heading, 'tutorial').at(-1)

async function shell(commands, cwd) {
  const { code, stdout, stderr } = await run('sh', ['-ec', commands], cwd)
  if (code !== 0) throw new Error(`${commands} failed:\n${stdout}${stderr}`)
  return stdout
}

/** Packs this checkout's build. The copy has no scripts, so that packing does not build again. */
async function pack() {
  const copy = join(folder, 'package')
  cpSync(join(root, 'dist'), join(copy, 'dist'), { recursive: true })
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }))
  const name = await shell('npm pack --silent', copy)
  return join(copy, name.trim())
}

const [createProject] = codeUnder('1. Create the project', 'tutorial')
await shell(createProject.replace(' fastify-deferred ', ` '${await pack()}' `), project)
const files = textOfPage('tutorial').matchAll(/Create `([\w./]+)`:\n\n```\w+\n(.*?)^```/gms)
for (const [, path, text] of files) writeFileSync(join(project, path), text)

t.test('the type check and the tests pass', async t => {
  const output = await shell(commandsUnder('7. Test it'), project)
  t.match(output, /pass 2\n/)
})

t.test('the steps to try work in a browser', async t => {
  // The shell and npx would not pass a signal on, so the test starts the command's program itself.
  const [, program, file] = commandsUnder('6. Try it').trim().split(' ')
  const server = await launch(join(project, 'node_modules/.bin', program), [file], /http\S+edit/, {
    cwd: project,
    env: { PORT: '0' }
  })
  t.teardown(() => server.stop())
  const chromium = await launchChromium()
  t.teardown(() => chromium.close())
  const page = await chromium.newPage()
  const save = () => Promise.all([page.waitForNavigation(), page.click('button')])
  const textsOf = selector => page.locator(selector).allTextContents()

  await page.goto(server.match)
  await page.getByLabel('Title').fill('')
  await page.getByLabel('Price').fill('cheap')
  await save()
  t.strictSame(await textsOf('li'), ['Enter a title', 'Enter a price, such as 9.99'])
  t.equal(await page.getByLabel('Price').inputValue(), 'cheap')

  await page.getByLabel('Title').fill('Dune II')
  await page.getByLabel('Price').fill('12.5')
  await save()
  t.strictSame(await textsOf('[role=status]'), ['Saved Dune II'])
  const values = await page.locator('p input').evaluateAll(all => all.map(input => input.value))
  t.strictSame(values, ['Dune II', '1965-08-01', '12.5', 'Frank Herbert', '1920', '', ''])
  t.ok(await page.getByLabel('In stock').isChecked())

  await page.reload()
  t.strictSame(await textsOf('[role=status]'), [])
})
