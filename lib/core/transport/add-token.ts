// Puts the token into a URL. Only the tab that follows the redirect or the link then has it.
import { endOfQuery, isPlainPath, ownUrl, tokenIn, type Base } from '../http/url.js'

/** Puts `name=token` in the query, in place of any token that is there. The rest stays as it is. */
export function withToken(target: string, base: Base, name: string, token: string): string {
  const end = endOfQuery(target)
  const beforeFragment = target.slice(0, end) + inheritedQuery(target, base)
  const fragment = target.slice(end)
  const param = `${name}=${token}`

  const start = beforeFragment.indexOf('?') + 1
  if (start === 0) return `${beforeFragment}?${param}${fragment}`
  const query = withParam(beforeFragment.slice(start), name, param)
  return beforeFragment.slice(0, start) + query + fragment
}

function withParam(query: string, name: string, param: string): string {
  const isOurs = (pair: string): boolean => tokenIn(pair, name) !== undefined
  const pairs = query.split('&')
  const placeOfOldToken = pairs.findIndex(isOurs)
  const result = pairs.filter(pair => !isOurs(pair))

  if (placeOfOldToken !== -1) {
    result.splice(placeOfOldToken, 0, param)
  } else {
    // A query that is empty or ends in & needs no further &.
    if (result.at(-1) === '') result.pop()
    result.push(param)
  }
  return result.join('&')
}

/**
 * A target without a path or a query, such as `#top`, means the current URL with its query. Adding
 * only the token would replace that query, so it has to be written out.
 */
function inheritedQuery(target: string, base: Base): string {
  if (isPlainPath(target)) return ''
  const start = base.originalUrl.indexOf('?')
  const hasOwnQuery = target.slice(0, endOfQuery(target)).includes('?')
  if (start === -1 || hasOwnQuery) return ''

  // We resolve the target against a URL with a known query, and see whether that query survives.
  const marked = new URL('?current', ownUrl(base))
  const inherits = URL.parse(target, marked.href)?.search === marked.search
  return inherits ? base.originalUrl.slice(start) : ''
}
