// Prints Markdown tables, with progress on stderr. Arguments pick tables by a word of their title.
import { cpus } from 'node:os'
import { startRedis } from '../test/support/servers.js'
import { CROWDS, delivery, storeCalls } from './counts.js'
import { compareCpu, type Entry, type Plan } from './cpu.js'
import { flowRows } from './flows.js'
import { formRows } from './forms.js'
import type { Setup } from './server.js'
import { bareCycle, formCycle, idle, leaveUnread } from './work.js'

type Contestant = Omit<Entry, 'sessions'>

const FLASH: Contestant = { name: '@fastify/flash', plugin: '@fastify/flash' }
const OURS: Contestant = { name: 'fastify-deferred', plugin: 'fastify-deferred' }
const OUR_FLASH: Contestant = { name: 'fastify-deferred/flash', plugin: 'fastify-deferred/flash' }
const IN_COOKIES: Contestant = {
  name: "fastify-deferred, storage: 'cookie'",
  plugin: 'fastify-deferred',
  storage: 'cookie'
}

async function table(
  title: string,
  head: string[],
  measure: () => Promise<string[][]>
): Promise<void> {
  const words = process.argv.slice(2)
  if (words.length > 0 && !words.some(word => title.includes(word))) return
  process.stderr.write(`${title} `)
  const rows = await measure()
  process.stderr.write('\n')
  console.log(`\n### ${title}\n`)
  for (const row of [head, head.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`)
}

function tick(): void {
  process.stderr.write('.')
}

function cpuTable(title: string, entries: Entry[], plan: Plan): Promise<void> {
  return table(title, ['', 'CPU, µs', 'Ratio to the first row'], () =>
    compareCpu(entries, plan, tick)
  )
}

async function rowsFor<Item>(
  items: Item[],
  measure: (item: Item) => Promise<string[]>
): Promise<string[][]> {
  const rows: string[][] = []
  for (const item of items) {
    rows.push(await measure(item))
    tick()
  }
  return rows
}

const server = await startRedis()
const SESSIONS = {
  'the built-in store': 'memory',
  Redis: server.url,
  '@fastify/secure-session': 'cookie',
  none: 'none'
} as Record<string, Setup['sessions']>
const on = (sessions: string, contestants: Contestant[], view = false): Entry[] =>
  contestants.map(each => ({ ...each, sessions: SESSIONS[sessions]!, view }))

try {
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]!.model.trim()}`)

  const sites: Array<[string, number, Contestant[]]> = [
    ['the built-in store', 1, [FLASH, OURS]],
    ['Redis', 3, [FLASH, OURS, OUR_FLASH]],
    ['@fastify/secure-session', 3, [FLASH, OURS, IN_COOKIES]],
    ['none', 3, [IN_COOKIES]]
  ]
  await table(
    'Delivery to busy tabs',
    ['Sessions', 'Processes', 'Plugin', ...CROWDS.map(({ name }) => name)],
    () =>
      rowsFor(
        sites.flatMap(([sessions, processes, contestants]) =>
          on(sessions, contestants).map(entry => ({ sessions, processes, entry }))
        ),
        async ({ sessions, processes, entry }) => [
          sessions,
          String(processes),
          entry.name,
          ...(await delivery(entry, processes))
        ]
      )
  )

  const head = [
    'Browser',
    'Site',
    'Flows',
    ...[FLASH, OUR_FLASH].flatMap(({ name }) => [name, 'Disturbed'])
  ]
  await table('Delivery in browsers', head, () =>
    flowRows([FLASH.plugin, OUR_FLASH.plugin], text => process.stderr.write(text))
  )

  const alone: Contestant = { name: 'The session plugin alone', plugin: 'none' }
  for (const sessions of ['the built-in store', '@fastify/secure-session']) {
    await cpuTable(
      `No message, on ${sessions}`,
      on(sessions, [alone, { ...alone, name: 'The same again, to show the noise' }, OURS]),
      { work: idle, turns: 240, starts: 4, rounds: 2 }
    )
  }

  const plan = { work: bareCycle, turns: 120, starts: 2, rounds: 3 }
  await cpuTable(
    'A message on @fastify/secure-session',
    on('@fastify/secure-session', [FLASH, OURS, OUR_FLASH, IN_COOKIES]),
    plan
  )
  await cpuTable('A message on Redis', on('Redis', [FLASH, OURS, IN_COOKIES]), plan)
  await cpuTable(
    'A message on the built-in store',
    on('the built-in store', [
      FLASH,
      OURS,
      { ...OURS, name: 'The same, with 32 batches unread', arrive: leaveUnread(32) }
    ]),
    plan
  )
  await cpuTable('A form and a page on Redis', on('Redis', [FLASH, OURS], true), {
    ...plan,
    work: formCycle
  })

  await table('The worst forms', ['Form', '100 kB, ms', '1 MB, ms'], () =>
    formRows([100_000, 1_000_000], tick)
  )

  await table('Store calls on Redis', ['', 'rolling', 'No message', 'Set', 'Show'], () =>
    rowsFor(
      [true, false].flatMap(rolling =>
        on('Redis', [FLASH, OURS, IN_COOKIES]).map(entry => ({ ...entry, rolling }))
      ),
      async entry => [entry.name, String(entry.rolling), ...(await storeCalls(entry))]
    )
  )
} finally {
  await server.stop()
}
