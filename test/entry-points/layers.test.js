import { readFileSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { root } from '../support/run.js'

// Top first, as in docs/design.md. '.' holds the entry points.
const LAYERS = ['.', 'tab', 'messages', 'form', 'notes', 'engine', 'transport', 'storage', 'session', 'http', 'batch', 'base']

const lib = join(root, 'lib')
const files = readdirSync(lib, { recursive: true }).filter(file => file.endsWith('.ts'))
const importsOf = file => Array.from(readFileSync(join(lib, file), 'utf8').matchAll(/from '(\.[^']+)\.js'/g), ([, path]) => join(dirname(file), `${path}.ts`))
const depthOf = file => LAYERS.indexOf(dirname(file))

const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const entryPoints = Object.values(exports).flatMap(({ default: path }) => path?.replace(/^.*\/(.*)\.js$/, '$1.ts') ?? [])
t.strictSame(files.filter(file => depthOf(file) <= 0).sort(), entryPoints.sort(), 'only entry points lie at the top, and every folder is a layer')

t.strictSame(files.flatMap(file => importsOf(file).filter(other => depthOf(other) < Math.max(depthOf(file), 1)).map(other => `${file} imports ${other}`)), [], 'imports point down')

let left = files
for (let size; size !== left.length;) {
  size = left.length
  left = left.filter(file => importsOf(file).some(other => left.includes(other)))
}
t.strictSame(left, [], 'no imports form a circle')
