import t from 'tap'
import { CLEAN, typeCheck } from '../support/run.js'

// Declarations merge across a whole program, so each file is a program of its own.
const names = ['undeclared', 'declared', 'own-messages', 'beside-flash']

function check(name) {
  // Checking the declarations themselves is slow, so only the program that is about them does it.
  const skipLibCheck = String(name !== 'beside-flash')
  return typeCheck([
    '--module',
    'nodenext',
    '--skipLibCheck',
    skipLibCheck,
    `test/types/${name}.ts`
  ])
}

const results = await Promise.all(names.map(check))
for (const [index, name] of names.entries()) t.strictSame(results[index], CLEAN, name)
