import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import fastifyCookie from '@fastify/cookie'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import { SECRET, build } from './app.js'
import { tokenOf } from './browser.js'

/** The key of a record, as docs/storage.md gives it. */
export const recordKey = (sessionId, url) => `dpd_${createHash('sha256').update(`${sessionId}.${tokenOf(url)}`).digest('base64url').slice(0, 26)}`

// What a release has stored. The file never changes: a new format gets a file of its own.
const fixture = JSON.parse(readFileSync(new URL('../fixtures/format-1.json', import.meta.url), 'utf8'))

/** Puts one layout of the fixture into the backend, and expects every entry point to read it, once. */
export async function expectFormat1 (t, layout, backend) {
  const { session, records = {} } = structuredClone(fixture[layout])
  const { app, browser, problems } = await build(t, { backend, plugins: [[fastifyDeferred], [fastifyStatusMessage], [fastifyFlashNote], [fastifyFlash]] })
  const put = (store, key, record) => promisify(store.set).call(store, key, record)

  if (backend.cookie) {
    browser.cookies.set('session', encodeURIComponent(app.encodeSecureSession(app.createSecureSession(session))))
  } else {
    await put(backend.store, fixture.sessionId, session)
    browser.cookies.set('sessionId', encodeURIComponent(fastifyCookie.sign(fixture.sessionId, SECRET)))
  }
  for (const [key, record] of Object.entries(records)) await put(backend.storage ?? backend.store, key, record)

  const read = (request, reply) => [reply.allDeferred(), reply.loadStatusMsgs(), reply.flashFlush(), reply.flash()]
  t.strictSame(await browser.json(fixture.url, read), fixture.expected)
  t.strictSame(await browser.json(fixture.url, read), [{}, { status_msg: '', error_msg: '' }, null, {}])
  t.strictSame(problems(), [])
}
