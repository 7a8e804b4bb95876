// Where a reply sends its token. If we cannot tell which page is meant, the next page load gets the
// token, as it would get a plain flash message.
import { pageAt, type Page } from '../client/pages.js'
import type { CookieOptions } from '../http/cookie-options.js'
import { ownUrl, webUrl } from '../http/url.js'
import type { RequestContext } from '../session/context.js'
import { mayReceiveToken } from './allowed-hosts.js'
import type { Outcome, Target } from './outcome.js'
import { Kind, NO_PAGE, type Recipient } from './ticket.js'

export interface Destination {
  /** The token goes into the URLs of these targets. */
  targets: Target[]
  /** And it goes into the token cookie for each of these. */
  recipients: Recipient[]
}

export interface TransportSettings {
  tokenIn: 'auto' | 'query' | 'cookie'
  allowedHosts: readonly string[]
  ttl: number
  cookie: CookieOptions
}

/** How the values that a reply has not shown reach a later page. */
export type Wait =
  { for: 'pageOfScript' } | { for: 'pageOfDownload' } | { for: 'return'; target: Target; url: URL }

export const NOWHERE: Destination = { targets: [], recipients: [] }

// Long enough for a reload or a click, and too short for a message to show up out of context.
const NEXT_PAGE_MS = 30_000
// A redirect is followed at once, but its page may be slow to load.
const REDIRECT_MS = 30_000

/** How the token reaches the request that follows the reply's redirect, if that may have it. */
export function redirectDestination(
  context: RequestContext,
  outcome: Outcome,
  { tokenIn, allowedHosts }: TransportSettings
): Destination {
  const { client } = context
  const targets = outcome.targets.filter(({ url }) => mayReceiveToken(url, client, allowedHosts))
  const inUrls = { targets, recipients: [] }
  const [target] = targets
  if (target === undefined || tokenIn === 'query') return inUrls
  // A prefetch may never be shown, so it must not leave a cookie.
  if (client.isProbe) return tokenIn === 'cookie' ? NOWHERE : inUrls

  if (returnsTurboToItsPage(context, target)) {
    const subject = client.turboRequestId
    return inCookie([{ kind: Kind.turboRequest, subject, lifetimeMs: REDIRECT_MS }])
  }
  if (tokenIn === 'auto' && !redirectsToItself(context, target)) return inUrls

  const page = pageOfTarget(context, target)
  const ifUnknown = page.isKnown ? [] : nextPageAfter(context, page, Kind.nextPage, REDIRECT_MS)
  return inCookie([...atAddress(context, target, page), ...ifUnknown])
}

/**
 * What unseen values would wait for. `undefined` if the reply is a page of ours or leads to one.
 */
export function waitFor(
  context: RequestContext,
  outcome: Outcome,
  settings: TransportSettings
): Wait | undefined {
  if (!mayUseCookie(context, settings)) return undefined
  const { client } = context
  const [target] = outcome.targets

  if (outcome.isDownload) return { for: 'pageOfDownload' }
  if (target === undefined) {
    return client.isScript && !client.loadsPage ? { for: 'pageOfScript' } : undefined
  }

  // A plain script may be told not to follow a redirect, or may ignore the page that it gets.
  const isPlainScript = client.isScript && !client.isLibrary
  if (isPlainScript && target.header === 'location') return { for: 'pageOfScript' }

  const loadsAsset = !client.navigates && !client.isScript
  const staysWithUs = outcome.targets.some(({ url }) =>
    mayReceiveToken(url, client, settings.allowedHosts)
  )
  if (loadsAsset || staysWithUs) return undefined
  const url = webUrl(target.url, ownUrl(client))
  return url === undefined ? undefined : { for: 'return', target, url }
}

/** Whom the tickets of values that wait are for. */
export function recipientsOf(
  wait: Wait,
  context: RequestContext,
  settings: TransportSettings
): Recipient[] {
  switch (wait.for) {
    case 'pageOfScript':
      return nextPageAfter(context, context.client.fromPage(), Kind.nextPage, NEXT_PAGE_MS)
    case 'pageOfDownload':
      return afterDownload(context, settings)
    case 'return':
      return afterOtherSite(context, wait.target, wait.url, settings)
  }
}

/**
 * Whom a batch goes on to if it arrived for a library's visit, which has read none of it. A library
 * may throw such a page away and load it once more, and then it does so without the token.
 */
export function recipientsOfSecondLoad(context: RequestContext): Recipient[] {
  const { client } = context
  if (!client.isScript || !client.loadsPage) return []
  return nextPageAfter(context, pageBeingLoaded(context), Kind.nextPage, NEXT_PAGE_MS)
}

