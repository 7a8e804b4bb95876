// The messages of fastify-deferred/flash that wait in the session.
import type { FastifyRequest } from 'fastify'
import { Dropped } from '../base/errors.js'
import { groupPairs, isRecord } from '../base/helpers.js'
import { scopeOf } from '../core/engine/scope.js'
import type { Session } from '../core/session/plugin.js'
import type { QueuedNote } from './queue.js'
import { SessionNotes, type Note } from './session-notes.js'

const OUTGROWN =
  'the messages that wait in the session outgrew maxBatchBytes. Read them on some page'

/** The key and the shape are those of @fastify/flash, so live sessions survive a switch. */
export const flashInSession = new SessionNotes('flash', { read: toNotes, write: messagesByType })

/** For each request, the length of what it has added since the session's notes were last cut. */
const uncutLengths = new WeakMap<FastifyRequest, number>()

/** A note's key is the type, and its value a list of messages. */
export function messagesByType(notes: Note[] | QueuedNote[]): Record<string, string[]> {
  const listsByType = Array.from(groupPairs(notes))
  return Object.fromEntries(listsByType.map(([type, lists]) => [type, lists.flat() as string[]]))
}

function toNotes(stored: unknown): Note[] {
  const notes: Note[] = []
  for (const [type, messages] of Object.entries(isRecord(stored) ? stored : {})) {
    if (!Array.isArray(messages)) continue
    // @fastify/flash keeps a type that has no messages, and apps can see that.
    if (messages.length === 0) notes.push([type, []])
    for (const message of messages) notes.push([type, [message]])
  }
  return notes
}

/**
 * Adds messages straight to the session, and gives the number of that type. This is for a hook that
 * runs ahead of ours, where the request has no way to its reply, and so no token.
 */
export function addToSession(
  request: FastifyRequest,
  type: string,
  messagesAsJson: string[],
  maxBytes: number
): number {
  const session = scopeOf(request.server).sessionPlugin?.open(request, undefined)
  if (session === undefined) return 0
  const json = `[${messagesAsJson.join(',')}]`
  const messages: unknown[] = JSON.parse(json)

  // Cutting takes time in proportion to all the notes. To keep a flood of calls linear, we cut on
  // the first call, and then only after each further limit's worth.
  const list = listOfType(session, type)
  const uncutLength = (uncutLengths.get(request) ?? Infinity) + json.length
  if (list !== undefined && uncutLength <= maxBytes) {
    uncutLengths.set(request, uncutLength)
    return list.push(...messages)
  }

  uncutLengths.set(request, 0)
  const notes = [...toNotes(session.get(flashInSession.key)), ...toNotes({ [type]: messages })]
  const { stored, isWhole } = flashInSession.toStored(notes, maxBytes)
  if (!isWhole) request.log.error(new Dropped(OUTGROWN))
  session.set(flashInSession.key, stored)
  return listOfType(session, type)?.length ?? 0
}

/** A type may have a name such as `constructor`, so only the object's own members count. */
function listOfType(session: Session, type: string): unknown[] | undefined {
  const stored = Object(session.get(flashInSession.key))
  return Object.hasOwn(stored, type) && Array.isArray(stored[type]) ? stored[type] : undefined
}
