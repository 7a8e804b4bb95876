/** The parts of a request that a relative target is resolved against. */
export interface Base {
  protocol: string
  host: string
  url: string
}

// Browsers read a backslash as a slash, and skip tabs and line breaks.
const PLAIN_PATH = /^\/(?![/\\\t\n\r])/
const SKIPPED = /[\t\n\r]/g

/** Whether a browser sent to `target` ends up on the request's host name or an allowed one. */
export function mayReceiveToken (target: string, base: Base, allowedHosts: readonly string[]): boolean {
  if (PLAIN_PATH.test(target)) return true

  const own = originOf(base)
  const url = URL.parse(target, own.href)
  if (url === null || (url.protocol !== 'http:' && url.protocol !== 'https:')) return false
  return url.hostname === own.hostname || allowedHosts.includes(url.hostname)
}

/** Puts `name=token` in the query. Works on the text, since `URL` would re-encode the rest. */
export function withToken (target: string, base: Base, name: string, token: string): string {
  const end = endOfQuery(target)
  const head = target.slice(0, end) + inheritedQuery(target, base)
  const tail = target.slice(end)
  const param = `${name}=${token}`

  const start = head.indexOf('?') + 1
  if (start === 0) return `${head}?${param}${tail}`

  const pairs: string[] = []
  let placed = false
  for (const pair of head.slice(start).split('&')) {
    if (!isNamed(pair, name)) {
      pairs.push(pair)
    } else if (!placed) {
      pairs.push(param)
      placed = true
    }
  }
  if (!placed) {
    if (pairs.at(-1) === '') pairs.pop()
    pairs.push(param)
  }
  return head.slice(0, start) + pairs.join('&') + tail
}

/** Where the fragment starts, or else the trailing blanks that a browser trims. */
function endOfQuery (target: string): number {
  const hash = target.indexOf('#')
  if (hash !== -1) return hash
  let end = target.length
  while (end > 0 && target[end - 1]! <= ' ') end--
  return end
}

/** A target without a path or a query, such as `#top`, means the current URL with its query. */
function inheritedQuery (target: string, base: Base): string {
  const start = base.url.indexOf('?')
  if (start === -1 || PLAIN_PATH.test(target)) return ''
  const inherits = !/^[^#]*\?/.test(target) && URL.parse(target, `${originOf(base).href}?current`)?.search === '?current'
  return inherits ? base.url.slice(start) : ''
}

function originOf ({ protocol, host }: Base): URL {
  const scheme = protocol === 'https' ? 'https' : 'http'
  // A broken Host header must not stop relative targets from working.
  return new URL(URL.parse(`${scheme}://${host}`)?.origin ?? `${scheme}://unknown.invalid`)
}

function isNamed (pair: string, name: string): boolean {
  // The leading & keeps URLSearchParams from dropping a ? that is part of the name.
  return new URLSearchParams(`&${pair.replace(SKIPPED, '')}`).has(name)
}

/** The name as `URL` spells it; `undefined` if `text` is anything but a bare host name. */
export function toHostName (text: string): string | undefined {
  return /^(\[[\da-f:.]+\]|[^\s/\\:?#@*]+)$/i.test(text) ? URL.parse(`http://${text}`)?.hostname : undefined
}
