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
  /** Has no effect: these cookies are always `HttpOnly`. It is here so that the session plugin's object can be passed. */
  httpOnly?: boolean
}

const checks: Record<string, (value: unknown) => boolean> = {
  domain: value =>
    typeof value === 'string' &&
    value
      .replace(/^\./, '')
      .split('.')
      .every(label => /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/i.test(label)),
  path: value => typeof value === 'string' && /^\/[\x21-\x3a\x3d-\x7e]*$/.test(value),
  sameSite: value => typeof value === 'boolean' || /^(?:lax|strict|none)$/i.test(String(value)),
  secure: value => typeof value === 'boolean' || value === 'auto',
  partitioned: value => typeof value === 'boolean',
  httpOnly: value => typeof value === 'boolean'
}

// An object with httpOnly is the session plugin's, and may say these of the session's cookie alone.
const SESSION_ONLY = ['maxAge', 'expires', 'signed', 'priority']

export const cookieRule: Rule<CookieOptions> = {
  fallback: {},
  expected: value =>
    [
      "an object with any of domain, path (from '/'), sameSite ('lax', 'strict' or 'none'), secure (true, false or 'auto') and partitioned",
      ...(isRecord(value) ? faultsOf(value) : [])
    ].join(', but '),
  accepts: value => isRecord(value) && faultsOf(value).length === 0
}

function faultsOf(options: Record<string, unknown>): string[] {
  return Object.entries(options).flatMap(([name, value]) => {
    if (Object.hasOwn(checks, name)) {
      return value === undefined || checks[name]!(value) ? [] : `its "${name}" is not valid`
    }
    return 'httpOnly' in options && SESSION_ONLY.includes(name)
      ? []
      : `it has the unknown key "${name}"`
  })
}

/** Most apps have one set of attributes, and checking and writing them is the dearest part of a cookie. */
let last: CookieOptions & { text: string } = { text: '' }

/** The end of a Set-Cookie line: the attributes that are given, else those of the session's cookie, else the defaults. */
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
  const wanted =
    given.secure ??
    (String(sameSite).toLowerCase() === 'none' ||
      partitioned === true ||
      (session?.secure ?? 'auto'))
  const secure = wanted === 'auto' ? isHttps : wanted

  if (
    last.domain !== domain ||
    last.path !== path ||
    last.sameSite !== sameSite ||
    last.partitioned !== partitioned ||
    last.secure !== secure
  ) {
    const attributes = { domain, path, sameSite, partitioned, secure }
    last = {
      ...attributes,
      text: stringifySetCookie('n', '', { ...attributes, httpOnly: true }).slice('n='.length)
    }
  }
  return last.text
}
