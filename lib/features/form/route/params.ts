// Texts in a route's options that name its parameters, such as `/books/:id/edit` and `book-:id`.

export type Params = Record<string, unknown>

const PARAM = /:[\p{L}\p{N}_$]+|\*/gu

/** The first segment of `url` that names a parameter which the route lacks. */
export function unknownParam(url: string, routeUrl: string): string | undefined {
  const known = paramsIn(routeUrl)
  for (const { 0: param, index } of url.matchAll(PARAM)) {
    const startsSegment = param !== '*' && url[index - 1] === '/'
    if (startsSegment && !known.includes(param)) return param
  }
  return undefined
}

/** Fills in a URL. `undefined` if a value is missing, or would leave its place in the path. */
export function fillInUrl(url: string, routeUrl: string, params: Params): string | undefined {
  const known = paramsIn(routeUrl)
  let isSafe = true

  const filled = url.replace(PARAM, (param, index: number) => {
    if (!known.includes(param)) return param
    const value = valueOf(param, params)
    const segments = param === '*' ? value.split('/') : [value]

    // At the end of the path, a wildcard's empty last segment is just a trailing slash.
    const endsPath = ['', '?', '#'].includes(url.charAt(index + param.length))
    const hasTrailingSlash = param === '*' && endsPath && segments.at(-1) === ''
    const inner = hasTrailingSlash ? segments.slice(0, -1) : segments
    if (inner.some(leadsElsewhere)) isSafe = false

    return segments.map(encodeURIComponent).join('/')
  })
  return isSafe ? filled : undefined
}

/** Fills in a text that is no URL, so nothing is encoded. */
export function fillInText(text: string, routeUrl: string, params: Params): string {
  const known = paramsIn(routeUrl)
  return text.replace(PARAM, param => (known.includes(param) ? valueOf(param, params) : param))
}

/** The `:names` and the `*` in a route's URL. */
function paramsIn(routeUrl: string): string[] {
  return Array.from(routeUrl.matchAll(PARAM), ([param]) => param)
}

function valueOf(param: string, params: Params): string {
  return String(params[param.replace(':', '')] ?? '')
}

/** A browser resolves dots, and takes what follows two slashes for a host. */
function leadsElsewhere(segment: string): boolean {
  return segment === '' || segment === '.' || segment === '..'
}
