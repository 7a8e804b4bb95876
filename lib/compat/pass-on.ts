import type { Arrival } from '../core/engine/settings.js'
import type { RequestContext } from '../core/session/context.js'
import { nextPageAfter, pageBeingLoaded } from '../core/transport/destination.js'
import type { Outcome } from '../core/transport/outcome.js'
import { Kind, type Recipient } from '../core/transport/ticket.js'

/**
 * With plain flash, a message that one page leaves unread shows on a later one. To keep that, what
 * a page leaves goes on to the same tab's next page. Gives `undefined` for a request that is no
 * page.
 */
export function passOnToNextPage(
  context: RequestContext,
  outcome: Outcome,
  { waited }: Arrival,
  ttl: number
): Recipient[] | undefined {
  const { client } = context
  // The request that follows HX-Location looks like any other of htmx, but it becomes the tab's
  // page.
  if (!client.loadsPage && !client.isHtmx) return undefined

  const recipients: Recipient[] = []
  const replacesPage = !(client.navigates && outcome.isDownload)
  if (replacesPage) {
    const kind = client.isFrame ? Kind.nextPage : Kind.passedOn
    recipients.push(...nextPageAfter(context, pageBeingLoaded(context), kind, ttl))
  }

  // After a download, the tab still shows the page that it was on. So it does if this request loads
  // only a frame of that page, and has picked up notes that were waiting for the whole page.
  const mayBeFrameOfPage = waited && client.isFrame !== false
  if (!replacesPage || mayBeFrameOfPage) {
    recipients.push(...nextPageAfter(context, client.fromPage(), Kind.passedOn, ttl))
  }
  return recipients
}
