// The cookies of one test browser, which all its tabs share.
import { Cookie, CookieJar } from 'tough-cookie'
import { MAX_COOKIE_BYTES } from '../core/http/header-size.js'

export class Jar {
  // A test's host may be `localhost` or any made-up name, and its cookies may have any name.
  readonly #cookies = new CookieJar(undefined, {
    looseMode: true,
    rejectPublicSuffixes: false,
    prefixSecurity: 'unsafe-disabled'
  })

  /** The Cookie header of a request to `url`, which is empty if no cookie applies. */
  headerFor(url: URL): string {
    return this.#cookies.getCookieStringSync(asSecure(url))
  }

  /** Takes in one Set-Cookie line of a response from `url`, unless a browser would ignore it. */
  store(line: string, url: URL): void {
    const [nameAndValue = ''] = line.split(';', 1)
    if (nameAndValue.length > MAX_COOKIE_BYTES) return
    const cookie = Cookie.parse(line, { loose: true })
    if (cookie === undefined) return

    // tough-cookie would count Max-Age anew from each use of the cookie, and by the real clock
    // even where a test has replaced it. A fixed expiry date has neither fault.
    if (typeof cookie.maxAge === 'number') {
      cookie.expires = new Date(Date.now() + cookie.maxAge * 1000)
      cookie.maxAge = null
    }
    this.#cookies.setCookieSync(cookie, asSecure(url), { ignoreError: true })
  }
}

/** Every request counts as a secure one from the same site, so `Secure` and `SameSite` pass. */
function asSecure({ host, pathname }: URL): string {
  return `https://${host}${pathname}`
}
