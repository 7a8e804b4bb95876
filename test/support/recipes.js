// Reads code out of the manual, so that the tests run what a reader would copy.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './run.js'

const AsyncFunction = (async () => {}).constructor

/** `page` is `'README'`, or the name of a page in docs without its extension. */
export function textOfPage(page) {
  const path = page === 'README' ? 'README.md' : `docs/${page}.md`
  return readFileSync(join(root, path), 'utf8')
}

/** The code blocks under a heading of the manual. */
export function codeUnder(heading, page) {
  const sections = textOfPage(page).split(/^#+ /m)
  const section = sections.find(text => text.startsWith(`${heading}\n`))
  if (section === undefined) throw new Error(`The page ${page} has no heading "${heading}"`)
  return Array.from(section.matchAll(/^```\w+\n(.*?)^```/gms), ([, code]) => code)
}

/**
 * Runs a block as a module would, with `scope` as its variables. Gives the value of the expression
 * `result`.
 */
export function runCode(code, scope, result = 'undefined') {
  const body = code
    .replace(/^import (\{.*\}) from (.*)$/gm, 'const $1 = await load($2)')
    .replace(/^import \* as (\w+) from (.*)$/gm, 'const $1 = await load($2)')
    .replace(/^import (\w+) from (.*)$/gm, 'const { default: $1 } = await load($2)')
    .replaceAll('import.meta.resolve', 'resolve')
    .replaceAll('import.meta.dirname', 'dirname')
  const all = { ...scope, load: name => import(name), resolve: name => import.meta.resolve(name) }
  // The inner block lets the code declare a name that `scope` has too.
  const run = new AsyncFunction(...Object.keys(all), `{\n${body}\nreturn ${result}\n}`)
  return run(...Object.values(all))
}

/**
 * The schemas that the forms guide gives for its kinds of input, as one object of properties for
 * Zod and one for JSON Schema.
 */
export async function schemasOfInputs(headings, z) {
  const zod = {}
  const json = {}
  for (const heading of headings) {
    const block = codeUnder(heading, 'forms').find(code => code.startsWith('// Zod'))
    const [forZod, forJson] = block.split('// JSON Schema')
    Object.assign(zod, await runCode('', { z }, `{${forZod}}`))
    Object.assign(json, await runCode('', {}, `{${forJson}}`))
  }
  return { zod, json }
}
