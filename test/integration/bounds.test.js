import t from 'tap'
import { run } from '../support/run.js'

// The ceiling that docs/storage.md states.
const CEILING_MB = 40

const lengths = { small: 10, largest: 65_524 }

for (const [size, length] of Object.entries(lengths)) {
  for (const manySessions of [false, true]) {
    const from = manySessions ? 'many sessions' : 'one session'
    t.test(`100,000 unfollowed redirects with ${size} batches from ${from}`, async t => {
      const flood = JSON.stringify({ redirects: 100_000, manySessions, length })
      const args = ['--expose-gc', 'test/support/flood.js', flood]
      const { code, stdout, stderr } = await run(process.execPath, args)
      t.strictSame({ code, stderr }, { code: 0, stderr: '' })
      const { megabytes, batches, delivered } = JSON.parse(stdout)
      t.ok(megabytes < CEILING_MB, `the process grew by ${megabytes.toFixed(1)} MiB`)
      t.equal(batches, manySessions ? 1 : 32)
      t.ok(delivered, 'the latest message still arrives')
    })
  }
}
