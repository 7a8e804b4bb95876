import { readFileSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { root } from '../support/run.js'

// For each part of lib, the other parts that it may import. The entry points may import any.
const PARTS = {
  tab: ['core', 'host', 'base'],
  features: ['core', 'host', 'base'],
  compat: ['core', 'host', 'base'],
  core: ['host', 'base'],
  host: ['base'],
  base: []
}

// A folder of the core may import only the folders that follow it here.
const CORE_FOLDERS = ['engine', 'transport', 'storage', 'session', 'client', 'http', 'batch']

const lib = join(root, 'lib')
const files = readdirSync(lib, { recursive: true }).filter(file => file.endsWith('.ts'))

function importsOf(file) {
  const source = readFileSync(join(lib, file), 'utf8')
  return Array.from(source.matchAll(/from '(\.[^']+)\.js'/g), ([, path]) =>
    join(dirname(file), `${path}.ts`)
  )
}

const imports = files.flatMap(file => importsOf(file).map(imported => ({ file, imported })))
const partOf = file => file.split('/')[0]
const isInPart = file => Object.hasOwn(PARTS, partOf(file))

t.test('every file is an entry point or lies in a part', async t => {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  const entryPoints = Object.values(exports).flatMap(
    ({ default: path }) => path?.replace(/^.*\/(.*)\.js$/, '$1.ts') ?? []
  )
  t.strictSame(files.filter(file => !isInPart(file)).sort(), entryPoints.sort())
})

t.test('a part imports only the parts below it', async t => {
  const isAllowed = ({ file, imported }) => {
    if (!isInPart(file)) return isInPart(imported)
    return partOf(imported) === partOf(file) || PARTS[partOf(file)].includes(partOf(imported))
  }
  t.strictSame(
    imports.filter(each => !isAllowed(each)),
    []
  )
})

t.test('imports within the core point down', async t => {
  const depthOf = file => CORE_FOLDERS.indexOf(file.split('/')[1])
  const inCore = imports.filter(
    ({ file, imported }) => partOf(file) === 'core' && partOf(imported) === 'core'
  )
  t.strictSame(
    files.filter(file => partOf(file) === 'core' && depthOf(file) === -1),
    [],
    'every folder has a place'
  )
  t.strictSame(
    inCore.filter(({ file, imported }) => depthOf(imported) < depthOf(file)),
    []
  )
})

t.test('no imports form a circle', async t => {
  // Files that import nothing that is left are taken away until only circles remain.
  let left = files
  let sizeBefore
  do {
    sizeBefore = left.length
    left = left.filter(file => importsOf(file).some(other => left.includes(other)))
  } while (left.length < sizeBefore)
  t.strictSame(left, [])
})
