import t from 'tap'
import { CLEAN, typeCheck } from '../support/run.js'

// Declarations merge across a whole program, so each file is a program of its own.
for (const name of ['undeclared', 'declared', 'beside-flash']) {
  t.strictSame(await typeCheck(['--module', 'nodenext', `test/types/${name}.ts`]), CLEAN, name)
}
