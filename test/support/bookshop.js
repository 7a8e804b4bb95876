import { join } from 'node:path'
import sqlite from 'node-sqlite3-wasm'
import { launchNode } from './run.js'
import { removeFolder, scratchFolder } from './servers.js'

/** Starts the bookshop as `npm start` does, on a database of its own. `sql` fills that first. */
export async function startBookshop(t, env, sql) {
  const folder = scratchFolder()
  t.teardown(() => removeFolder(folder))
  const db = new sqlite.Database(join(folder, 'shop.sqlite'))
  db.exec(sql ?? '')
  db.close()
  const start = () =>
    launchNode(['--import', 'tsx', 'examples/bookshop/server.ts'], {
      REDIS_URL: '',
      DATABASE_FILE: join(folder, 'shop.sqlite'),
      ...env
    })
  let server = await start()
  t.teardown(() => server.stop())
  return {
    get origin() {
      return server.origin
    },
    output: () => server.output(),
    async restart() {
      await server.stop()
      server = await start()
    }
  }
}
