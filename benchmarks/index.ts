// Prints Markdown tables, with progress on stderr. Arguments pick tables by a word of their title.
import { cpus } from 'node:os'
import { startRedis } from '../test/support/servers.js'
import { cycle, idle, post, type Work } from './contender.js'
import { CROWDS, delivery, heapPerSession, storeCalls } from './counts.js'
import { compareCpu, type Entry } from './cpu.js'
import type { Setup } from './server.js'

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

function cpuTable (title: string, entries: Entry[], work: Work, turns: number): Promise<void> {
  return table(title, ['', 'CPU, µs', 'Ratio to the first row'], () => compareCpu(entries, work, turns, tick))
}

async function rowsFor<Item> (items: Item[], measure: (item: Item) => Promise<string[]>): Promise<string[][]> {
  const rows: string[][] = []
  for (const item of items) {
    rows.push(await measure(item))
    tick()
  }
  return rows
}

function holding (unread: number, padding = 0): Work {
  return async browser => {
    for (let n = 0; n < unread; n++) await post(browser, '/save/unread')
    for (let n = 0; n < padding; n++) await post(browser, `/pad/${n}`)
  }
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
    ], idle, 3000)
  }

  for (const { store, redis } of stores) {
    await cpuTable(`POST, redirect, GET on ${store}`, PLUGINS.map(plugin => ({ name: plugin, plugin, redis })), cycle, redis ? 600 : 1200)
  }

  await table('Store calls on Redis', ['', 'No message', 'Set', 'Show'], () =>
    rowsFor(PLUGINS, async plugin => [plugin, ...await storeCalls({ plugin, redis: server.url })]))

  for (const { store, redis } of stores) {
    await cpuTable(`Unread batches on ${store}`, [
      { name: '1 unread', plugin: OURS, redis, arrive: holding(1) },
      { name: '32 unread', plugin: OURS, redis, arrive: holding(32) },
      ...redis ? [] : [{ name: '1 unread, and app data the size of 31 more', plugin: OURS, arrive: holding(1, 31) } as const]
    ], cycle, 600)
    await cpuTable(`Live sessions on ${store}`, [1000, 10_000].map(sessions =>
      ({ name: `${sessions.toLocaleString('en')} sessions`, plugin: OURS, redis, sessions, arrive: holding(1) })), cycle, 600)
  }

  await table('Heap per session with one unread message', ['Store', 'Plugin', 'Bytes, at 1,000 sessions', 'Bytes, at 10,000 sessions'], () =>
    rowsFor(stores.flatMap(store => PLUGINS.slice(0, 2).map(plugin => ({ ...store, plugin }))), async ({ store, plugin, redis }) =>
      [store, plugin, await heapPerSession({ plugin, redis }, 1000), await heapPerSession({ plugin, redis }, 10_000)]))
} finally {
  await server.stop()
}
