import assert from 'node:assert/strict'
import { BROWSER_HEADERS, type Connection, type Visitor } from './connection.js'

/** One visitor's turn. It checks the answers, so a fast wrong one cannot win. */
export type Work = (connection: Connection, visitor: Visitor, n: number) => Promise<void>

export const signIn: Work = async (connection, visitor) => {
  assert.equal((await connection.send(visitor, 'POST', '/sign-in')).body, 'done')
}

export const idle: Work = async (connection, visitor) => {
  assert.match((await connection.send(visitor, 'GET', '/idle')).body, /Books/)
}

/** A browser posts a form, and a template shows the message. */
export const formCycle: Work = async (connection, visitor, n) => {
  const { location } = await connection.send(
    visitor,
    'POST',
    '/books',
    BROWSER_HEADERS,
    `title=Book+number+${n}&rating=5`
  )
  assert.equal(
    (await connection.send(visitor, 'GET', location, BROWSER_HEADERS)).body,
    `<h1>Books</h1>\n<p>Saved Book number ${n}</p>\n`
  )
}

/** No body and no template, so the plugin's share is as large as it can be. */
export const bareCycle: Work = async (connection, visitor, n) => {
  const { location } = await connection.send(visitor, 'POST', `/save/message-${n}`)
  assert.equal((await connection.send(visitor, 'GET', location)).body, `["message-${n}"]`)
}

export function leaveUnread(unread: number): Work {
  return async (connection, visitor) => {
    for (let n = 0; n < unread; n++) {
      assert.match((await connection.send(visitor, 'POST', '/save/unread')).location, /^\/show/)
    }
  }
}
