// How long a visitor waits when Redis is on another machine.
import { once } from 'node:events'
import { connect, createServer, type AddressInfo } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { Contender } from './contender.js'
import { quantile } from './quantile.js'
import type { Setup } from './server.js'
import { bareCycle } from './work.js'

const ROUND_TRIP_MS = 1
const WARM_UP_TURNS = 1000
const TIMED_TURNS = 500

/** The median milliseconds from a visitor's POST to the end of the page that shows its message. */
export async function waitingTime(setup: Setup): Promise<number> {
  const proxy = await startSlowProxy(Number(new URL(setup.sessions).port))
  const sessions = `redis://127.0.0.1:${proxy.port}` as const
  const contender = await Contender.start({ ...setup, sessions }, { visitors: 1 })
  await contender.addVisitors()
  await contender.run(WARM_UP_TURNS, bareCycle)

  const times: number[] = []
  for (let turn = 0; turn < TIMED_TURNS; turn++) {
    const start = performance.now()
    await contender.run(1, bareCycle)
    times.push(performance.now() - start)
  }
  await contender.stop()
  proxy.close()
  return quantile(times, 0.5)
}

/** Passes connections on to `port`, and holds back whatever is sent there for one round trip. */
async function startSlowProxy(port: number): Promise<{ port: number; close(): void }> {
  const server = createServer({ noDelay: true }, client => {
    const redis = connect({ port, host: '127.0.0.1', noDelay: true })
    redis.pipe(client)
    client.on('close', () => redis.destroy())
    client.on('data', async chunk => {
      await sleepExactly(ROUND_TRIP_MS)
      redis.write(chunk)
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { port: (server.address() as AddressInfo).port, close: () => server.close() }
}

/** A timer can be late by a whole millisecond, so this keeps looking at the clock instead. */
async function sleepExactly(ms: number): Promise<void> {
  const end = performance.now() + ms
  while (performance.now() < end) await setImmediate()
}
