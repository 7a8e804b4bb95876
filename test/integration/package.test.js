import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { Browser } from '../support/browser.js'
import { brokenLinks, pagesIn } from '../support/links.js'
import { codeUnder } from '../support/recipes.js'
import { CLEAN, launchNode, root, run, typeCheck } from '../support/run.js'
import { removeFolder, scratchFolder } from '../support/servers.js'
import { installedVersion, lowestVersions } from '../support/versions.js'

const folder = scratchFolder()
t.teardown(() => removeFolder(folder))

async function must(program, args, cwd) {
  const { code, stdout, stderr } = await run(program, args, cwd)
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stdout}${stderr}`)
  return stdout
}

const install = (packages, project) =>
  must('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...packages], project)
const DELIVERED = { ...CLEAN, stdout: 'delivered\n' }

// Packing builds, so it happens in a copy: other tests are using this checkout's build.
const source = join(folder, 'source')
const listed = await must('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
for (const file of listed.split('\0')) {
  if (file !== '' && existsSync(join(root, file))) cpSync(join(root, file), join(source, file))
}
await must('git', ['init', '--quiet'], source)
await must('git', ['add', '.'], source)
await must('git', ['config', 'user.name', 'Test'], source)
await must('git', ['config', 'user.email', 'test@example.invalid'], source)
await must('git', ['commit', '--quiet', '--no-gpg-sign', '-m', 'Copy'], source)
symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'))
const packed = await must('npm', ['pack', '--silent', '--pack-destination', folder], source)
const tarball = join(folder, packed.trim())

t.test('the tarball holds the build, the manual and the licence, and nothing else', async t => {
  const listing = await must('tar', ['-tzf', tarball])
  const files = listing
    .trim()
    .split('\n')
    .map(file => file.replace('package/', ''))
  const others = files.filter(file => !/^dist\/[\w/-]+\.(js|d\.ts)$/.test(file)).sort()
  const expected = [...pagesIn(root), 'docs/bookshop.png', 'LICENSE', 'package.json']
  t.strictSame(others, expected.sort())
})

t.test('every relative link of the manual works in the unpacked tarball', async t => {
  const unpacked = join(folder, 'unpacked')
  mkdirSync(unpacked)
  await must('tar', ['-xzf', tarball, '--strip-components=1'], unpacked)
  t.strictSame(brokenLinks(unpacked), [])
})

t.test('publint and attw find nothing', async t => {
  t.match(await run('npx', ['publint', 'run', '--strict', tarball]), {
    code: 0,
    stdout: /All good/
  })
  t.match(await run('npx', ['attw', tarball]), { code: 0 })
})

const versionOf = name => `${name}@${installedVersion(name)}`
const companions = [
  'fastify',
  '@fastify/cookie',
  '@fastify/session',
  '@fastify/autoload',
  '@types/node'
].map(versionOf)

const specs = { tarball, git: `git+file://${source}` }
for (const [name, spec] of Object.entries(specs)) {
  t.test(`installed from ${name}`, async t => {
    const project = join(folder, name)
    cpSync(join(root, 'test/fixtures/consumer'), project, { recursive: true })
    cpSync(join(root, 'test/types'), join(project, 'types'), { recursive: true })
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }')
    await install([spec, ...companions], project)

    for (const command of ['import.mjs', 'require.cjs', 'autoload.mjs esm', 'autoload.mjs cjs']) {
      t.strictSame(await run(process.execPath, command.split(' '), project), DELIVERED, command)
    }
    const resolutions = {
      nodenext: ['--module', 'nodenext'],
      bundler: ['--module', 'esnext', '--moduleResolution', 'bundler']
    }
    for (const [resolution, flags] of Object.entries(resolutions)) {
      for (const file of ['undeclared', 'declared']) {
        const result = await typeCheck([...flags, `types/${file}.ts`], project)
        t.strictSame(result, CLEAN, `${file} types under ${resolution}`)
      }
    }
    cpSync(join(project, 'types/declared.ts'), join(project, 'types/declared.cts'))
    const inCommonJs = await typeCheck(['--module', 'nodenext', 'types/declared.cts'], project)
    t.strictSame(inCommonJs, CLEAN, 'types in a CommonJS file')
  })
}

