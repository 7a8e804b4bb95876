import t from 'tap'
import { CLEAN, typeCheck } from '../support/run.js'

// Declarations merge across a whole program, so each file is a program of its own. Checking the
// declarations themselves is slow, so only the program that is about them does it.
const flagsByProgram = {
  undeclared: ['--skipLibCheck'],
  declared: ['--skipLibCheck'],
  'own-messages': ['--skipLibCheck'],
  'beside-flash': ['--skipLibCheck', 'false'],
  forms: ['--skipLibCheck', '--exactOptionalPropertyTypes', '--noUncheckedIndexedAccess']
}

async function check([name, flags]) {
  const result = await typeCheck([`test/types/${name}.ts`, '--module', 'nodenext', ...flags])
  return { name, result }
}

for (const { name, result } of await Promise.all(Object.entries(flagsByProgram).map(check))) {
  t.strictSame(result, CLEAN, name)
}
