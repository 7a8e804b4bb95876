import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { root } from './run.js'

/**
 * Loads a copy of an installed package, as a later release might be. `edits` has, for some of the
 * package's files, the text to replace and its replacement.
 */
export function editedCopy(t, name, edits) {
  const folder = join(t.testdir(), 'package')
  cpSync(join(root, 'node_modules', name), folder, { recursive: true })
  for (const [file, [text, replacement]] of Object.entries(edits)) {
    const source = readFileSync(join(folder, file), 'utf8')
    if (!source.includes(text)) throw new Error(`${name}/${file} no longer has ${text}`)
    writeFileSync(join(folder, file), source.replaceAll(text, replacement))
  }
  return createRequire(import.meta.url)(folder)
}
