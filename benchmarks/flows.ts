import { isDeepStrictEqual } from 'node:util'
import { launchChromium } from '../test/support/chromium.js'
import { flows, runFlow } from '../test/support/site/flows.js'
import { startSite } from '../test/support/site/start.js'

/** For each flow and plugin, whether the message shows once. A flow of two steps is also run with a poll and another tab between them. */
export async function flowRows (plugins: string[], progress: () => void): Promise<string[][]> {
  const chromium = await launchChromium()
  try {
    const columns = await Promise.all(plugins.map(async plugin => {
      const site = await startSite({ plugin } as object)
      const context = await chromium.newContext()
      const holds = async (flow: typeof flows[number], crowded: boolean): Promise<boolean> => {
        const { result, expected } = await runFlow(context, site, flow as never, crowded)
        return isDeepStrictEqual(result, expected)
      }

      const cells: string[] = []
      for (const flow of flows) {
        if ('goOn' in flow && await holds(flow, true)) cells.push('Yes')
        else cells.push(!await holds(flow, false) ? 'No' : 'goOn' in flow ? 'Only undisturbed' : 'Yes')
        progress()
      }
      await site.stop()
      return cells
    }))
    return flows.map(({ name }, row) => [name, ...columns.map(cells => cells[row]!)])
  } finally {
    await chromium.close()
  }
}
