import { hash } from 'node:crypto'
import type { RequestContext } from '../session/context.js'
import { ownPage, refererPage, refererUrl } from './pages.js'

/** Whom a token in the cookie is for. The letters are what the cookie holds. */
export const Kind = {
  /** The next page load of or from a page; any page load if the page is unknown. */
  nextPage: 'n',
  /** The next page load that comes from another site. The subject is the page that left. */
  returning: 'r',
  /** The request with a Turbo request id. */
  turboRequest: 't',
  /** The next page load of an address. */
  address: 'a',
  /** The same, or a script's request for it: the redirect went to a script. */
  addressByScript: 's'
} as const

export interface Recipient {
  kind: typeof Kind[keyof typeof Kind]
  /** A page or a request id; `undefined` for a page that is unknown. */
  subject: string | undefined
  lifetimeMs: number
}

/** The cookie holds a subject as a short hash, so that a long URL cannot make it grow. */
export function toDigest (subject: string | undefined): string {
  return subject === undefined ? '' : hash('sha256', subject, 'base64url').slice(0, 8)
}

/** Builds the test of whether this request is the recipient with that kind and digest. */
export function recipientTest ({ reply: { request }, client }: RequestContext): (kind: string, digest: string) => boolean {
  if (client.isProbe) return () => false
  const { headers, method } = request
  const site = headers['sec-fetch-site']
  const here = toDigest(ownPage(request))
  const from = toDigest(refererPage(request))
  // A tab that reloads repeats the Referer that it first came with, so it has not just left that page.
  // But a Referer that is only an origin may be all that the site tells of any page, the reloaded one too.
  const reloads = method === 'GET' && headers['cache-control'] === 'max-age=0' && refererUrl(request)?.pathname !== '/'
  const comesFrom = (page: string): boolean => !reloads && (from === page || (from === '' && site === 'same-origin'))

  return (kind, digest) => {
    switch (kind) {
      case Kind.nextPage: return client.loadsPage && (digest === '' || digest === here || comesFrom(digest))
      // Without Sec-Fetch-Site, only a link from another of our pages is known not to be the way back.
      case Kind.returning: return client.loadsPage && (site === undefined ? from === '' || from === digest : site === 'cross-site' || site === 'same-site')
      case Kind.turboRequest: return digest === toDigest(String(headers['x-turbo-request-id']))
      case Kind.address: return digest === here && (client.loadsPage || !client.isBrowser)
      default: return digest === here
    }
  }
}
