// Counts the server's instructions with valgrind's callgrind. Unlike CPU time, the count hardly
// depends on what else the machine is doing, so it can judge one small change. It leaves out the
// kernel and cache misses, and so gives other ratios than CPU time does.
import { execFile } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { buildSync } from 'esbuild'
import { findProgram, removeFolder, scratchFolder } from '../test/support/servers.js'
import { Contender, SERVER_SOURCE } from './contender.js'
import type { Setup } from './server.js'
import type { Work } from './work.js'

// Enough for V8 to have optimized everything that a turn runs.
const WARM_UP_TURNS = 6000
// Enough to include many collections of garbage.
const COUNTED_TURNS = 1000

/** The instructions that the server runs for one turn of `work`. */
export async function countInstructions(setup: Setup, work: Work): Promise<number> {
  const folder = scratchFolder()
  const output = join(folder, 'callgrind.out')
  // Compiling TypeScript under valgrind would take minutes. The result has to lie beside its source
  // in order to find the same packages.
  const file = join(import.meta.dirname, `${randomUUID()}.tmp.js`)
  buildSync({ entryPoints: [SERVER_SOURCE], outfile: file, format: 'esm' })

  try {
    const contender = await Contender.start(setup, {
      visitors: 1,
      file,
      fork: underCallgrind(output)
    })
    await contender.addVisitors()
    await contender.run(WARM_UP_TURNS, work)
    await setCounting(contender, 'on')
    await contender.run(COUNTED_TURNS, work)
    await setCounting(contender, 'off')
    await contender.stop()

    const [, total] = /^totals: (\d+)/m.exec(readFileSync(output, 'utf8')) ?? []
    return Number(total) / COUNTED_TURNS
  } finally {
    rmSync(file)
    removeFolder(folder)
  }
}

function underCallgrind(output: string): { execPath: string; execArgv: string[] } {
  const valgrindOptions = [
    '--quiet',
    '--tool=callgrind',
    '--instr-atstart=no',
    `--callgrind-out-file=${output}`
  ]
  // V8 does some work in other threads, or when a timer says so. Under valgrind that would happen
  // at other points in each run. These options also keep a full collection out of the counted
  // turns.
  const nodeOptions = [
    '--predictable',
    '--min-semi-space-size=16',
    '--max-semi-space-size=16',
    '--initial-old-space-size=1024'
  ]
  return {
    execPath: findProgram('valgrind', 'valgrind'),
    execArgv: [...valgrindOptions, process.execPath, ...nodeOptions]
  }
}

async function setCounting({ pid }: Contender, state: 'on' | 'off'): Promise<void> {
  await promisify(execFile)('callgrind_control', [`--instr=${state}`, String(pid)])
}
