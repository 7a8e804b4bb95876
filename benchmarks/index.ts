// Prints Markdown tables, with progress on stderr. Arguments pick tables by a word of their title.
import { cpus } from 'node:os'
import { startRedis } from '../test/support/servers.js'
import { CROWDS, delivery, storeCalls } from './counts.js'
import { compareCpu, type Entry, type Plan } from './cpu.js'
import { flowRows } from './flows.js'
import { formRows } from './forms.js'
import { countInstructions } from './instructions.js'
import type { Setup } from './server.js'
import { waitingTime } from './waiting.js'
import { bareCycle, formCycle, idle, leaveUnread } from './work.js'

type Contestant = Omit<Entry, 'sessions'>
type Rows = string[][]

interface Sessions {
  name: string
  setup: Pick<Setup, 'sessions' | 'rolling'>
}

const FLASH: Contestant = { name: '@fastify/flash', plugin: '@fastify/flash' }
const OURS: Contestant = { name: 'fastify-deferred', plugin: 'fastify-deferred' }
const OUR_FLASH: Contestant = { name: 'fastify-deferred/flash', plugin: 'fastify-deferred/flash' }
const IN_COOKIES: Contestant = {
  ...OURS,
  name: `${OURS.name}, storage: 'cookie'`,
  storage: 'cookie'
}

const redis = await startRedis()
const redisUrl = redis.url as Setup['sessions']

const BUILT_IN: Sessions = { name: 'the built-in store', setup: { sessions: 'memory' } }
const SECURE: Sessions = { name: '@fastify/secure-session', setup: { sessions: 'cookie' } }
const NO_SESSIONS: Sessions = { name: 'none', setup: { sessions: 'none' } }
const REDIS: Sessions = { name: 'Redis', setup: { sessions: redisUrl } }
const REDIS_NOT_ROLLING: Sessions = {
  name: 'Redis with rolling: false',
  setup: { sessions: redisUrl, rolling: false }
}

