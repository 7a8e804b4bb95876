// How the main entry point shows a batch: the app's values by key, and the messages as one list.
import { watchReads } from '../../base/watch-reads.js'
import type { Batch, Read } from '../../core/batch/batch.js'
import type { Values } from '../../core/batch/values.js'
import { FORM_KEY, toPublicForm } from '../form/form.js'
import { isMessageKey, parseMessage, type DeferredMessage } from './message.js'

const MESSAGES = 'messages'

/** The messages are under `messages` if there are any, unless the app has a value of that name. */
export function toObject(values: Values): Record<string, unknown> {
  const object: Record<string, unknown> = {}
  const messages: DeferredMessage[] = []
  for (const [key, json] of values) {
    if (isMessageKey(key)) messages.push(parseMessage(json))
    else setMember(object, key, toPublic(key, JSON.parse(json)))
  }
  if (messages.length > 0 && !values.has(MESSAGES)) object[MESSAGES] = messages
  return object
}

/** An assignment to a name that objects inherit, such as `__proto__`, may not make a member. */
function setMember(object: Record<string, unknown>, key: string, value: unknown): void {
  const asPlainMember = { value, enumerable: true, writable: true, configurable: true }
  if (key in object) Object.defineProperty(object, key, asPlainMember)
  else object[key] = value
}

/** The keys of the values that `toObject` shows. */
export function shownKeys(values: Values): Iterable<string> {
  const hidesMessages = values.has(MESSAGES)
  return hidesMessages ? Array.from(values.keys()).filter(key => !isMessageKey(key)) : values.keys()
}

export function readAll(batch: Batch, read: Read): Record<string, unknown> {
  const values = batch.list(read)
  batch.mark(shownKeys(values), read)
  return toObject(values)
}

/** Like `readAll` for a render, but a value counts as read only if the template uses it. */
export function readOnUse(batch: Batch): Record<string, unknown> {
  const values = batch.list('rendered')
  return watchReads(toObject(values), name => {
    // The only name that is not a key of the batch is that of the list of messages.
    const keys = values.has(name) ? [name] : Array.from(values.keys()).filter(isMessageKey)
    batch.mark(keys, 'rendered')
  })
}

/** Takes what `toObject` would have under `key`. */
export function takeOne(batch: Batch, key: string): unknown {
  const value = batch.take(key)
  if (value !== undefined || key !== MESSAGES) return toPublic(key, value)
  const messages = takeMessages(batch)
  return messages.length === 0 ? undefined : messages
}

export function takeMessages(batch: Batch): DeferredMessage[] {
  const keys: string[] = []
  const messages: DeferredMessage[] = []
  for (const [key, json] of batch.list('taken')) {
    if (!isMessageKey(key)) continue
    keys.push(key)
    messages.push(parseMessage(json))
  }
  batch.mark(keys, 'taken')
  return messages
}

/** A form has members that are only for `deferredForm`. */
function toPublic(key: string, value: unknown): unknown {
  return key === FORM_KEY ? toPublicForm(value) : value
}
