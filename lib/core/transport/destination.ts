// Where a reply sends its token. If we cannot tell which page that is, the next page load gets it, as in plain flash.
import type { CookieOptions } from '../http/cookie-options.js'
import { pageAt, type Page } from '../client/pages.js'
import { ownUrl, webUrl } from '../http/url.js'
import type { RequestContext } from '../session/context.js'
import { showsPage, type Outcome, type Target } from './redirects.js'
import { Kind, NO_PAGE, type Recipient } from './tickets.js'
import { mayReceiveToken } from './query.js'

/** Into the URLs of these targets, and into the token cookie for these recipients. */
export interface Destination {
  targets: Target[]
  recipients: Recipient[]
}

interface TransportSettings {
  tokenIn: 'auto' | 'query' | 'cookie'
  allowedHosts: readonly string[]
  ttl: number
  cookie: CookieOptions
  passesOnUnread?: boolean
}

// Long enough for a reload or a click, and too short for a message to turn up when it has lost its meaning.
const NEXT_PAGE_MS = 30_000
// A redirect is followed at once, but its page may be slow to load.
const REDIRECT_MS = 30_000

/** How the token reaches the request that follows this reply's redirect. Empty if there is none that may have it. */
export function redirectDestination(
  context: RequestContext,
  outcome: Outcome,
  { tokenIn, allowedHosts }: TransportSettings
): Destination {
  const {
    client,
    reply: { request }
  } = context
  const targets = outcome.targets.filter(({ url }) => mayReceiveToken(url, client, allowedHosts))
  const [target] = targets
  if (target === undefined || tokenIn === 'query') return { targets, recipients: [] }
  if (client.isProbe) return { targets: tokenIn === 'cookie' ? [] : targets, recipients: [] }

  // Turbo morphs a page only if the redirect's URL is exactly the page's own. It repeats its request id when it follows.
  const turboId = target.header === 'location' ? request.headers['x-turbo-request-id'] : undefined
  if (
    turboId !== undefined &&
    (client.referer === undefined
      ? request.method !== 'GET'
      : leadsTo(context, target, client.fromPage()))
  ) {
    return {
      targets: [],
      recipients: [{ kind: Kind.turboRequest, subject: String(turboId), lifetimeMs: REDIRECT_MS }]
    }
  }

  // A redirect to the request's own address may be there to get rid of the token. Putting it back would loop.
  const usesCookie =
    tokenIn === 'cookie' ||
    (request.method === 'GET' && client.isBrowser && leadsTo(context, target, client.ownPage()))
  if (!usesCookie) return { targets, recipients: [] }
  const page = targetPage(context, target)
  return {
    targets: [],
    recipients: [
      ...atAddress(context, target, page),
      ...(page.isKnown ? [] : nextPageAfter(context, page, Kind.nextPage, REDIRECT_MS))
    ]
  }
}

/** The later page that unseen values wait for, if the reply may not lead straight to a page of ours. It is worked out only once some do. */
export function recipientsOfUnseen(
  context: RequestContext,
  outcome: Outcome,
  { tokenIn, allowedHosts, ttl, cookie }: TransportSettings
): (() => Recipient[]) | undefined {
  if (!mayUseCookie(context, tokenIn)) return undefined
  const {
    client,
    reply: { request }
  } = context
  const [target] = outcome.targets

  // A plain script may be told not to follow a redirect, or may ignore the page that it gets.
  const answersScript =
    client.isScript &&
    (target === undefined ? !client.loadsPage : target.header === 'location' && !client.isLibrary)
  if (answersScript) {
    return () => nextPageAfter(context, client.fromPage(), Kind.nextPage, NEXT_PAGE_MS)
  }

  if (target === undefined || !(client.navigates || client.isScript)) return undefined
  if (outcome.targets.some(({ url }) => mayReceiveToken(url, client, allowedHosts))) {
    return undefined
  }
  const url = webUrl(target.url, ownUrl(client))
  return (
    url &&
    (() => {
      // A strict cookie is not sent on the way back, so only the page after it can show the values.
      if (context.cookieAttributes(cookie).includes('SameSite=Strict')) {
        return [{ kind: Kind.nextPage, subject: undefined, lifetimeMs: ttl }]
      }
      const subject =
        request.headers['sec-fetch-site'] === 'none' ? NO_PAGE : client.fromPage().names[0]
      // Unless the browser has confirmed this site's name, the other site may be this one behind a proxy.
      const page = client.publicHostname === undefined ? pageAt(client, url) : undefined
      return [
        { kind: Kind.returning, subject, lifetimeMs: ttl },
        ...(page ? atAddress(context, target, page) : [])
      ]
    })
  )
}

/** The pages that a batch goes on to, if it arrived for this one and some of it is left. */
export function recipientsOfLeftovers(
  context: RequestContext,
  outcome: Outcome,
  settings: TransportSettings,
  batch: { wasRead: boolean; waited: boolean }
): Recipient[] {
  const { client, reply } = context
  if (!mayUseCookie(context, settings.tokenIn) || outcome.redirects) return []

  // With neither header, the next page load will not say where it comes from.
  const own = {
    ...client.ownPage(),
    isKnown: client.referer !== undefined || 'sec-fetch-site' in reply.request.headers
  }
  // The request that follows HX-Location looks like any other of htmx, and its address becomes the tab's.
  if (!settings.passesOnUnread || !(client.loadsPage || 'hx-request' in reply.request.headers)) {
    // A library may load the page once more, and then without a token.
    return client.isScript && client.loadsPage && !batch.wasRead
      ? nextPageAfter(context, own, Kind.nextPage, NEXT_PAGE_MS)
      : []
  }

  // After a download the tab still shows the page that it was on, and so it does if this is only a frame of that page.
  const replacesPage = !client.navigates || showsPage(reply)
  const mayStay = !replacesPage || (batch.waited && client.isFrame !== false)
  return [
    ...(replacesPage
      ? nextPageAfter(context, own, client.isFrame ? Kind.nextPage : Kind.passedOn, settings.ttl)
      : []),
    ...(mayStay ? nextPageAfter(context, client.fromPage(), Kind.passedOn, settings.ttl) : [])
  ]
}

function mayUseCookie({ client }: RequestContext, tokenIn: TransportSettings['tokenIn']): boolean {
  return tokenIn !== 'query' && client.isBrowser && !client.isProbe
}

function nextPageAfter(
  { reply }: RequestContext,
  page: Page,
  kind: Recipient['kind'],
  lifetimeMs: number
): Recipient[] {
  if (page.isKnown) return page.names.map(subject => ({ kind, subject, lifetimeMs }))
  reply.log.debug(
    'The page that a message is for is unknown, so the next page load gets it. Browsers name it in Referer, and behind a prefix it needs basePath'
  )
  return [{ kind, subject: undefined, lifetimeMs }]
}

function atAddress({ client }: RequestContext, { header }: Target, page: Page): Recipient[] {
  const byScript = header === 'hx-location' || (header === 'location' && !client.loadsPage)
  return page.names.map(subject => ({
    kind: byScript ? Kind.addressByScript : Kind.address,
    subject,
    lifetimeMs: REDIRECT_MS
  }))
}

/** For a target that may receive the token. */
function targetPage({ client }: RequestContext, target: Target): Page {
  const url = webUrl(target.url, ownUrl(client))!
  return pageAt(client, url, url.hostname === client.publicHostname ? undefined : url.hostname)
}

function leadsTo(context: RequestContext, target: Target, { names }: Page): boolean {
  return targetPage(context, target).names.some(name => names.includes(name))
}
