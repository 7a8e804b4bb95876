import { join } from 'node:path'
import { launchNode } from './run.js'
import { removeFolder, scratchFolder } from './servers.js'

/** Starts the bookshop as `npm start` does, on a database of its own. */
export async function startBookshop (t, env) {
  const folder = scratchFolder()
  t.teardown(() => removeFolder(folder))
  const start = () => launchNode(['--import', 'tsx', 'examples/bookshop/server.ts'], { REDIS_URL: '', DATABASE_FILE: join(folder, 'shop.sqlite'), ...env })
  let server = await start()
  t.teardown(() => server.stop())
  return {
    get origin () { return server.origin },
    output: () => server.output(),
    async restart () {
      await server.stop()
      server = await start()
    }
  }
}
