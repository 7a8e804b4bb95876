import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { Browser } from '../support/browser.js'
import { codeUnder } from '../support/recipes.js'
import { CLEAN, launchNode, root, run, typeCheck } from '../support/run.js'
import { removeFolder, scratchFolder } from '../support/servers.js'

const folder = scratchFolder()
t.teardown(() => removeFolder(folder))

async function must(program, args, cwd) {
  const { code, stdout, stderr } = await run(program, args, cwd)
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stdout}${stderr}`)
  return stdout
}

// Packing builds, so it happens in a copy: other tests are using this checkout's build.
const source = join(folder, 'source')
for (const file of (
  await must('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
).split('\0')) {
  if (file !== '' && existsSync(join(root, file))) cpSync(join(root, file), join(source, file))
}
await must('git', ['init', '--quiet'], source)
await must('git', ['add', '.'], source)
await must(
  'git',
  [
    '-c',
    'user.name=Test',
    '-c',
    'user.email=test@example.invalid',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '--quiet',
    '-m',
    'Copy'
  ],
  source
)
symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'))
const tarball = join(
  folder,
  (await must('npm', ['pack', '--silent', '--pack-destination', folder], source)).trim()
)

t.test('the tarball holds the build, the README and the licence, and nothing else', async t => {
  const files = (await must('tar', ['-tzf', tarball]))
    .trim()
    .split('\n')
    .map(file => file.replace('package/', ''))
  t.strictSame(files.filter(file => !/^dist\/[\w/-]+\.(js|d\.ts)$/.test(file)).sort(), [
    'LICENSE',
    'README.md',
    'package.json'
  ])
})

t.test('publint and attw find nothing', async t => {
  t.match(await run('npx', ['publint', 'run', '--strict', tarball]), {
    code: 0,
    stdout: /All good/
  })
  t.match(await run('npx', ['attw', tarball]), { code: 0 })
})

const versionOf = name =>
  `${name}@${JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8')).version}`
const companions = [
  'fastify',
  '@fastify/cookie',
  '@fastify/session',
  '@fastify/autoload',
  '@types/node'
].map(versionOf)

for (const [name, spec] of [
  ['tarball', tarball],
  ['git', `git+file://${source}`]
]) {
  t.test(`installed from ${name}`, async t => {
    const project = join(folder, name)
    cpSync(join(root, 'test/fixtures/consumer'), project, { recursive: true })
    cpSync(join(root, 'test/types'), join(project, 'types'), { recursive: true })
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }')
    await must(
      'npm',
      ['install', '--prefer-offline', '--no-audit', '--no-fund', spec, ...companions],
      project
    )

    for (const args of [
      ['import.mjs'],
      ['require.cjs'],
      ['autoload.mjs', 'esm'],
      ['autoload.mjs', 'cjs']
    ]) {
      t.strictSame(
        await run(process.execPath, args, project),
        { ...CLEAN, stdout: 'delivered\n' },
        args.join(' ')
      )
    }
    for (const resolution of [
      ['--module', 'nodenext'],
      ['--module', 'esnext', '--moduleResolution', 'bundler']
    ]) {
      for (const file of ['undeclared', 'declared']) {
        t.strictSame(
          await typeCheck([...resolution, `types/${file}.ts`], project),
          CLEAN,
          `${file} types under ${resolution.at(-1)}`
        )
      }
    }
    cpSync(join(project, 'types/declared.ts'), join(project, 'types/declared.cts'))
    t.strictSame(
      await typeCheck(['--module', 'nodenext', 'types/declared.cts'], project),
      CLEAN,
      'types in a CommonJS file'
    )
  })
}

