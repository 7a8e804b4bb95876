import t from 'tap'
import { run } from '../support/run.js'

// The ceiling that docs/storage.md states.
const CEILING_MB = 40

for (const [size, length] of [
  ['small', 10],
  ['largest', 65_524]
]) {
  for (const manySessions of [false, true]) {
    t.test(
      `100,000 unfollowed redirects with ${size} batches from ${manySessions ? 'many sessions' : 'one session'}`,
      async t => {
        const flood = JSON.stringify({ redirects: 100_000, manySessions, length })
        const { code, stdout, stderr } = await run(process.execPath, [
          '--expose-gc',
          'test/support/flood.js',
          flood
        ])
        t.strictSame([code, stderr], [0, ''])
        const { megabytes, batches, delivered } = JSON.parse(stdout)
        t.ok(megabytes < CEILING_MB, `the process grew by ${megabytes.toFixed(1)} MiB`)
        t.equal(batches, manySessions ? 1 : 32)
        t.ok(delivered, 'the latest message still arrives')
      }
    )
  }
}
