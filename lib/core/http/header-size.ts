/** What nginx takes with its default buffers. It answers 502 to a reply with larger headers. */
export const DEFAULT_MAX_HEADER_BYTES = 4096

/** Browsers refuse a larger cookie. */
export const MAX_COOKIE_BYTES = 4096

/** What a header adds to a reply. An array is several lines, and `undefined` is none. */
export function headerBytes(name: string, value: unknown): number {
  if (value === undefined) return 0
  if (!Array.isArray(value)) return name.length + ': \r\n'.length + String(value).length

  let bytes = 0
  for (const line of value) bytes += headerBytes(name, line)
  return bytes
}
