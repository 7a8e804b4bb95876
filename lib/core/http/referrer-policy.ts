const POLICIES = [
  'no-referrer',
  'no-referrer-when-downgrade',
  'same-origin',
  'origin',
  'strict-origin',
  'origin-when-cross-origin',
  'strict-origin-when-cross-origin',
  'unsafe-url'
]

/** The policy that a `Referrer-Policy` header sets. Of a list, browsers take the last they know. */
export function referrerPolicy(header: unknown): string | undefined {
  if (header === undefined) return undefined
  return String(header)
    .toLowerCase()
    .split(',')
    .map(policy => policy.trim())
    .findLast(policy => POLICIES.includes(policy))
}
