import { isRecord } from '../base/guards.js'
import type { Rule } from '../base/options.js'
import type { Batch } from '../batch/batch.js'
import { shrinkToFit, type Values } from '../batch/values.js'
import { toAsciiJson } from '../http/headers.js'
import type { RequestContext } from '../session/context.js'
import { outcomeOf } from '../transport/redirects.js'
import { shownKeys, toObject } from './read.js'
import { shrinkMessagesAndForm } from './shrink.js'

// nginx refuses a reply whose headers pass 4 kB, and the session cookie needs some of that.
const MAX_EVENT_BYTES = 2048
// htmx takes these members of an event's detail as orders to itself.
const RESERVED = ['target', 'elt', 'cancelled']

export const htmxEventRule: Rule<string | false> = {
  fallback: false,
  expected: "an event name such as 'deferred', or false",
  accepts: value => value === false || (typeof value === 'string' && /^[\w:.-]+$/.test(value))
}

/** Takes the values that an htmx reply has not shown, and sends them as an event in `HX-Trigger`. What cannot go waits for the next page. */
export function sendHtmxEvent (context: RequestContext, batch: Batch, name: string): void {
  const { reply } = context
  if (reply.request.headers['hx-request'] === undefined || batch.linked || outcomeOf(context).redirects) return
  const events = parseEvents(String(reply.getHeader('hx-trigger') ?? '').trim())
  const unseen = new Map(batch.listUntouched().filter(([key]) => !RESERVED.includes(key)))
  const measure = (values: Values): number => toAsciiJson(toObject(values)).length
  const fitted = shrinkToFit(unseen, MAX_EVENT_BYTES, measure, shrinkMessagesAndForm)
  if (events === undefined || fitted === undefined) return

  const own = events[name]
  reply.header('hx-trigger', toAsciiJson({ ...events, [name]: { ...isRecord(own) && own, ...toObject(fitted) } }))
  batch.mark(shownKeys(fitted), 'taken')
}

/** The header is a list of names, or JSON with a detail for each. */
function parseEvents (header: string): Record<string, unknown> | undefined {
  if (!header.startsWith('{')) return Object.fromEntries(header.split(',').map(name => name.trim()).filter(name => name !== '').map(name => [name, {}]))
  try {
    return JSON.parse(header)
  } catch {
    return undefined
  }
}
