import { isRecord } from '../../base/helpers.js'
import type { Rule } from '../../base/options.js'
import { cutToFit } from '../../core/batch/fit.js'
import { NO_VALUES, type Values } from '../../core/batch/values.js'
import type { Delivery } from '../../core/engine/delivery.js'
import { headerBytes, toAsciiJson } from '../../core/http/head.js'
import type { RequestContext } from '../../core/session/context.js'
import { outcomeOf } from '../../core/transport/redirects.js'
import { shownKeys, toObject } from './read.js'

// htmx takes these members of an event's detail as orders to itself.
const RESERVED = ['target', 'elt', 'cancelled']

export const htmxEventRule: Rule<string | false> = {
  fallback: false,
  expected: "an event name such as 'deferred', or false",
  accepts: value => value === false || (typeof value === 'string' && /^[\w:.-]+$/.test(value))
}

/**
 * Takes the values that an htmx reply has not shown. The result sends them as an event in `HX-Trigger`,
 * once the room in the head is known. What cannot go waits for the next page.
 */
export function takeHtmxEvent(
  context: RequestContext,
  { batch, cuttables }: Delivery,
  name: string
): (() => void) | undefined {
  const { reply, head } = context
  if (
    reply.request.headers['hx-request'] === undefined ||
    batch.linked ||
    outcomeOf(context).redirects
  ) {
    return undefined
  }

  const unseen = new Map(batch.listUntouched().filter(([key]) => !RESERVED.includes(key)))
  // Half of the head, so that the usual reply has room for it beside its cookies.
  let taken = cutToFit(
    unseen,
    context.scope.maxHeaderBytes / 2,
    cuttables,
    values => toAsciiJson(toObject(values)).length
  )
  if (!taken?.size) return undefined
  batch.mark(shownKeys(taken), 'taken')

  return () => {
    const own = reply.getHeader('hx-trigger')
    const events = parseEvents(String(own ?? '').trim())
    const toHeader = (values: Values): string =>
      toAsciiJson({
        ...events,
        [name]: { ...(isRecord(events![name]) && events![name]), ...toObject(values) }
      })
    const room = head.room + headerBytes('hx-trigger', own) - headerBytes('hx-trigger', '')
    const sent =
      (events && cutToFit(taken!, room, cuttables, values => toHeader(values).length)) ?? NO_VALUES
    if (sent.size > 0) head.setHeader('hx-trigger', toHeader(sent))
    const left = Array.from(taken!.keys()).filter(key => !sent.has(key))
    taken = sent
    if (left.length > 0) batch.putBack(left)
  }
}

/** The header is a list of names, or JSON with a detail for each. */
function parseEvents(header: string): Record<string, unknown> | undefined {
  if (!header.startsWith('{')) {
    return Object.fromEntries(
      header
        .split(',')
        .map(name => name.trim())
        .filter(name => name !== '')
        .map(name => [name, {}])
    )
  }
  try {
    return JSON.parse(header)
  } catch {
    return undefined
  }
}
