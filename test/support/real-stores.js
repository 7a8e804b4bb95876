import fastifySession from '@fastify/session'
import connectPgSimple from 'connect-pg-simple'
import { RedisStore } from 'connect-redis'
import pg from 'pg'
import { createClient } from 'redis'

/** Connects a real session store. `lifetime` asks the server how many seconds a key has left. */
export async function connect(url, redisOptions) {
  if (url.startsWith('redis:')) {
    // Without a listener, a lost connection would end the process.
    const client = await createClient({ url, ...redisOptions })
      .on('error', () => {})
      .connect()
    return {
      client,
      store: new RedisStore({ client }),
      lifetime: key =>
        client.ttl(`sess:${key}`).then(seconds => (seconds === -2 ? undefined : seconds)),
      close: () => client.destroy()
    }
  }

  const pool = new pg.Pool({ connectionString: url }).on('error', () => {})
  const store = new (connectPgSimple(fastifySession))({
    pool,
    createTableIfMissing: true,
    pruneSessionInterval: false
  })
  await new Promise((resolve, reject) =>
    store.get('makes the table', error => (error ? reject(error) : resolve()))
  )
  return {
    store,
    async lifetime(key) {
      const { rows } = await pool.query(
        'SELECT extract(epoch FROM expire - now()::timestamp)::float AS seconds FROM session WHERE sid = $1',
        [key]
      )
      return rows[0]?.seconds
    },
    close: () => pool.end()
  }
}