t.test('the main path works on the lowest versions that the ranges allow', async t => {
  const { dependencies, peerDependencies } = JSON.parse(
    readFileSync(join(root, 'package.json'), 'utf8')
  )
  const lowest = Object.fromEntries(
    Object.entries({ ...dependencies, ...peerDependencies, fastify: '5.0.0' }).map(
      ([name, range]) => [name, range.match(/[\d.]+/)[0]]
    )
  )
  const project = join(folder, 'lowest')
  cpSync(join(root, 'test/fixtures/consumer'), project, { recursive: true })
  writeFileSync(
    join(project, 'package.json'),
    JSON.stringify({
      private: true,
      dependencies: { ...lowest, 'fastify-deferred': `file:${tarball}` }
    })
  )
  await must('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund'], project)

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
    t.strictSame(
      await run(process.execPath, ['import.mjs', ...sessions.split(' ')], project),
      { ...CLEAN, stdout: 'delivered\n' },
      sessions
    )
  }
})

/** A project with the package, these others and these files. */
async function projectWith(name, packages, files) {
  const project = join(folder, name)
  mkdirSync(project)
  for (const [file, text] of Object.entries({
    'package.json': '{ "private": true, "type": "module" }',
    ...files
  })) {
    writeFileSync(join(project, file), text)
  }
  await must(
    'npm',
    [
      'install',
      '--prefer-offline',
      '--no-audit',
      '--no-fund',
      tarball,
      versionOf('@fastify/cookie'),
      ...packages
    ],
    project
  )
  return project
}

async function expectMessage(t, args, project) {
  const server = await launchNode(args, { MESSAGE_SECRET: 's'.repeat(32) }, project)
  t.teardown(() => server.stop())
  const browser = new Browser(server.origin)
  const { location } = await browser.go('/books', undefined, { method: 'POST' })
  t.strictSame(
    [await browser.json(location), await browser.json(location)],
    [[{ level: 'success', text: 'Saved' }], []]
  )
}

t.test("the recipe for NestJS, with no Fastify but Nest's own", async t => {
  const main = `${codeUnder('NestJS')[0]}\nawait app.listen(0, '127.0.0.1')\nconsole.log(await app.getUrl())`
  const project = await projectWith(
    'nest',
    [
      '@nestjs/common@12',
      '@nestjs/core@12',
      '@nestjs/platform-fastify@12',
      'reflect-metadata',
      'rxjs',
      versionOf('@types/node')
    ],
    { 'main.ts': main }
  )
  t.equal(
    (await must('npm', ['ls', '--all', '--parseable', 'fastify'], project)).trim().split('\n')
      .length,
    1
  )
  t.strictSame(
    await typeCheck(
      [
        '--noEmit',
        'false',
        '--module',
        'nodenext',
        '--experimentalDecorators',
        '--skipLibCheck',
        'main.ts'
      ],
      project
    ),
    CLEAN
  )
  await expectMessage(t, ['main.js'], project)
})

t.test('the recipe for fastify-cli', async t => {
  const project = await projectWith('cli', ['fastify-cli@8', versionOf('fastify')], {
    'app.js': codeUnder('fastify-cli')[0]
  })
  await expectMessage(
    t,
    [
      'node_modules/fastify-cli/cli.js',
      'start',
      '--address',
      '127.0.0.1',
      '--port',
      '0',
      '--log-level',
      'info',
      'app.js'
    ],
    project
  )
})

t.test('Jest loads the package as the page on testing says', async t => {
  const test = `
    const { openTab } = require('fastify-deferred/testing')
    test('a message arrives', async () => {
      const app = require('fastify')()
      await app.register(require('@fastify/cookie')).register(require('fastify-deferred'), { secret: 's'.repeat(32) })
      app.get('/', (request, reply) => reply.deferred('a', 1).redirect('/next')).get('/next', () => 'page')
      expect((await openTab(app).inject('/')).deferred).toEqual({ a: 1 })
      await app.close()
    })`
  const project = await projectWith('jest', ['jest@30', versionOf('fastify')], {
    'a.test.cjs': test
  })
  const node = join((await must('.ci/install-node', ['24', join(folder, 'node')])).trim(), 'node')
  t.match(
    await run(node, ['--experimental-vm-modules', 'node_modules/jest/bin/jest.js'], project),
    { code: 0, stderr: /1 passed/ }
  )
})
