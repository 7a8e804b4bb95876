import { join } from 'node:path'
import { RedisStore } from 'connect-redis'
import { createClient, type RedisClientType } from 'redis'
import { buildApp } from './app.js'
import { openDatabase } from './models/database.js'

const {
  PORT = '3000',
  REDIS_URL,
  DATABASE_FILE = join(import.meta.dirname, 'bookshop.sqlite')
} = process.env

const db = await openDatabase(DATABASE_FILE)
const redis = REDIS_URL ? await connectToRedis(REDIS_URL) : undefined
const app = await buildApp(db, redis && new RedisStore({ client: redis }))

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, async () => {
    await app.close()
    redis?.destroy()
    db.close()
  })
}

const address = await app.listen({ host: '127.0.0.1', port: Number(PORT) })
console.log(`The bookshop is open at ${address}`)

function connectToRedis(url: string): Promise<RedisClientType> {
  const client: RedisClientType = createClient({ url })
  client.on('error', (error: Error) => console.error(`Redis: ${error.message}`))
  return client.connect()
}
