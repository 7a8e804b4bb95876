import { ID_KEY } from '../../session/secure-session.js'
import type { SessionLine } from './session-fitter.js'
import type { InUse } from './session-member.js'

/**
 * An app may sign its user out with `reply.clearCookie` alone, and leave the session's data as it
 * is. If we then write a message to the session, the cookie is set again with the user still in it.
 *
 * In that case this removes everything from the session but this request's own messages.
 * It answers whether it did, since the session's line then has to be written anew.
 */
export function emptyIfCookieCleared(line: SessionLine, inUse: InUse[]): boolean {
  const { context, session, cookie } = line
  const signsOut = context.written === 'alone' && cookie.isCleared(context.head)
  if (!signsOut) return false

  const keysToKeep = [ID_KEY, ...inUse.map(item => item.key)]
  for (const key of Object.keys(session.data())) {
    if (!keysToKeep.includes(key)) session.set(key, undefined)
  }
  return true
}
