import { Contender, type Work } from './contender.js'
import type { Setup } from './server.js'

export interface Entry extends Setup {
  name: string
  sessions?: number
  /** Each visitor's first turn, which is not measured. */
  arrive?: Work
}

// Two processes of the same code settle a few percent apart, so each contender is started several times.
const STARTS = 4
const ROUNDS = 10
const WARM_UP_ROUNDS = 5

/** Server CPU time per turn for each entry, and its ratio to the first entry's in the same round. */
export async function compareCpu (entries: Entry[], work: Work, turns: number, progress: () => void): Promise<string[][]> {
  const samples = entries.map((): number[] => [])
  for (let start = 0; start < STARTS; start++) {
    const contenders = await Promise.all(entries.map(entry => Contender.start(entry)))
    for (const [index, { sessions, arrive }] of entries.entries()) await contenders[index]!.addVisitors(sessions, arrive)

    for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
      const order = Array.from(contenders.entries())
      for (const [index, contender] of round % 2 === 0 ? order : order.reverse()) {
        const before = await contender.read()
        await contender.run(turns, work)
        const after = await contender.read()
        if (round >= 0) samples[index]!.push((after.cpuMicroseconds - before.cpuMicroseconds) / turns)
      }
    }
    await Promise.all(contenders.map(contender => contender.stop()))
    progress()
  }

  return samples.map((times, index) => {
    const ratios = times.map((time, round) => time / samples[0]![round]!)
    const [low, median, high] = [0.25, 0.5, 0.75].map(share => quantile(ratios, share).toFixed(2))
    return [entries[index]!.name, quantile(times, 0.5).toFixed(0), index === 0 ? '' : `${median}x (${low}–${high})`]
  })
}

function quantile (values: number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b)
  const position = (sorted.length - 1) * share
  return (sorted[Math.floor(position)]! + sorted[Math.ceil(position)]!) / 2
}
