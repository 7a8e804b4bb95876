import { execFileSync } from 'node:child_process'
import { Contender } from './contender.js'
import { quantile } from './quantile.js'
import type { Setup } from './server.js'
import type { Work } from './work.js'

export interface Entry extends Setup {
  name: string
  /** A turn of each visitor after signing in, which is not measured. */
  arrive?: Work
}

export interface Plan {
  work: Work
  /** Turns in a slice, the time that one contender runs before the next has its go. */
  turns: number
  /**
   * Two processes of the same code settle a few percent apart, so each contender is started several
   * times.
   */
  starts: number
  /** Samples from each start. */
  rounds: number
}

// V8 is still compiling after 5,000 turns, and that counts as the process's CPU time.
const WARM_UP_SLICES = 50
// Short slices share the machine's drift out evenly. Long rounds keep garbage collection in every
// sample.
const SLICES_PER_ROUND = 12

/**
 * Server CPU time per turn for each entry, and its ratio to the first entry's in the same round.
 */
export async function compareCpu(
  entries: Entry[],
  { work, turns, starts, rounds }: Plan,
  progress: () => void
): Promise<string[][]> {
  const samples = entries.map((): number[] => [])
  for (let start = 0; start < starts; start++) {
    const contenders = await Promise.all(entries.map(entry => Contender.start(entry)))
    await Promise.all(
      contenders.map(async (contender, index) => {
        await contender.addVisitors(entries[index]!.arrive)
        await contender.run(WARM_UP_SLICES * turns, work)
      })
    )

    const ownCores = coresOf(process.pid)
    // On a virtual machine, waking a process on another core takes a time that swings by more than
    // the plugins differ.
    for (const { pid } of [process, ...contenders]) confine(pid, ownCores.split(/[,-]/).at(-1)!)
    for (let round = 0; round < rounds; round++) {
      const before = await Promise.all(contenders.map(contender => contender.read()))
      for (let slice = 0; slice < SLICES_PER_ROUND; slice++) {
        // Always in one order: a contender that ran twice in a row would find the processor's
        // caches warm.
        for (const contender of contenders) await contender.run(turns, work)
      }
      for (const [index, contender] of contenders.entries()) {
        const used = (await contender.read()).cpuMicroseconds - before[index]!.cpuMicroseconds
        samples[index]!.push(used / (SLICES_PER_ROUND * turns))
      }
    }
    confine(process.pid, ownCores)
    await Promise.all(contenders.map(contender => contender.stop()))
    progress()
  }

  return samples.map((times, index) => {
    const ratios = times.map((time, round) => time / samples[0]![round]!)
    const [low, median, high] = [0.25, 0.5, 0.75].map(share => quantile(ratios, share).toFixed(2))
    return [
      entries[index]!.name,
      quantile(times, 0.5).toFixed(0),
      index === 0 ? '' : `${median}x (${low}–${high})`
    ]
  })
}

function coresOf(pid: number): string {
  return execFileSync('taskset', ['--cpu-list', '--pid', String(pid)], { encoding: 'utf8' })
    .trim()
    .split(' ')
    .at(-1)!
}

function confine(pid: number, cores: string): void {
  execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', cores, String(pid)])
}
