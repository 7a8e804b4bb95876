import assert from 'node:assert/strict'
import { fork, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { Browser } from '../test/support/browser.js'
import type { Reading, Setup } from './server.js'

const CONNECTIONS = 8

/** One visitor's turn. It checks the answers, so a fast wrong one cannot win. */
export type Work = (browser: Browser, n: number) => Promise<unknown>

export const post = (browser: Browser, url: string): Promise<{ location: string }> => browser.go(url, undefined, { method: 'POST' } as object)

export const idle: Work = async browser => assert.match((await browser.go('/idle')).body, /Books/)

export const cycle: Work = async (browser, n) => {
  const { location } = await post(browser, `/save/message-${n}`)
  assert.deepEqual(await browser.json(location), [`message-${n}`])
}

/** A server process, and the visitors who have sessions on it. */
export class Contender {
  readonly origin: string
  readonly #child: ChildProcess
  #visitors: Browser[] = []
  #turn = 0

  private constructor (child: ChildProcess, origin: string) {
    this.#child = child
    this.origin = origin
  }

  static async start (setup: Setup): Promise<Contender> {
    const child = fork(join(import.meta.dirname, 'server.ts'), [JSON.stringify(setup)], { execArgv: ['--import', 'tsx', '--expose-gc'] })
    return new Contender(child, (await once(child, 'message'))[0])
  }

  async addVisitors (count = CONNECTIONS, arrive: Work = idle): Promise<void> {
    this.#visitors = Array.from({ length: count }, () => new Browser(this.origin))
    await this.run(count, arrive)
  }

  /** Spreads `count` turns over the visitors. Each visitor stays on one connection, so its requests never overlap. */
  async run (count: number, work: Work): Promise<void> {
    const first = this.#turn
    this.#turn += count
    await Promise.all(Array.from({ length: CONNECTIONS }, async (_, connection) => {
      for (let n = first + connection; n < this.#turn; n += CONNECTIONS) await work(this.#visitors[n % this.#visitors.length]!, n)
    }))
  }

  async read (collect = false): Promise<Reading> {
    this.#child.send({ collect })
    return (await once(this.#child, 'message'))[0]
  }

  async stop (): Promise<void> {
    this.#child.kill()
    await once(this.#child, 'exit')
  }
}
