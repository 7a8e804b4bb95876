import { fork, type ChildProcess, type ForkOptions } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { Connection, type Visitor } from './connection.js'
import type { Reading, Setup } from './server.js'
import { signIn, type Work } from './work.js'

export const SERVER_SOURCE = join(import.meta.dirname, 'server.ts')

export interface Launch {
  /** How many visitors make requests at once. */
  visitors?: number
  /** The server's file, and how to run it. */
  file?: string
  fork?: ForkOptions
}

/** Each visitor has a connection of its own, so one visitor's requests never overlap. */
interface Seat {
  connection: Connection
  visitor: Visitor
}

/** A server process, and the visitors who have sessions on it. */
export class Contender {
  readonly origin: string
  readonly #child: ChildProcess
  readonly #seats: Seat[]
  #turn = 0

  private constructor(child: ChildProcess, origin: string, visitors: number) {
    this.#child = child
    this.origin = origin
    this.#seats = Array.from({ length: visitors }, () => ({
      connection: new Connection(origin),
      visitor: new Map()
    }))
  }

  static async start(setup: Setup, launch: Launch = {}): Promise<Contender> {
    const { visitors = 8, file = SERVER_SOURCE } = launch
    const options = launch.fork ?? { execArgv: ['--import', 'tsx'] }
    const child = fork(file, [JSON.stringify(setup)], options)
    const [origin] = await once(child, 'message')
    return new Contender(child, origin, visitors)
  }

  get pid(): number {
    return Number(this.#child.pid)
  }

  /** Signs the visitors in. `arrive` is a further turn for each of them. */
  async addVisitors(arrive?: Work): Promise<void> {
    await this.run(this.#seats.length, signIn)
    if (arrive !== undefined) await this.run(this.#seats.length, arrive)
  }

  /** Spreads `count` turns over the visitors. */
  async run(count: number, work: Work): Promise<void> {
    const first = this.#turn
    const end = first + count
    this.#turn = end
    const runs = this.#seats.map(async ({ connection, visitor }, offset) => {
      for (let turn = first + offset; turn < end; turn += this.#seats.length) {
        await work(connection, visitor, turn)
      }
    })
    await Promise.all(runs)
  }

  async read(): Promise<Reading> {
    this.#child.send('read')
    const [reading] = await once(this.#child, 'message')
    return reading
  }

  async stop(): Promise<void> {
    for (const { connection } of this.#seats) connection.close()
    // The server exits when its parent disconnects, which lets a profiler write its file.
    const exited = once(this.#child, 'exit')
    this.#child.disconnect()
    await exited
  }
}
