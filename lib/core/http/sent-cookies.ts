// Finds our cookies in a request's Cookie header.
//
// We do not use `request.cookies`, because the app may have told @fastify/cookie to parse later, or
// never. Nor do we parse the whole header: our names are random, and an object with a new random
// key is slow to build in V8. Our values need no decoding.
import type { FastifyRequest } from 'fastify'

interface Cookie {
  name: string
  value: string
}

/** Whether the request may have a cookie with this prefix. Most get no further than this test. */
export function sendsCookie(request: FastifyRequest, prefix: string): boolean {
  return request.headers.cookie?.includes(prefix) ?? false
}

/** The cookies whose names start with `prefix`. Of two with one name, the first counts. */
export function cookiesWithPrefix(header: string, prefix: string): Map<string, string> {
  const found = new Map<string, string>()
  let at = header.indexOf(prefix)
  while (at !== -1) {
    const start = header.lastIndexOf(';', at) + 1
    const semicolon = header.indexOf(';', at)
    const end = semicolon === -1 ? header.length : semicolon

    // The prefix may also have turned up in the middle of a name, or in a value.
    const cookie = parsePair(header.slice(start, end))
    const isWanted = cookie !== undefined && cookie.name.startsWith(prefix)
    if (isWanted && !found.has(cookie.name)) found.set(cookie.name, cookie.value)
    at = header.indexOf(prefix, end)
  }
  return found
}

function parsePair(pair: string): Cookie | undefined {
  const equals = pair.indexOf('=')
  if (equals === -1) return undefined
  return { name: pair.slice(0, equals).trim(), value: pair.slice(equals + 1).trim() }
}