try {
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model.trim()}`)
  await deliveryTables()
  await idleTables()
  await messageTables()
  await instructionTable()
  await redisTables()
  await table('The worst forms', ['Form', '100 kB, ms', '1 MB, ms'], () =>
    formRows([100_000, 1_000_000], tick)
  )
} finally {
  await redis.stop()
}

async function deliveryTables(): Promise<void> {
  const sites = [
    { sessions: BUILT_IN, processes: 1, contestants: [FLASH, OURS] },
    { sessions: REDIS, processes: 3, contestants: [FLASH, OURS, OUR_FLASH] },
    { sessions: SECURE, processes: 3, contestants: [FLASH, OURS, IN_COOKIES] },
    { sessions: NO_SESSIONS, processes: 3, contestants: [IN_COOKIES] }
  ]
  const tabColumns = ['Sessions', 'Processes', 'Plugin', ...CROWDS.map(({ name }) => name)]
  await table('Delivery to busy tabs', tabColumns, async () => {
    const rows: Rows = []
    for (const { sessions, processes, contestants } of sites) {
      for (const entry of on(sessions, contestants)) {
        const shares = await delivery(entry, processes)
        rows.push([sessions.name, String(processes), entry.name, ...shares])
        tick()
      }
    }
    return rows
  })

  const pluginColumns = [FLASH, OUR_FLASH].flatMap(({ name }) => [name, 'Disturbed'])
  await table('Delivery in browsers', ['Browser', 'Site', 'Flows', ...pluginColumns], () =>
    flowRows([FLASH.plugin, OUR_FLASH.plugin], text => process.stderr.write(text))
  )
}

async function idleTables(): Promise<void> {
  const alone: Contestant = { name: 'The session plugin alone', plugin: 'none' }
  const again = { ...alone, name: 'The same again, to show the noise' }
  const plan = { work: idle, turns: 240, starts: 4, rounds: 2 }
  for (const sessions of [BUILT_IN, SECURE]) {
    await cpuTable(`No message, on ${sessions.name}`, on(sessions, [alone, again, OURS]), plan)
  }
}

async function messageTables(): Promise<void> {
  const plan = { work: bareCycle, turns: 120, starts: 2, rounds: 3 }
  const withUnread = { ...OURS, name: 'The same, with 32 batches unread', arrive: leaveUnread(32) }
  const tables = [
    { sessions: REDIS_NOT_ROLLING, contestants: [FLASH, IN_COOKIES] },
    { sessions: SECURE, contestants: [FLASH, OURS, OUR_FLASH, IN_COOKIES] },
    { sessions: REDIS, contestants: [FLASH, OURS, IN_COOKIES] },
    { sessions: BUILT_IN, contestants: [FLASH, OURS, withUnread] }
  ]
  for (const { sessions, contestants } of tables) {
    await cpuTable(`A message on ${sessions.name}`, on(sessions, contestants), plan)
  }

  const withTemplates = on(REDIS, [FLASH, OURS]).map(entry => ({ ...entry, view: true }))
  await cpuTable('A form and a page on Redis', withTemplates, { ...plan, work: formCycle })
}

async function instructionTable(): Promise<void> {
  const setUps = [
    { sessions: REDIS_NOT_ROLLING, ours: IN_COOKIES },
    { sessions: SECURE, ours: IN_COOKIES },
    { sessions: REDIS, ours: OURS }
  ]
  const columns = ['Sessions', 'Plugin', 'Instructions', FLASH.name, 'Ratio']
  const inThousands = (count: number): string =>
    (Math.round(count / 1000) * 1000).toLocaleString('en')

  await table('Instructions for a message', columns, async () => {
    const rows: Rows = []
    for (const { sessions, ours } of setUps) {
      const [own, peers] = await Promise.all([
        countInstructions({ ...ours, ...sessions.setup }, bareCycle),
        countInstructions({ ...FLASH, ...sessions.setup }, bareCycle)
      ])
      const ratio = `${(own / peers).toFixed(2)}x`
      rows.push([sessions.name, ours.name, inThousands(own), inThousands(peers), ratio])
      tick()
    }
    return rows
  })
}

async function redisTables(): Promise<void> {
  async function rowsOf(measure: (entry: Entry) => Promise<string[]>): Promise<Rows> {
    const rows: Rows = []
    for (const sessions of [REDIS, REDIS_NOT_ROLLING]) {
      for (const entry of on(sessions, [FLASH, OURS, IN_COOKIES])) {
        rows.push([entry.name, String(entry.rolling ?? true), ...(await measure(entry))])
        tick()
      }
    }
    return rows
  }

  await table('Store calls on Redis', ['', 'rolling', 'No message', 'Set', 'Show'], () =>
    rowsOf(storeCalls)
  )
  await table('Waiting with Redis 1 ms away', ['', 'rolling', 'Wait, ms'], () =>
    rowsOf(async entry => [(await waitingTime(entry)).toFixed(1)])
  )
}

function on(sessions: Sessions, contestants: Contestant[]): Entry[] {
  return contestants.map(contestant => ({ ...contestant, ...sessions.setup }))
}

function cpuTable(title: string, entries: Entry[], plan: Plan): Promise<void> {
  const columns = ['', 'CPU, µs', 'Ratio to the first row']
  return table(title, columns, () => compareCpu(entries, plan, tick))
}

/** Measures and prints one table, unless the command's arguments leave it out. */
async function table(
  title: string,
  columns: string[],
  measure: () => Promise<Rows>
): Promise<void> {
  const words = process.argv.slice(2)
  if (words.length > 0 && !words.some(word => title.includes(word))) return

  process.stderr.write(`${title} `)
  const rows = await measure()
  process.stderr.write('\n')
  console.log(`\n### ${title}\n`)
  for (const row of [columns, columns.map(() => '---'), ...rows]) {
    console.log(`| ${row.join(' | ')} |`)
  }
}

function tick(): void {
  process.stderr.write('.')
}
