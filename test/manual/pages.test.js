// The manual's pages are in order: their links work, and their reference is complete.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import * as errors from '../../dist/base/errors.js'
import { sharedRules } from '../../dist/core/engine/shared-options.js'
import { formRules } from '../../dist/features/form/form-options.js'
import { brokenLinks, pagesIn } from '../support/links.js'
import { textOfPage } from '../support/recipes.js'
import { root } from '../support/run.js'

t.test('every link leads to a file and a heading', async t => {
  t.strictSame(brokenLinks(root), [])
})

t.test('code examples stay within 100 columns', async t => {
  for (const page of pagesIn(root)) {
    const blocks = readFileSync(join(root, page), 'utf8').match(/^```.*?^```/gms) ?? []
    const longLines = blocks.flatMap(block => block.split('\n')).filter(line => line.length > 100)
    t.strictSame(longLines, [], page)
  }
})

t.test('the reference has each error code, shared option and option for forms', async t => {
  const codes = Object.values(errors).map(CodedError => new CodedError().code)
  const names = [...codes, ...Object.keys(sharedRules), ...Object.keys(formRules)]
  const reference = textOfPage('api')
  t.strictSame(
    names.filter(name => !reference.includes(`| \`${name}\` |`)),
    []
  )
})
