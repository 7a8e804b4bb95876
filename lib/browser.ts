// Runs in the browser. It takes tokens out of the address bar, and removes the elements marked
// `data-deferred` before a copy of the page is kept for the Back button.
//
// This file is loaded as a module or as a plain script, so it must stay self-contained. The block
// and its arrow functions keep a plain script from adding names to the page's global scope.
{
  /** The part of Turbo's `session.history` that is used here. */
  interface TurboHistory {
    location?: URL
    restorationIdentifier: string
    replace(location: URL, restorationIdentifier: string): void
  }

  // The query parameters that carry a token, one for each entry point.
  const DEFAULT_PARAMS = ['dpdid', 'mid', 'flashid', 'noteid']

  // After each of these events the address may have a new token.
  const ADDRESS_EVENTS = [
    'pageshow',
    'turbo:load',
    'turbo:frame-load',
    'up:location:changed',
    'htmx:pushedIntoHistory',
    'htmx:replacedInHistory',
    'htmx:after:history:push',
    'htmx:after:history:replace'
  ]

  // After each of these events the browser or a library keeps a copy of the page.
  const SNAPSHOT_EVENTS = ['pagehide', 'turbo:before-cache', 'htmx:beforeHistorySave']

  /** An app that has renamed a parameter lists the new name in a meta tag. */
  const tokenParams = (): string[] => {
    const meta = document.querySelector<HTMLMetaElement>('meta[name="deferred-params"]')
    const renamed = meta?.content.split(/[\s,]+/) ?? []
    return [...DEFAULT_PARAMS, ...renamed]
  }

  /** Whether a `name=value` pair of a query has a token's name and a token's shape. */
  const isToken = (pair: string): boolean => {
    const name = /^(.+)=[\w-]{21}$/.exec(pair)?.[1]
    return name !== undefined && tokenParams().includes(name)
  }

  /** Works on the text, because URLSearchParams would encode the rest of the query anew. */
  const withoutTokens = (href: string): string => {
    return href.replace(/^([^?#]*)\?([^#]*)/, (_match, path: string, query: string) => {
      const otherPairs = query.split('&').filter(pair => !isToken(pair))
      return otherPairs.length === 0 ? path : `${path}?${otherPairs.join('&')}`
    })
  }

  const hasToken = (url: URL | undefined): boolean => {
    return url !== undefined && withoutTokens(url.href) !== url.href
  }

  const cleanAddress = (): void => {
    const cleanHref = withoutTokens(location.href)
    const { Turbo } = window as { Turbo?: { session: { history: TurboHistory } } }
    const turboHistory = Turbo?.session.history

    // Turbo keeps its own copy of the address, and morphs a page only when a form leads back to
    // exactly that address. Replacing it through Turbo changes both the copy and the address bar.
    if (turboHistory !== undefined && hasToken(turboHistory.location)) {
      turboHistory.replace(new URL(cleanHref), turboHistory.restorationIdentifier)
    } else if (cleanHref !== location.href) {
      history.replaceState(history.state, '', cleanHref)
    }
  }

  const removeMessages = (): void => {
    for (const element of document.querySelectorAll('[data-deferred]')) element.remove()
  }

  // A bundle that includes this file may also be run on the server, where there is no document.
  if (typeof document !== 'undefined') {
    // The listeners are on the window, which all these events reach and no page swap replaces.
    for (const name of ADDRESS_EVENTS) addEventListener(name, cleanAddress)
    for (const name of SNAPSHOT_EVENTS) addEventListener(name, removeMessages)
    cleanAddress()
  }
}
