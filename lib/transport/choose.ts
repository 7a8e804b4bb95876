import { oneOf, type Rule } from '../base/options.js'
import type { RequestContext } from '../session/context.js'
import { ownPage, refererPage, targetPage } from './pages.js'
import { Kind, type Recipient } from './recipient.js'
import type { Outcome, Target } from './redirects.js'
import type { Destination } from './transport.js'
import { mayReceiveToken, resolve } from './url.js'

export type TokenIn = 'auto' | 'query' | 'cookie'

export const tokenInRule: Rule<TokenIn> = oneOf(['auto', 'query', 'cookie'], 'auto')

export interface TransportSettings {
  tokenIn: TokenIn
  allowedHosts: readonly string[]
  ttl: number
  passesOnUnread?: boolean
}

// Long enough for a reload or a click, and too short for a message to turn up when it has lost its meaning.
const SHORT_WAIT_MS = 30_000

/** How the token reaches the request that follows this reply's redirect. Empty if there is none that may have it. */
export function redirectDestination (context: RequestContext, outcome: Outcome, { tokenIn, allowedHosts }: TransportSettings): Destination {
  const { request } = context.reply
  const targets = outcome.targets.filter(({ url }) => mayReceiveToken(url, request, allowedHosts))
  const [target] = targets
  if (target === undefined || tokenIn === 'query') return { targets, recipients: [] }
  if (context.client.isProbe) return { targets: tokenIn === 'cookie' ? [] : targets, recipients: [] }

  const recipient = turboRequest(context, target) ?? (tokenIn === 'cookie' || redirectsToItself(context, target) ? address(context, target) : undefined)
  return recipient === undefined ? { targets, recipients: [] } : { targets: [], recipients: [recipient] }
}

/** The later page that unseen values wait for, if the reply may not lead straight to a page of ours. */
export function recipientOfUnseen (context: RequestContext, outcome: Outcome, { tokenIn, allowedHosts, ttl }: TransportSettings): Recipient | undefined {
  if (!mayUseCookie(context, tokenIn)) return undefined
  const { client, reply: { request } } = context
  const [target] = outcome.targets

  // A plain script may be told not to follow a redirect, or may ignore the page that it gets.
  const answersScript = client.isScript && (target === undefined ? !client.loadsPage : target.header === 'location' && !client.isLibrary)
  if (answersScript) return { kind: Kind.nextPage, subject: refererPage(request), lifetimeMs: SHORT_WAIT_MS }

  const leavesSite = target !== undefined && (client.navigates || client.isScript) &&
    !outcome.targets.some(({ url }) => mayReceiveToken(url, request, allowedHosts)) && resolve(target.url, request) !== undefined
  return leavesSite ? { kind: Kind.returning, subject: refererPage(request), lifetimeMs: ttl } : undefined
}

/** The page that a batch goes on to, if it arrived for this one and some of it is left. */
export function recipientOfLeftovers (context: RequestContext, outcome: Outcome, settings: TransportSettings, wasRead: boolean): Recipient | undefined {
  const { client, reply: { request } } = context
  if (!mayUseCookie(context, settings.tokenIn) || outcome.redirects) return undefined

  // The request that follows HX-Location looks like any other of htmx, and its address becomes the tab's.
  const asInPlainFlash = settings.passesOnUnread && (client.loadsPage || request.headers['hx-request'] !== undefined)
  // A library may load the page once more, and then without a token.
  const mayLoadAgain = client.isScript && client.loadsPage && !wasRead
  if (!asInPlainFlash && !mayLoadAgain) return undefined

  // With neither header, the next page load will not say where it comes from.
  const isKnown = request.headers.referer !== undefined || request.headers['sec-fetch-site'] !== undefined
  return { kind: Kind.nextPage, subject: isKnown ? ownPage(request) : undefined, lifetimeMs: asInPlainFlash ? settings.ttl : SHORT_WAIT_MS }
}

function mayUseCookie (context: RequestContext, tokenIn: TokenIn): boolean {
  return tokenIn !== 'query' && context.client.isBrowser && !context.client.isProbe
}

/** Turbo morphs a page only if the redirect's URL is exactly the page's own. It repeats its request id when it follows. */
function turboRequest ({ reply: { request } }: RequestContext, { header, url }: Target): Recipient | undefined {
  const id = request.headers['x-turbo-request-id']
  if (id === undefined || header !== 'location') return undefined
  const page = refererPage(request)
  const mayBeOwnPage = page === undefined ? request.method !== 'GET' : page === targetPage(request, url)
  return mayBeOwnPage ? { kind: Kind.turboRequest, subject: String(id), lifetimeMs: SHORT_WAIT_MS } : undefined
}

/** Such a redirect may be there to get rid of the token. Putting it back would loop. */
function redirectsToItself (context: RequestContext, { url }: Target): boolean {
  const { request } = context.reply
  return request.method === 'GET' && context.client.isBrowser && targetPage(request, url) === ownPage(request)
}

function address (context: RequestContext, { header, url }: Target): Recipient {
  const byScript = header === 'hx-location' || (header === 'location' && !context.client.loadsPage)
  return { kind: byScript ? Kind.addressByScript : Kind.address, subject: targetPage(context.reply.request, url), lifetimeMs: SHORT_WAIT_MS }
}
