import type { FastifyRequest } from 'fastify'

/** Who sent a request, as far as its headers tell. */
export interface Client {
  isBrowser: boolean
  /** The browser's own page load, by a link, a form, a reload or the address bar. */
  navigates: boolean
  /** `fetch` or `XMLHttpRequest` in a browser. */
  isScript: boolean
  /** htmx, Turbo or Inertia. These always follow a redirect and show its target. */
  isLibrary: boolean
  /** A navigation, or a library's visit that stands in for one. */
  loadsPage: boolean
  /** `HEAD` or a prefetch: nobody may ever see the answer. */
  isProbe: boolean
}

const PAGE_DESTINATIONS = ['document', 'iframe', 'frame']

export function describeClient ({ headers, method }: FastifyRequest): Client {
  const { accept = '', 'sec-fetch-dest': destination, 'sec-fetch-mode': mode } = headers
  const isTurbo = headers['x-turbo-request-id'] !== undefined
  const isInertia = headers['x-inertia'] !== undefined
  const isLibrary = isTurbo || isInertia || headers['hx-request'] !== undefined

  // Browsers send no Sec-Fetch headers over plain HTTP, which leaves Accept to go by.
  const navigates = !isLibrary && (destination === undefined && mode === undefined
    ? accept.includes('text/html') && headers['x-requested-with'] !== 'XMLHttpRequest'
    : mode === 'navigate' || PAGE_DESTINATIONS.includes(String(destination)))
  const isBrowser = navigates || isLibrary || destination !== undefined ||
    (headers.referer ?? headers.origin) !== undefined || headers['user-agent']?.startsWith('Mozilla/') === true
  const isScript = isLibrary ||
    (isBrowser && !navigates && (destination === undefined ? !/^(image\/|text\/css)/.test(accept) : destination === 'empty'))

  const visits = (isTurbo && headers['turbo-frame'] === undefined) ||
    (isInertia && headers['x-inertia-partial-component'] === undefined) ||
    headers['hx-boosted'] !== undefined
  const purpose = headers['sec-purpose'] ?? headers['x-sec-purpose'] ?? headers.purpose ?? headers['x-moz']
  const isProbe = method === 'HEAD' || (purpose !== undefined && /prefetch/i.test(String(purpose)))
  return { isBrowser, navigates, isScript, isLibrary, loadsPage: navigates || (visits && method === 'GET'), isProbe }
}
