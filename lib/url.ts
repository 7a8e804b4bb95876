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

  const scheme = base.protocol === 'https' ? 'https' : 'http'
  // A broken Host header must not stop relative targets from working.
  const own = URL.parse(`${scheme}://${base.host}`) ?? new URL(`${scheme}://unknown.invalid`)
  const url = URL.parse(target, own.href)
  if (url === null || (url.protocol !== 'http:' && url.protocol !== 'https:')) return false
  return url.hostname === own.hostname || allowedHosts.includes(url.hostname)
}

/** Puts `name=token` in the query. Works on the text, since `URL` would re-encode the rest. */
export function withToken (target: string, base: Base, name: string, token: string): string {
  const end = endOfQuery(target)
  // Without a path or a query, a target means the current URL, query included.
  const head = isBlank(target, end) ? queryOf(base.url) : target.slice(0, end)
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

function isBlank (target: string, end: number): boolean {
  let start = 0
  while (start < end && target[start]! <= ' ') start++
  return start === end
}

function queryOf (url: string): string {
  const start = url.indexOf('?')
  return start === -1 ? '' : url.slice(start)
}

function isNamed (pair: string, name: string): boolean {
  // The leading & keeps URLSearchParams from dropping a ? that is part of the name.
  return new URLSearchParams(`&${pair.replace(SKIPPED, '')}`).has(name)
}

/** The name as `URL` spells it; `undefined` if `text` is anything but a bare host name. */
export function toHostName (text: string): string | undefined {
  return /^(\[[\da-f:.]+\]|[^\s/\\:?#@*]+)$/i.test(text) ? URL.parse(`http://${text}`)?.hostname : undefined
}
