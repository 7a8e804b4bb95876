import { fork, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { Connection, type Visitor } from './connection.js'
import type { Reading, Setup } from './server.js'
import { signIn, type Work } from './work.js'

const CONNECTIONS = 8

/** A server process, and the visitors who have sessions on it. */
export class Contender {
  readonly origin: string
  readonly #child: ChildProcess
  readonly #connections: Connection[]
  #visitors: Visitor[] = []
  #turn = 0

  private constructor(child: ChildProcess, origin: string) {
    this.#child = child
    this.origin = origin
    this.#connections = Array.from({ length: CONNECTIONS }, () => new Connection(origin))
  }

  static async start(setup: Setup): Promise<Contender> {
    const child = fork(join(import.meta.dirname, 'server.ts'), [JSON.stringify(setup)], {
      execArgv: ['--import', 'tsx']
    })
    return new Contender(child, (await once(child, 'message'))[0])
  }

  get pid(): number {
    return this.#child.pid!
  }

  async addVisitors(arrive?: Work): Promise<void> {
    this.#visitors = Array.from({ length: CONNECTIONS }, () => new Map())
    await this.run(CONNECTIONS, signIn)
    if (arrive) await this.run(CONNECTIONS, arrive)
  }

  /** Spreads `count` turns over the visitors. Each visitor stays on one connection, so its requests never overlap. */
  async run(count: number, work: Work): Promise<void> {
    const first = this.#turn
    this.#turn += count
    await Promise.all(
      this.#connections.map(async (connection, offset) => {
        for (let n = first + offset; n < this.#turn; n += CONNECTIONS) {
          await work(connection, this.#visitors[n % this.#visitors.length]!, n)
        }
      })
    )
  }

  async read(): Promise<Reading> {
    this.#child.send('read')
    return (await once(this.#child, 'message'))[0]
  }

  async stop(): Promise<void> {
    for (const connection of this.#connections) connection.close()
    this.#child.kill()
    await once(this.#child, 'exit')
  }
}
