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

/** The key of a record, as docs/design.md gives it. */
export const recordKey = (sessionId, url) =>
  `dpd_${createHash('sha256')
    .update(`${sessionId}.${tokenOf(url)}`)
    .digest('base64url')
    .slice(0, 26)}`

// What releases have stored. These files never change: a new format gets a file of its own.
const fixtures = Object.fromEntries(
  [1, 2, 3, 4].map(format => [
    format,
    JSON.parse(readFileSync(new URL(`../fixtures/format-${format}.json`, import.meta.url), 'utf8'))
  ])
)

/** Puts one layout of a fixture into the backend. Gives the app, and the URL whose tokens name its batches. */
export async function restore(t, format, layout, backend) {
  const fixture = fixtures[format]
  const { session, records = {}, cookies = {} } = structuredClone(fixture[layout])
  const { app, browser, problems } = await build(t, {
    backend,
    plugins: [[fastifyDeferred], [fastifyStatusMessage], [fastifyFlashNote], [fastifyFlash]]
  })
  const put = (store, key, record) => promisify(store.set).call(store, key, record)

  if (backend.cookie) {
    browser.cookies.set(
      'session',
      encodeURIComponent(app.encodeSecureSession(app.createSecureSession(session)))
    )
  } else {
    await put(backend.store, fixture.sessionId, session)
    browser.cookies.set(
      'sessionId',
      encodeURIComponent(fastifyCookie.sign(fixture.sessionId, SECRET))
    )
  }
  for (const [key, record] of Object.entries(records)) {
    await put(backend.storage ?? backend.store, key, record)
  }
  for (const [name, value] of Object.entries(cookies)) browser.cookies.set(name, value)
  return { browser, problems, url: fixture.url, expected: fixture.expected }
}

/** Expects every entry point to read the layout, once. */
export async function expectFormat(t, format, layout, backend) {
  const { browser, problems, url, expected } = await restore(t, format, layout, backend)
  const read = (request, reply) => [
    reply.allDeferred(),
    reply.loadStatusMsgs(),
    reply.flashFlush(),
    reply.flash()
  ]
  t.strictSame(await browser.json(url, read), expected)
  t.strictSame(await browser.json(url, read), [{}, { status_msg: '', error_msg: '' }, null, {}])
  t.strictSame(problems(), [])
}