export function mayUseCookie({ client }: RequestContext, { tokenIn }: TransportSettings): boolean {
  if (tokenIn === 'query') return false
  return client.isBrowser && !client.isProbe
}

/** The request's own page, as the place that the next page load will come from. */
export function pageBeingLoaded({ client }: RequestContext): Page {
  // If this request has neither header, the next one will not say where it comes from either.
  const isKnown = client.referer !== undefined || client.sentFetchSite !== undefined
  return { names: client.ownPage().names, isKnown }
}

/** The next page load of or from `page`. */
export function nextPageAfter(
  { reply }: RequestContext,
  page: Page,
  kind: Recipient['kind'],
  lifetimeMs: number
): Recipient[] {
  if (page.isKnown) return page.names.map(subject => ({ kind, subject, lifetimeMs }))
  reply.log.debug(
    'The page that a message is for is unknown, so the next page load gets it. ' +
      'Browsers name it in Referer, and behind a prefix it needs basePath'
  )
  return [{ kind, subject: undefined, lifetimeMs }]
}

/** The visitor is still on the page that asked for the file, and may stay there for a while. */
function afterDownload(context: RequestContext, { ttl }: TransportSettings): Recipient[] {
  const { client } = context
  // A frame of that page must not take the message, unless the page itself may be in a frame.
  const kind = client.isFrame === false ? Kind.passedOn : Kind.nextPage
  return nextPageAfter(context, client.fromPage(), kind, ttl)
}

function afterOtherSite(
  context: RequestContext,
  target: Target,
  url: URL,
  settings: TransportSettings
): Recipient[] {
  if (isSignedDownload(url)) return afterDownload(context, settings)

  const { client } = context
  const lifetimeMs = settings.ttl
  // A strict cookie is not sent on the way back, so only the page after that can show the values.
  if (context.cookieAttributes(settings.cookie).includes('SameSite=Strict')) {
    return [{ kind: Kind.nextPage, subject: undefined, lifetimeMs }]
  }

  const subject = client.sentFetchSite === 'none' ? NO_PAGE : client.fromPage().names[0]
  const returning = { kind: Kind.returning, subject, lifetimeMs }
  // Unless the browser has confirmed this site's name, the other site may be ours behind a proxy.
  if (client.publicHostname !== undefined) return [returning]
  return [returning, ...atAddress(context, target, pageAt(client, url))]
}

/**
 * We never see another site's answer. But the signed URLs of S3, Google Cloud Storage and Azure say
 * in their query that it will be an attachment, from which no visitor returns.
 */
function isSignedDownload({ searchParams }: URL): boolean {
  const disposition = searchParams.get('response-content-disposition') ?? searchParams.get('rscd')
  return /^attachment/i.test(String(disposition))
}

/** Turbo morphs a page only if the redirect's URL is exactly the page's own, without a token. */
function returnsTurboToItsPage(context: RequestContext, target: Target): boolean {
  const { client, request } = context
  if (client.turboRequestId === undefined || target.header !== 'location') return false
  // Where the page is unknown, any form may be returning to it.
  if (client.referer === undefined) return request.method !== 'GET'
  return leadsTo(context, target, client.fromPage())
}

/** The app may do this to get rid of the token. Putting the token back would make a loop. */
function redirectsToItself(context: RequestContext, target: Target): boolean {
  const { client, request } = context
  if (request.method !== 'GET' || !client.isBrowser) return false
  return leadsTo(context, target, client.ownPage())
}

function inCookie(recipients: Recipient[]): Destination {
  return { targets: [], recipients }
}

function atAddress({ client }: RequestContext, { header }: Target, page: Page): Recipient[] {
  const scriptFollows = header === 'hx-location' || (header === 'location' && !client.loadsPage)
  const kind = scriptFollows ? Kind.addressByScript : Kind.address
  return page.names.map(subject => ({ kind, subject, lifetimeMs: REDIRECT_MS }))
}

/** Call this only for a target that may receive the token, which is always a valid URL. */
function pageOfTarget({ client }: RequestContext, target: Target): Page {
  const url = new URL(target.url, ownUrl(client))
  const isOwnHost = url.hostname === client.publicHostname
  return pageAt(client, url, isOwnHost ? undefined : url.hostname)
}

function leadsTo(context: RequestContext, target: Target, { names }: Page): boolean {
  return pageOfTarget(context, target).names.some(name => names.includes(name))
}
