// Prints Markdown tables, with progress on stderr. Arguments pick tables by a word of their title.
import { cpus } from 'node:os'
import { startRedis } from '../test/support/servers.js'
import { CROWDS, delivery, heapPerSession, storeCalls } from './counts.js'
import { compareCpu, type Entry, type Plan } from './cpu.js'
import type { Setup } from './server.js'
import { bareCycle, formCycle, idle, leave } from './work.js'

const OURS = 'fastify-deferred'
const PLUGINS: Array<Setup['plugin']> = ['@fastify/flash', OURS, 'fastify-deferred/flash']

async function table (title: string, head: string[], measure: () => Promise<string[][]>): Promise<void> {
  const words = process.argv.slice(2)
  if (words.length > 0 && !words.some(word => title.includes(word))) return
  process.stderr.write(`${title} `)
  const rows = await measure()
  process.stderr.write('\n')
  console.log(`\n### ${title}\n`)
  for (const row of [head, head.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`)
}

function tick (): void {
  process.stderr.write('.')
}

function cpuTable (title: string, entries: Entry[], plan: Plan): Promise<void> {
  return table(title, ['', 'CPU, µs', 'Ratio to the first row'], () => compareCpu(entries, plan, tick))
}

async function rowsFor<Item> (items: Item[], measure: (item: Item) => Promise<string[]>): Promise<string[][]> {
  const rows: string[][] = []
  for (const item of items) {
    rows.push(await measure(item))
    tick()
  }
  return rows
}

const server = await startRedis()
const stores = [{ store: 'memory', redis: undefined }, { store: 'Redis', redis: server.url }]
try {
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]!.model.trim()}`)

  // The memory store cannot be shared, so it has no row for three processes.
  const sites = [...stores.map(store => ({ ...store, processes: 1 })), { ...stores[1]!, processes: 3 }]
  await table('Delivery', ['Store', 'Processes', 'Plugin', ...CROWDS.map(({ name }) => name)], () =>
    rowsFor(sites.flatMap(site => PLUGINS.map(plugin => ({ ...site, plugin }))), async ({ store, processes, plugin, redis }) =>
      [store, String(processes), plugin, ...await delivery({ plugin, redis }, processes)]))

  for (const view of [false, true]) {
    await cpuTable(`No message, ${view ? 'with' : 'without'} @fastify/view`, [
      { name: 'The session plugin alone', plugin: 'none', view },
      { name: 'The same again, to show the noise', plugin: 'none', view },
      { name: OURS, plugin: OURS, view }
    ], { work: idle, turns: 320, starts: 12, rounds: 2 })
  }

  for (const { store, redis } of stores) {
    for (const [name, work, view] of [['a form and a page', formCycle, true], ['bare', bareCycle, false]] as const) {
      if (redis && !view) continue
      const entries = PLUGINS.map(plugin => ({ name: plugin, plugin, redis, view }))
      await cpuTable(`POST, redirect, GET on ${store}: ${name}`, entries, { work, turns: 160, starts: redis ? 2 : 4, rounds: redis ? 4 : 3 })
    }
  }

  await table('Store calls on Redis', ['', 'No message', 'Set', 'Show'], () =>
    rowsFor(PLUGINS, async plugin => [plugin, ...await storeCalls({ plugin, redis: server.url })]))

  const plan = { work: bareCycle, turns: 80, starts: 2, rounds: 4 }
  for (const { store, redis } of stores) {
    await cpuTable(`Unread batches on ${store}`, [
      { name: '1 unread', plugin: OURS, redis, arrive: leave(1) },
      { name: '32 unread', plugin: OURS, redis, arrive: leave(32) },
      ...redis ? [] : [{ name: '1 unread, and app data the size of 31 more', plugin: OURS, arrive: leave(1, 31) } as const]
    ], plan)
    await cpuTable(`Live sessions on ${store}`, [1000, 10_000].map(sessions =>
      ({ name: `${sessions.toLocaleString('en')} sessions`, plugin: OURS, redis, sessions, arrive: leave(1) })), plan)
  }

  await table('Heap per session with one unread message', ['Store', 'Plugin', 'Bytes, at 1,000 sessions', 'Bytes, at 10,000 sessions'], () =>
    rowsFor(stores.flatMap(store => PLUGINS.slice(0, 2).map(plugin => ({ ...store, plugin }))), async ({ store, plugin, redis }) =>
      [store, plugin, await heapPerSession({ plugin, redis }, 1000), await heapPerSession({ plugin, redis }, 10_000)]))
} finally {
  await server.stop()
}
