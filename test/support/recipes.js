import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './run.js'

/** The code blocks under a heading of the manual. */
export function codeUnder(heading, page = 'docs/recipes.md') {
  const section = readFileSync(join(root, page), 'utf8')
    .split(/^#+ /m)
    .find(text => text.startsWith(`${heading}\n`))
  if (section === undefined) throw new Error(`${page} has no heading "${heading}"`)
  return Array.from(section.matchAll(/^```\w+\n(.*?)^```/gms), ([, code]) => code)
}

/** Runs a block as a module would, with `scope` as its variables. Gives the value of the expression `result`. */
export function runCode(code, scope, result = 'undefined') {
  const body = code
    .replace(/^import (\{.*\}) from (.*)$/gm, 'const $1 = await load($2)')
    .replace(/^import (\w+) from (.*)$/gm, 'const { default: $1 } = await load($2)')
    .replaceAll('import.meta.resolve', 'resolve')
  const all = { ...scope, load: name => import(name), resolve: name => import.meta.resolve(name) }
  const AsyncFunction = (async () => {}).constructor
  return new AsyncFunction(...Object.keys(all), `${body}\nreturn ${result}`)(...Object.values(all))
}
