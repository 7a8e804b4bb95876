// The entry point `fastify-deferred/testing`: a browser tab for tests, built on Fastify's `inject`.
import type { FastifyInstance, InjectOptions, LightMyRequestResponse } from 'fastify'
import { InvalidArgument } from './base/errors.js'
import { arrivals } from './core/engine/engine.js'
import { tokenParams, withoutTokens } from './core/http/url.js'
import type { DeferredForm } from './features/form/form.js'
import type { DeferredMessage } from './features/messages/message.js'
import { Jar } from './tab/jar.js'
import { policyOf } from './tab/referrer.js'
import { firstRequest, nextRequest, type TabPage, type TabRequest } from './tab/request.js'

export interface TabResponse extends LightMyRequestResponse {
  /** The path, query and fragment that the redirects ended at, without tokens. */
  url: string
  /**
   * The values that arrived for that page, from every entry point, whether or not the page read
   * them.
   */
  deferred: Record<string, unknown> & { form?: DeferredForm; messages?: DeferredMessage[] }
}

export interface Tab {
  /**
   * Like Fastify's `inject`, but sends a browser's headers, keeps cookies, and follows redirects
   * on the same host.
   */
  inject(options: InjectOptions | string): Promise<TabResponse>
}

type App = Pick<FastifyInstance, 'inject'> & { server: object }

interface Exchange {
  request: TabRequest
  response: LightMyRequestResponse
}

// Browsers give up after this many.
const MAX_REDIRECTS = 20

const jarsByTab = new WeakMap<Tab, Jar>()
const valuesByResponse = new WeakMap<object, Record<string, unknown>>()

// Each entry point announces the values that arrived for a request, so one response may get several
// announcements.
arrivals.subscribe(message => {
  const { response, values } = message as { response: object; values: object }
  valuesByResponse.set(response, { ...valuesByResponse.get(response), ...values })
})

/**
 * Opens a tab in a new browser. With `beside`, it opens in the browser of that tab, so that the
 * two share their cookies.
 */
export function openTab(app: App, beside?: Tab): Tab {
  const jar = beside === undefined ? new Jar() : jarOf(beside)
  let page: TabPage | undefined

  const tab: Tab = {
    async inject(given) {
      const options = typeof given === 'string' ? { url: given } : given
      const { request, response } = await followRedirects(app, jar, firstRequest(options, page))
      const { url } = request
      if (loadsPage({ request, response })) page = { url, policy: policyOf(response) }

      return Object.assign(response, {
        url: withoutTokens(url.pathname + url.search + url.hash, tokenParams(app)),
        deferred: valuesByResponse.get(response.raw.res) ?? {}
      })
    }
  }
  jarsByTab.set(tab, jar)
  return tab
}

function jarOf(tab: Tab): Jar {
  const jar = jarsByTab.get(tab)
  if (jar === undefined) {
    throw new InvalidArgument('openTab(app, tab) takes a tab from an earlier call of openTab')
  }
  return jar
}

/** After a script's request, or a response with status 204, a tab still shows its old page. */
function loadsPage({ request, response }: Exchange): boolean {
  return request.headers['sec-fetch-dest'] === 'document' && response.statusCode !== 204
}

/** Gives the last request of the chain, with its response. */
async function followRedirects(app: App, jar: Jar, first: TabRequest): Promise<Exchange> {
  let request = first
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await send(app, jar, request)
    const next = nextRequest(request, response)
    if (next === undefined) return { request, response }
    request = next
  }
  throw new InvalidArgument(
    `The app redirected more than ${MAX_REDIRECTS} times, last to ${request.url.pathname}. ` +
      'Look for a loop'
  )
}

/** Sends one request with the jar's cookies, and puts those of the response into the jar. */
async function send(app: App, jar: Jar, request: TabRequest): Promise<LightMyRequestResponse> {
  const { url } = request
  const cookies = [request.headers.cookie, jar.headerFor(url)].flat().filter(Boolean)
  const cookie = cookies.length > 0 ? cookies.join('; ') : undefined
  const headers = Object.entries({ ...request.headers, host: url.host, cookie })

  const response = await app.inject({
    ...request.options,
    method: request.method as InjectOptions['method'],
    url: url.origin + url.pathname + url.search,
    headers: Object.fromEntries(headers.filter(([, value]) => value !== undefined))
  })

  const setCookieLines = [response.headers['set-cookie'] ?? []].flat()
  for (const line of setCookieLines) jar.store(line, url)
  return response
}
