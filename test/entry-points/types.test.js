import t from 'tap'
import { CLEAN, typeCheck } from '../support/run.js'

// Declarations merge across a whole program, so each file is a program of its own.
const names = ['undeclared', 'declared', 'own-messages', 'beside-flash']
// Checking the declarations themselves is slow, so only the program that is about them does it.
const results = await Promise.all(
  names.map(name =>
    typeCheck([
      '--module',
      'nodenext',
      '--skipLibCheck',
      String(name !== 'beside-flash'),
      `test/types/${name}.ts`
    ])
  )
)
for (const [index, name] of names.entries()) t.strictSame(results[index], CLEAN, name)
