// How the main entry point's readers see a batch: the app's values by key, and the messages as one list.
import type { Batch, Read } from '../../core/batch/batch.js'
import type { Values } from '../../core/batch/values.js'
import { watchReads } from '../../core/engine/views.js'
import { FORM_KEY, toPublicForm } from '../form/form.js'
import { isMessageKey, parseMessage, type DeferredMessage } from './message.js'

export const MESSAGES = 'messages'

/** The messages are under `messages` if there are any, unless the app has a value of that name. */
export function toObject(values: Values): Record<string, unknown> {
  const members: Array<[string, unknown]> = []
  const messages: DeferredMessage[] = []
  for (const [key, json] of values) {
    if (isMessageKey(key)) messages.push(parseMessage(json))
    else members.push([key, asPublic(key, JSON.parse(json))])
  }
  if (messages.length > 0 && !values.has(MESSAGES)) members.push([MESSAGES, messages])
  return Object.fromEntries(members)
}

/** A form has members that are only for `deferredForm`. */
export function asPublic(key: string, value: unknown): unknown {
  return key === FORM_KEY ? toPublicForm(value) : value
}

/** The keys of the values that `toObject` shows. */
export function shownKeys(values: Values): Iterable<string> {
  return values.has(MESSAGES)
    ? Array.from(values.keys()).filter(key => !isMessageKey(key))
    : values.keys()
}

export function readAll(batch: Batch, read: Read): Record<string, unknown> {
  const values = batch.list(read)
  batch.mark(shownKeys(values), read)
  return toObject(values)
}

/** Like a render's `readAll`, but a value counts as read only if the template uses it. */
export function readOnUse(batch: Batch): Record<string, unknown> {
  const values = batch.list('rendered')
  return watchReads(toObject(values), name =>
    batch.mark(values.has(name) ? [name] : messageKeys(values), 'rendered')
  )
}

export function takeMessages(batch: Batch): DeferredMessage[] {
  const values = batch.list('taken')
  const keys = messageKeys(values)
  batch.mark(keys, 'taken')
  return keys.map(key => parseMessage(values.get(key)!))
}

function messageKeys(values: Values): string[] {
  return Array.from(values.keys()).filter(isMessageKey)
}
