// Finds our cookies in a request's Cookie header.
//
// We do not use `request.cookies`, because the app may have told @fastify/cookie to parse later, or
// never. Nor do we parse the whole header: our names are random, and an object with a new random
// key is slow to build in V8. Our values need no decoding.
import type { FastifyRequest } from 'fastify'

// Matches only if a cookie's name starts at `lastIndex`. A visitor can make up a name, and
// Set-Cookie refuses some characters, so the name may have only the characters that ours have.
const COOKIE_AT_INDEX = /(?<=(?:^|;)\s*)([\w.~-]+)\s*=([^;]*)/y

/** Whether the request may have a cookie with this prefix. Most get no further than this test. */
export function sendsCookie(request: FastifyRequest, prefix: string): boolean {
  return request.headers.cookie?.includes(prefix) ?? false
}

/** The cookies whose names start with `prefix`. Of two with one name, the first counts. */
export function cookiesWithPrefix(header: string, prefix: string): Map<string, string> {
  const found = new Map<string, string>()
  let at = header.indexOf(prefix)
  while (at !== -1) {
    // The prefix may also have turned up in the middle of a name, or in a value.
    COOKIE_AT_INDEX.lastIndex = at
    const [, name, value = ''] = COOKIE_AT_INDEX.exec(header) ?? []
    if (name !== undefined && !found.has(name)) found.set(name, value.trim())

    const semicolon = header.indexOf(';', at)
    at = semicolon === -1 ? -1 : header.indexOf(prefix, semicolon)
  }
  return found
}
