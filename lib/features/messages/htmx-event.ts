// The option htmxEvent: gives values to an htmx page at once, as an event in HX-Trigger.
import { isRecord } from '../../base/helpers.js'
import type { Rule } from '../../base/options.js'
import { cutToFit, type Cuttable } from '../../core/batch/fit.js'
import { NO_VALUES, type Values } from '../../core/batch/values.js'
import type { Delivery } from '../../core/engine/delivery.js'
import type { AddHeader } from '../../core/engine/settings.js'
import { toAsciiJson } from '../../core/http/ascii-json.js'
import { headerBytes } from '../../core/http/header-size.js'
import type { RequestContext } from '../../core/session/context.js'
import type { Outcome } from '../../core/transport/outcome.js'
import { shownKeys, toObject } from './read.js'

const HEADER = 'hx-trigger'
// htmx takes these members of an event's detail as orders to itself.
const RESERVED_KEYS = ['target', 'elt', 'cancelled']

export const htmxEventRule: Rule<string | false> = {
  fallback: false,
  expected: "an event name such as 'deferred', or false",
  accepts: value => value === false || (typeof value === 'string' && /^[\w:.-]+$/.test(value))
}

/**
 * Takes the values that a reply to htmx has not shown. The result sends them as the event `name`,
 * once the room in the headers is known. Values that do not fit wait for the next page.
 */
export function takeHtmxEvent(
  context: RequestContext,
  outcome: Outcome,
  { batch, cuttables }: Delivery,
  name: string
): AddHeader | undefined {
  const goesToNextPage = outcome.redirects || batch.linked
  if (!context.client.isHtmx || goesToNextPage) return undefined

  // The values have to be taken now, before the room is known. We count on half of the limit, which
  // the usual reply has left beside its cookies.
  const unseen = new Map(batch.listUntouched().filter(([key]) => !RESERVED_KEYS.includes(key)))
  const measure = (values: Values): number => toAsciiJson(toObject(values)).length
  let taken = cutToFit(unseen, context.site.maxHeaderBytes / 2, cuttables, measure) ?? NO_VALUES
  if (taken.size === 0) return undefined
  batch.mark(shownKeys(taken), 'taken')

  return () => {
    const sent = addEvent(context, name, taken, cuttables)
    const unsentKeys = Array.from(taken.keys()).filter(key => !sent.has(key))
    // Putting values back has the headers written again, and so leads to this function again.
    taken = sent
    if (unsentKeys.length > 0) batch.putBack(unsentKeys)
  }
}

/** Adds the event beside the app's own ones. Gives the values for which there was room. */
function addEvent(
  { reply, head }: RequestContext,
  name: string,
  values: Values,
  cuttables: readonly Cuttable[]
): Values {
  const appsHeader = reply.getHeader(HEADER)
  const appsEvents = parseEvents(String(appsHeader ?? '').trim())
  if (appsEvents === undefined) return NO_VALUES

  const appsDetail = isRecord(appsEvents[name]) ? appsEvents[name] : {}
  const toHeader = (some: Values): string =>
    toAsciiJson({ ...appsEvents, [name]: { ...appsDetail, ...toObject(some) } })

  const room = head.room + headerBytes(HEADER, appsHeader) - headerBytes(HEADER, '')
  const fitted = cutToFit(values, room, cuttables, some => toHeader(some).length) ?? NO_VALUES
  if (fitted.size > 0) head.setHeader(HEADER, toHeader(fitted))
  return fitted
}

/** The header is a list of names, or JSON with a detail for each. `undefined` if it is neither. */
function parseEvents(header: string): Record<string, unknown> | undefined {
  if (!header.startsWith('{')) {
    const names = header.split(',').map(name => name.trim())
    return Object.fromEntries(names.filter(name => name !== '').map(name => [name, {}]))
  }
  try {
    return JSON.parse(header)
  } catch {
    return undefined
  }
}
