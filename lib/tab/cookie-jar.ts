import type { LightMyRequestResponse } from 'fastify'

interface StoredCookie {
  name: string
  value: string
  domain: string
  /** Without a Domain attribute, subdomains do not get it. */
  hostOnly: boolean
  path: string
  expires: number
}

// Browsers refuse a larger one.
const MAX_COOKIE_BYTES = 4096

/** A browser's cookies. `Secure` and `SameSite` are not checked: every request counts as one from a trusted page of the site. */
export class CookieJar {
  readonly #cookies = new Map<string, StoredCookie>()

  /** The pairs for a Cookie header, longer paths first. */
  pairsFor (url: URL): string[] {
    return Array.from(this.#cookies.values())
      .filter(({ domain, hostOnly, path, expires }) => expires > Date.now() &&
        (hostOnly ? url.hostname === domain : isInDomain(url, domain)) &&
        (url.pathname === path || url.pathname.startsWith(path.endsWith('/') ? path : `${path}/`)))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`)
  }

  store (url: URL, response: LightMyRequestResponse): void {
    const lines = [response.headers['set-cookie'] ?? []].flat()
    for (const [index, parsed] of response.cookies.entries()) {
      // The parsed value is decoded, and a browser sends back what it got.
      const pair = lines[index]!.split(';')[0]!
      const given = parsed.domain?.replace(/^\./, '').toLowerCase()
      if (pair.length > MAX_COOKIE_BYTES || (given !== undefined && !isInDomain(url, given))) continue

      const cookie = {
        name: parsed.name,
        value: pair.slice(pair.indexOf('=') + 1),
        domain: given ?? url.hostname,
        hostOnly: given === undefined,
        path: parsed.path ?? (url.pathname.slice(0, url.pathname.lastIndexOf('/')) || '/'),
        expires: parsed.maxAge === undefined ? parsed.expires?.getTime() ?? Infinity : Date.now() + parsed.maxAge * 1000
      }
      const key = [cookie.name, cookie.domain, cookie.hostOnly, cookie.path].join(';')
      if (cookie.expires > Date.now()) this.#cookies.set(key, cookie)
      else this.#cookies.delete(key)
    }
  }
}

function isInDomain ({ hostname }: URL, domain: string): boolean {
  return hostname === domain || hostname.endsWith(`.${domain}`)
}
