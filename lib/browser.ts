// Runs in the browser, as a module or a plain script. It takes tokens out of the address bar, and
// removes the elements marked data-deferred before a copy of the page is kept for Back.
{
  const PARAMS = ['dpdid', 'mid', 'flashid', 'noteid']

  interface TurboHistory {
    location?: URL
    restorationIdentifier: string
    replace(location: URL, restorationIdentifier: string): void
  }

  // Works on the text, since URLSearchParams would re-encode the rest of the query.
  const withoutTokens = (href: string): string => {
    const renamed =
      document
        .querySelector<HTMLMetaElement>('meta[name="deferred-params"]')
        ?.content.split(/[\s,]+/) ?? []
    const isToken = (pair: string): boolean =>
      [...PARAMS, ...renamed].includes(/^(.+)=[\w-]{21}$/.exec(pair)?.[1] ?? '=')
    return href.replace(/^([^?#]*)\?([^#]*)/, (_all, path: string, query: string) => {
      const others = query.split('&').filter(pair => !isToken(pair))
      return others.length === 0 ? path : `${path}?${others.join('&')}`
    })
  }

  const cleanAddress = (): void => {
    const clean = withoutTokens(location.href)
    // Turbo keeps its own copy of the address, and morphs only when a form leads back to exactly that.
    const turbo = (window as { Turbo?: { session: { history: TurboHistory } } }).Turbo?.session
      .history
    const turboHref = turbo?.location?.href
    if (turboHref !== undefined && withoutTokens(turboHref) !== turboHref) {
      turbo!.replace(new URL(clean), turbo!.restorationIdentifier)
    } else if (clean !== location.href) history.replaceState(history.state, '', clean)
  }

  const removeMessages = (): void => {
    for (const element of document.querySelectorAll('[data-deferred]')) element.remove()
  }

  // A bundle may also be run on the server.
  if (typeof document !== 'undefined') {
    // These events all reach the window, which no page swap replaces.
    const addressChanges = [
      'pageshow',
      'turbo:load',
      'turbo:frame-load',
      'up:location:changed',
      'htmx:pushedIntoHistory',
      'htmx:replacedInHistory',
      'htmx:after:history:push',
      'htmx:after:history:replace'
    ]
    for (const name of addressChanges) addEventListener(name, cleanAddress)
    for (const name of ['pagehide', 'turbo:before-cache', 'htmx:beforeHistorySave']) {
      addEventListener(name, removeMessages)
    }
    cleanAddress()
  }
}
