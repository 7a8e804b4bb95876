import { isDeepStrictEqual } from 'node:util'
import { browsers } from '../test/support/browsers.js'
import { flows, runFlow } from '../test/support/site/flows.js'
import { startSite } from '../test/support/site/start.js'

const SITES: Record<string, object> = {
  Direct: {},
  'Under a service worker': { worker: true },
  'Behind a stripped prefix': { nginx: 'prefix' },
  'The same, with basePath': { nginx: 'prefix', options: { basePath: '/shop' } }
}

/**
 * For each browser, site and plugin: in how many flows the message shows once, and in how many it
 * still does with a poll and another tab between the steps. The failures go to `report`.
 */
export async function flowRows(
  plugins: string[],
  report: (text: string) => void
): Promise<string[][]> {
  const rows: string[][] = []
  for (const [browserName, launch] of Object.entries(browsers)) {
    for (const [siteName, settings] of Object.entries(SITES)) {
      const all = flows.filter(
        flow => !('needs' in flow && flow.needs === 'ownPaths' && 'nginx' in settings)
      )
      const cells = await Promise.all(
        plugins.map(async plugin => {
          const site = await startSite({ ...settings, plugin } as object)
          // One each, since Firefox cannot open two tabs at the same moment.
          const browser = await launch()
          const context = await browser.newContext()
          const counts = [0, 0]
          for (const flow of all) {
            const holds = async (crowded: boolean): Promise<boolean> => {
              const { result, expected } = await runFlow(context, site, flow as never, crowded)
              return isDeepStrictEqual(result, expected)
            }
            const disturbed = await holds(true)
            const undisturbed = disturbed || (await holds(false))
            counts[0]! += Number(undisturbed)
            counts[1]! += Number(disturbed)
            report(
              undisturbed ? '.' : `\n${plugin} fails in ${browserName}, ${siteName}: ${flow.name}\n`
            )
          }
          await browser.close()
          await site.stop()
          return counts.map(String)
        })
      )
      rows.push([browserName, siteName, String(all.length), ...cells.flat()])
    }
  }
  return rows
}
