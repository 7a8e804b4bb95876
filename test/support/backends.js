import fastifySession from '@fastify/session'
import { SlowStore } from './store.js'

// Each call makes fresh stores. Apps built on one result act as several processes of one site.
export const memory = () => ({ store: new fastifySession.MemoryStore() })
export const slowSession = () => ({ store: new SlowStore(), storage: 'session' })
export const slowRecords = () => ({ store: new SlowStore() })
export const storeObject = () => ({
  store: new fastifySession.MemoryStore(),
  storage: new SlowStore()
})
export const cookie = () => ({ cookie: true })
export const cookieWithStore = () => ({ cookie: true, storage: new SlowStore() })
export const batchCookies = () => ({ cookie: true, storage: 'cookie' })
export const batchCookiesBySecret = () => ({
  ...memory(),
  storage: 'cookie',
  secret: 'k'.repeat(32)
})
export const noSession = () => ({ noSession: true, secret: 'k'.repeat(32) })

export const backends = {
  'the memory store': memory,
  "'session' on a slow store": slowSession,
  "'auto' on a slow store": slowRecords,
  'a store object': storeObject,
  'a cookie session': cookie,
  'a cookie session with a store object': cookieWithStore,
  'batch cookies beside a cookie session': batchCookies,
  'batch cookies beside the memory store': batchCookiesBySecret,
  'batch cookies without a session': noSession
}

/** Whether batches belong to the browser rather than to a session. */
export const inCookies = backend => backend.storage === 'cookie' || backend.noSession === true
