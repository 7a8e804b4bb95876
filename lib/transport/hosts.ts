import { listOf, type Rule } from '../base/options.js'

export const allowedHostsRule: Rule<readonly string[]> = listOf(
  [],
  "host names without scheme or port, such as ['shop.example', '*.shop.example']",
  host => toHostPattern(host) !== undefined
)

/** The name as `URL` spells it, with a leading dot for "any subdomain of". `undefined` if `text` is neither. */
export function toHostPattern (text: string): string | undefined {
  const bare = text.replace(/^\*?\./, '')
  const name = /^(\[[\da-f:.]+\]|[^\s/\\:?#@*.][^\s/\\:?#@*]*)$/i.test(bare) ? URL.parse(`http://${bare}`)?.hostname : undefined
  if (name === undefined || bare === text) return name
  // A whole top-level domain is never one site.
  return name.includes('.') || name === 'localhost' ? `.${name}` : undefined
}

export function isAllowedHost (hostname: string, patterns: readonly string[]): boolean {
  return patterns.some(pattern => pattern.startsWith('.') ? hostname.endsWith(pattern) : hostname === pattern)
}
