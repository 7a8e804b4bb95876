import type { FastifyInstance, InjectOptions, LightMyRequestResponse } from 'fastify'
import { Cookie, CookieJar } from 'tough-cookie'
import { InvalidArgument } from './base/errors.js'
import { arrivals } from './core/engine/engine.js'
import type { DeferredForm } from './features/form/form.js'
import { MAX_COOKIE_BYTES } from './core/http/head.js'
import { tokenParams, withoutTokens } from './core/http/url.js'
import type { DeferredMessage } from './features/messages/message.js'
import {
  firstRequest,
  nextRequest,
  policyOf,
  type TabPage,
  type TabRequest
} from './tab/request.js'

export interface TabResponse extends LightMyRequestResponse {
  /** The path, query and fragment that the redirects ended at, without tokens. */
  url: string
  /** The values that arrived for that page, from every entry point, whether or not the page read them. */
  deferred: Record<string, unknown> & { form?: DeferredForm; messages?: DeferredMessage[] }
}

export interface Tab {
  /** Fastify's `inject`, but it sends a browser's headers, keeps cookies and follows redirects on the same host. */
  inject(options: InjectOptions | string): Promise<TabResponse>
}

type App = Pick<FastifyInstance, 'inject'> & { server: object }

// As in browsers.
const MAX_REDIRECTS = 20

const jars = new WeakMap<Tab, CookieJar>()
const arrived = new WeakMap<object, Record<string, unknown>>()

arrivals.subscribe(message => {
  const { response, values } = message as { response: object; values: object }
  arrived.set(response, { ...arrived.get(response), ...values })
})

/** Opens a tab in a new browser, or with `beside` in the browser of that tab, so that the two share their cookies. */
export function openTab(app: App, beside?: Tab): Tab {
  const jar =
    beside === undefined
      ? new CookieJar(undefined, {
          looseMode: true,
          rejectPublicSuffixes: false,
          prefixSecurity: 'unsafe-disabled'
        })
      : jars.get(beside)
  if (jar === undefined) {
    throw new InvalidArgument('openTab(app, tab) takes a tab from an earlier call of openTab')
  }
  let page: TabPage | undefined

  const tab: Tab = {
    async inject(options) {
      let request = firstRequest(typeof options === 'string' ? { url: options } : options, page)
      for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
        const response = await send(app, jar, request)
        const next = nextRequest(request, response)
        if (next === undefined) {
          const { url, headers } = request
          if (headers['sec-fetch-dest'] === 'document' && response.statusCode !== 204) {
            page = { url, policy: policyOf(response) }
          }
          return Object.assign(response, {
            url: withoutTokens(url.pathname + url.search + url.hash, tokenParams(app)),
            deferred: arrived.get(response.raw.res) ?? {}
          })
        }
        request = next
      }
      throw new InvalidArgument(
        `The app redirected more than ${MAX_REDIRECTS} times, last to ${request.url.pathname}. Look for a loop`
      )
    }
  }
  jars.set(tab, jar)
  return tab
}

async function send(
  app: App,
  jar: CookieJar,
  { url, method, headers, options }: TabRequest
): Promise<LightMyRequestResponse> {
  const cookie =
    [headers.cookie, jar.getCookieStringSync(asSecure(url))].flat().filter(Boolean).join('; ') ||
    undefined
  const given = Object.entries({ ...headers, host: url.host, cookie }).filter(
    ([, value]) => value !== undefined
  )
  const response = await app.inject({
    ...options,
    method: method as InjectOptions['method'],
    url: url.origin + url.pathname + url.search,
    headers: Object.fromEntries(given)
  })
  for (const line of [response.headers['set-cookie'] ?? []].flat()) {
    const given =
      line.split(';', 1)[0]!.length > MAX_COOKIE_BYTES
        ? undefined
        : Cookie.parse(line, { loose: true })
    if (given === undefined) continue
    // The jar would count Max-Age from each use of the cookie, and by the real clock.
    if (typeof given.maxAge === 'number') {
      Object.assign(given, { expires: new Date(Date.now() + given.maxAge * 1000), maxAge: null })
    }
    jar.setCookieSync(given, asSecure(url), { ignoreError: true })
  }
  return response
}

/** `Secure` and `SameSite` are not checked: every request counts as one from a trusted page of the site. */
function asSecure({ host, pathname }: URL): string {
  return `https://${host}${pathname}`
}
