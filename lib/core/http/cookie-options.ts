import { stringifySetCookie } from 'cookie'
import { isRecord } from '../../base/helpers.js'
import type { Rule } from '../../base/options.js'

/** Attributes of the plugin's own cookies. Each follows the session's cookie unless it is given. */
export interface CookieOptions {
  domain?: string
  /** Without a session cookie to follow, `'/'`. */
  path?: string
  /** Without a session cookie to follow, `'lax'`. */
  sameSite?: 'lax' | 'strict' | 'none' | boolean
  /** Without a session cookie to follow, `'auto'`: secure over HTTPS. */
  secure?: boolean | 'auto'
  partitioned?: boolean
  /**
   * Has no effect, since these cookies are always `HttpOnly`. It is accepted so that you can pass
   * the object that you gave the session plugin.
   */
  httpOnly?: boolean
}

const isBoolean = (value: unknown): boolean => typeof value === 'boolean'

const CHECKS = new Map<string, (value: unknown) => boolean>([
  ['domain', value => typeof value === 'string' && isDomain(value)],
  ['path', value => typeof value === 'string' && /^\/[\x21-\x3a\x3d-\x7e]*$/.test(value)],
  ['sameSite', value => isBoolean(value) || /^(?:lax|strict|none)$/i.test(String(value))],
  ['secure', value => isBoolean(value) || value === 'auto'],
  ['partitioned', isBoolean],
  ['httpOnly', isBoolean]
])

// An object with httpOnly is the session plugin's. It may have these too, and we ignore them.
const SESSION_ONLY = ['maxAge', 'expires', 'signed', 'priority']

const EXPECTED =
  "an object with any of domain, path (from '/'), sameSite ('lax', 'strict' or 'none'), " +
  "secure (true, false or 'auto') and partitioned"

export const cookieRule: Rule<CookieOptions> = {
  fallback: {},
  expected: value => [EXPECTED, ...(isRecord(value) ? faultsOf(value) : [])].join(', but '),
  accepts: value => isRecord(value) && faultsOf(value).length === 0
}

function isDomain(text: string): boolean {
  const labels = text.replace(/^\./, '').split('.')
  return labels.every(label => /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/i.test(label))
}

function faultsOf(options: Record<string, unknown>): string[] {
  const faults: string[] = []
  for (const [name, value] of Object.entries(options)) {
    const check = CHECKS.get(name)
    if (check === undefined) {
      const isIgnored = 'httpOnly' in options && SESSION_ONLY.includes(name)
      if (!isIgnored) faults.push(`it has the unknown key "${name}"`)
    } else if (value !== undefined && !check(value)) {
      faults.push(`its "${name}" is not valid`)
    }
  }
  return faults
}

type Attributes = Pick<CookieOptions, 'domain' | 'path' | 'sameSite' | 'partitioned'> & {
  secure?: boolean
}

// Checking and writing the attributes is the slowest part of making a cookie. Most apps have only
// one set of them, so we keep the last text.
let last: { attributes: Attributes; text: string } = { attributes: {}, text: '' }

/**
 * The end of a Set-Cookie line. Each attribute is the one that is given, or else that of the
 * session's cookie, or else the default.
 */
export function attributeText(
  given: CookieOptions,
  session: CookieOptions | undefined,
  isHttps: boolean
): string {
  const domain = given.domain ?? session?.domain
  const path = given.path ?? session?.path ?? '/'
  const sameSite = given.sameSite ?? session?.sameSite ?? 'lax'
  const partitioned = given.partitioned ?? session?.partitioned

  // Browsers refuse these two kinds of cookie unless they are secure.
  const mustBeSecure = String(sameSite).toLowerCase() === 'none' || partitioned === true
  const secureByDefault = mustBeSecure ? true : (session?.secure ?? 'auto')
  const wanted = given.secure ?? secureByDefault
  const secure = wanted === 'auto' ? isHttps : wanted

  const attributes = { domain, path, sameSite, partitioned, secure }
  if (!areSame(attributes, last.attributes)) {
    const line = stringifySetCookie('n', '', { ...attributes, httpOnly: true })
    last = { attributes, text: line.slice('n='.length) }
  }
  return last.text
}

function areSame(a: Attributes, b: Attributes): boolean {
  return (
    a.domain === b.domain &&
    a.path === b.path &&
    a.sameSite === b.sameSite &&
    a.partitioned === b.partitioned &&
    a.secure === b.secure
  )
}
