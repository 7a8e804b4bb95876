// What a browser sends as the Referer header, under the referrer policy of the page that it shows.
import type { LightMyRequestResponse } from 'fastify'
import { referrerPolicy } from '../core/http/referrer-policy.js'

const DEFAULT_POLICY = 'strict-origin-when-cross-origin'

/** The referrer policy of a page. Its `<meta name="referrer">` overrules its header. */
export function policyOf({ headers, body = '' }: LightMyRequestResponse): string | undefined {
  const metaTags = withoutComments(body).match(/<meta\s[^<>]*>/gi)
  const referrerTag = metaTags?.findLast(tag => /\sname=["']?referrer["'\s]/i.test(tag))
  const content = referrerTag?.match(/\scontent=["']?([\w-]+)/i)?.[1]
  return referrerPolicy(content) ?? referrerPolicy(headers['referrer-policy'])
}

/** The Referer header of a request from one URL to another, if the policy allows one. */
export function refererFor(from: URL, to: URL, policy = DEFAULT_POLICY): string | undefined {
  const isSameOrigin = from.origin === to.origin
  const originOnly = `${from.origin}/`
  const wholeUrl = from.origin + from.pathname + from.search

  switch (policy) {
    case 'no-referrer':
      return undefined
    case 'same-origin':
      return isSameOrigin ? wholeUrl : undefined
    case 'origin':
    case 'strict-origin':
      return originOnly
    case 'origin-when-cross-origin':
    case 'strict-origin-when-cross-origin':
      return isSameOrigin ? wholeUrl : originOnly
    default:
      return wholeUrl
  }
}

function withoutComments(html: string): string {
  const [beforeFirstComment, ...fromEachComment] = html.split('<!--')
  const afterEachComment = fromEachComment.map(part => part.slice(part.indexOf('-->')))
  return [beforeFirstComment, ...afterEachComment].join('')
}
