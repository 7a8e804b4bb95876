import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { CLEAN, root, run, typeCheck } from '../support/run.js'
import { removeFolder, scratchFolder } from '../support/servers.js'

const folder = scratchFolder()
t.teardown(() => removeFolder(folder))

async function must (program, args, cwd) {
  const { code, stdout, stderr } = await run(program, args, cwd)
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stdout}${stderr}`)
  return stdout
}

// Packing builds, so it happens in a copy: other tests are using this checkout's build.
const source = join(folder, 'source')
for (const file of (await must('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])).split('\0')) {
  if (file !== '' && existsSync(join(root, file))) cpSync(join(root, file), join(source, file))
}
await must('git', ['init', '--quiet'], source)
await must('git', ['add', '.'], source)
await must('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false', 'commit', '--quiet', '-m', 'Copy'], source)
symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'))
const tarball = join(folder, (await must('npm', ['pack', '--silent', '--pack-destination', folder], source)).trim())

t.test('the tarball holds the build, the README and the licence, and nothing else', async t => {
  const files = (await must('tar', ['-tzf', tarball])).trim().split('\n').map(file => file.replace('package/', ''))
  t.strictSame(files.filter(file => !/^dist\/[\w/-]+\.(js|d\.ts)$/.test(file)).sort(), ['LICENSE', 'README.md', 'package.json'])
})

t.test('publint and attw find nothing', async t => {
  t.match(await run('npx', ['publint', 'run', '--strict', tarball]), { code: 0, stdout: /All good/ })
  t.match(await run('npx', ['attw', tarball]), { code: 0 })
})

const versionOf = name => `${name}@${JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8')).version}`
const companions = ['fastify', '@fastify/cookie', '@fastify/session', '@fastify/autoload', '@types/node'].map(versionOf)

for (const [name, spec] of [['tarball', tarball], ['git', `git+file://${source}`]]) {
  t.test(`installed from ${name}`, async t => {
    const project = join(folder, name)
    cpSync(join(root, 'test/fixtures/consumer'), project, { recursive: true })
    cpSync(join(root, 'test/types'), join(project, 'types'), { recursive: true })
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }')
    await must('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', spec, ...companions], project)

    for (const args of [['import.mjs'], ['require.cjs'], ['autoload.mjs', 'esm'], ['autoload.mjs', 'cjs']]) {
      t.strictSame(await run(process.execPath, args, project), { ...CLEAN, stdout: 'delivered\n' }, args.join(' '))
    }
    for (const resolution of [['--module', 'nodenext'], ['--module', 'esnext', '--moduleResolution', 'bundler']]) {
      for (const file of ['undeclared', 'declared']) {
        t.strictSame(await typeCheck([...resolution, `types/${file}.ts`], project), CLEAN, `${file} types under ${resolution.at(-1)}`)
      }
    }
    cpSync(join(project, 'types/declared.ts'), join(project, 'types/declared.cts'))
    t.strictSame(await typeCheck(['--module', 'nodenext', 'types/declared.cts'], project), CLEAN, 'types in a CommonJS file')
  })
}

t.test('the main path works on the lowest versions that the ranges allow', async t => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  const lowest = Object.fromEntries(Object.entries({ ...dependencies, ...peerDependencies }).map(([name, range]) => [name, range.match(/[\d.]+/)[0]]))
  const project = join(folder, 'lowest')
  cpSync(join(root, 'test/fixtures/consumer'), project, { recursive: true })
  writeFileSync(join(project, 'package.json'), JSON.stringify({ private: true, dependencies: { ...lowest, 'fastify-deferred': `file:${tarball}` } }))
  await must('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund'], project)

  t.notOk(existsSync(join(project, 'node_modules/fastify-deferred/node_modules')), 'the package has no newer copies of its own')
  for (const sessions of ['session', 'session session-store', 'secure-session', 'secure-session cookie', 'session cookie']) {
    t.strictSame(await run(process.execPath, ['import.mjs', ...sessions.split(' ')], project), { ...CLEAN, stdout: 'delivered\n' }, sessions)
  }
})