t.test('the main path works on the lowest versions that the ranges allow', async t => {
  const project = join(folder, 'lowest')
  cpSync(join(root, 'test/fixtures/consumer'), project, { recursive: true })
  const dependencies = { ...lowestVersions(), 'fastify-deferred': `file:${tarball}` }
  writeFileSync(join(project, 'package.json'), JSON.stringify({ private: true, dependencies }))
  await install([], project)

  t.notOk(
    existsSync(join(project, 'node_modules/fastify-deferred/node_modules')),
    'the package has no newer copies of its own'
  )
  for (const sessions of [
    'session',
    'session session-store',
    'secure-session',
    'secure-session cookie',
    'session cookie'
  ]) {
    const result = await run(process.execPath, ['import.mjs', ...sessions.split(' ')], project)
    t.strictSame(result, DELIVERED, sessions)
  }
})

/** A project with the package, these others and these files. */
async function projectWith(name, packages, files) {
  const project = join(folder, name)
  mkdirSync(project)
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }')
  for (const [file, text] of Object.entries(files)) writeFileSync(join(project, file), text)
  await install([tarball, versionOf('@fastify/cookie'), ...packages], project)
  return project
}

async function expectMessage(t, args, project) {
  const server = await launchNode(args, { MESSAGE_SECRET: 's'.repeat(32) }, project)
  t.teardown(() => server.stop())
  const browser = new Browser(server.origin)
  const { location } = await browser.go('/books', undefined, { method: 'POST' })
  const page = await browser.json(location)
  const reload = await browser.json(location)
  t.strictSame({ page, reload }, { page: [{ level: 'success', text: 'Saved' }], reload: [] })
}

t.test("the recipe for NestJS, with no Fastify but Nest's own", async t => {
  const main = [
    codeUnder('NestJS', 'setup')[0],
    "await app.listen(0, '127.0.0.1')",
    'console.log(await app.getUrl())'
  ].join('\n')
  const nest = ['common', 'core', 'platform-fastify'].map(name => `@nestjs/${name}@12`)
  const packages = [...nest, 'reflect-metadata', 'rxjs', versionOf('@types/node')]
  const project = await projectWith('nest', packages, { 'main.ts': main })

  const copies = await must('npm', ['ls', '--all', '--parseable', 'fastify'], project)
  t.equal(copies.trim().split('\n').length, 1)
  const args = '--noEmit false --module nodenext --experimentalDecorators --skipLibCheck main.ts'
  t.strictSame(await typeCheck(args.split(' '), project), CLEAN)
  await expectMessage(t, ['main.js'], project)
})

t.test('the recipe for fastify-cli', async t => {
  const project = await projectWith('cli', ['fastify-cli@8', versionOf('fastify')], {
    'app.js': codeUnder('fastify-cli', 'setup')[0]
  })
  const args = 'start --address 127.0.0.1 --port 0 --log-level info app.js'.split(' ')
  await expectMessage(t, ['node_modules/fastify-cli/cli.js', ...args], project)
})

t.test('Jest loads the package as the page on testing says', async t => {
  const test = `
    const { openTab } = require('fastify-deferred/testing')
    test('a message arrives', async () => {
      const app = require('fastify')()
      await app.register(require('@fastify/cookie'))
      await app.register(require('fastify-deferred'), { secret: 's'.repeat(32) })
      app.get('/', (request, reply) => reply.deferred('a', 1).redirect('/next'))
      app.get('/next', () => 'page')
      expect((await openTab(app).inject('/')).deferred).toEqual({ a: 1 })
      await app.close()
    })`
  const project = await projectWith('jest', ['jest@30', versionOf('fastify')], {
    'a.test.cjs': test
  })
  const bin = await must('.ci/install-node', ['24', join(folder, 'node')])
  const node = join(bin.trim(), 'node')
  const result = await run(
    node,
    ['--experimental-vm-modules', 'node_modules/jest/bin/jest.js'],
    project
  )
  t.match(result, { code: 0, stderr: /1 passed/ })
})
