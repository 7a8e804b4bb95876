// Which URLs may get a token. Another site must never see one.
import { listOf, type Rule } from '../../base/options.js'
import { isPlainPath, ownUrl, webUrl, type Base } from '../http/url.js'

export const allowedHostsRule: Rule<readonly string[]> = listOf(
  [],
  "host names without scheme or port, such as ['shop.example', '*.shop.example']",
  host => toHostPattern(host) !== undefined
)

/**
 * A host name as `URL` spells it. A dot at its start stands for "any subdomain of".
 * Gives `undefined` if `text` is neither a host name nor such a pattern.
 */
export function toHostPattern(text: string): string | undefined {
  const bare = text.replace(/^\*?\./, '')
  const isIpv6OrName = /^(?:\[[\da-f:.]+\]|[^\s/\\:?#@*.][^\s/\\:?#@*]*)$/i.test(bare)
  const name = isIpv6OrName ? URL.parse(`http://${bare}`)?.hostname : undefined
  if (name === undefined || bare === text) return name

  // A whole top-level domain is never one site.
  const isOneSite = name.includes('.') || name === 'localhost'
  return isOneSite ? `.${name}` : undefined
}

/**
 * Whether a browser that is sent to `target` stays on this site, or ends up on an allowed host.
 * `hostPatterns` are results of `toHostPattern`.
 */
export function mayReceiveToken(
  target: string,
  base: Base & { publicHostname?: string },
  hostPatterns: readonly string[]
): boolean {
  if (isPlainPath(target)) return true
  const own = ownUrl(base)
  const hostname = webUrl(target, own)?.hostname
  if (hostname === undefined) return false
  if (hostname === own.hostname || hostname === base.publicHostname) return true
  return hostPatterns.some(pattern => matchesHost(hostname, pattern))
}

function matchesHost(hostname: string, pattern: string): boolean {
  return pattern.startsWith('.') ? hostname.endsWith(pattern) : hostname === pattern
}
