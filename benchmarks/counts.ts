import assert from 'node:assert/strict'
import { Browser } from '../test/support/browser.js'
import { runTabs } from '../test/support/tabs.js'
import { Contender } from './contender.js'
import type { Setup } from './server.js'

const MESSAGES = 1600

export const CROWDS = [
  { name: 'Two tabs', tabs: 2, poller: false },
  { name: 'Eight tabs and a poller', tabs: 8, poller: true }
]

/** For each crowd, the share of messages shown in the right tab, once. */
export async function delivery(setup: Setup, processes: number): Promise<string[]> {
  const contenders = await Promise.all(
    Array.from({ length: processes }, () => Contender.start(setup))
  )
  const shares: string[] = []
  for (const crowd of CROWDS) {
    const { right } = await runTabs(new Browser(...contenders.map(({ origin }) => origin)), {
      ...crowd,
      messages: MESSAGES
    })
    // Rounded down, so that 100% means every one.
    shares.push(`${Math.floor((1000 * right) / MESSAGES) / 10}%`)
  }
  await Promise.all(contenders.map(contender => contender.stop()))
  return shares
}

/** Store calls for a request without a message, one that sets, and one that shows. */
export async function storeCalls(setup: Setup): Promise<string[]> {
  const contender = await Contender.start(setup)
  const browser = new Browser(contender.origin)
  await browser.go('/sign-in', undefined, { method: 'POST' } as object)

  let location = ''
  const counts: string[] = []
  for (const step of [
    () => browser.go('/idle'),
    async () => {
      location = (await browser.go('/save/text', undefined, { method: 'POST' } as object)).location
    },
    async () => assert.deepEqual(await browser.json(location), ['text'])
  ]) {
    const before = await contender.read()
    await step()
    counts.push(String((await contender.read()).storeCalls - before.storeCalls))
  }
  await contender.stop()
  return counts
}
