// Finds the URL in an HX-Location header, and puts another in its place.
import { toAsciiJson } from '../http/ascii-json.js'

interface Location {
  url: string
  /** Gives the header's value with `url` in place of the one that it had. */
  format(url: string): string
}

type Span = [start: number, end: number]

/** The header is a URL, JSON with a `path`, or htmx 4's notation: `path:/books target:#main`. */
export function readHxLocation(value: string): Location | undefined {
  if (value.trimStart().startsWith('{')) return readJson(value)
  const [start, end] = findPath(value) ?? [0, value.length]
  return {
    url: value.slice(start, end),
    format: url => value.slice(0, start) + url + value.slice(end)
  }
}

function readJson(value: string): Location | undefined {
  let details: { path?: unknown }
  try {
    details = JSON.parse(value)
  } catch {
    return undefined
  }
  if (typeof details.path !== 'string') return undefined
  return { url: details.path, format: path => toAsciiJson({ ...details, path }) }
}

/** Where the last `path` of htmx 4's notation has its value, without quotes. */
function findPath(text: string): Span | undefined {
  // Matches `name:value`, or else skips one word. A name may be in either kind of quotes, and so
  // may a value, which may also be a `<selector/>`. Each match starts at the end of the last one,
  // so the text is read only once.
  const pair =
    /[\s,]*(?:"([^"]*)"|'([^']*)'|([^\s,:"']+))\s*:\s*("[^"]*"|'[^']*'|<[^<]*?\/>|[^\s,]+)|[\s,]*[^\s,]+/gy

  let found: Span | undefined
  for (const match of text.matchAll(pair)) {
    const [whole, inDoubleQuotes, inSingleQuotes, bare, value = ''] = match
    if ((inDoubleQuotes ?? inSingleQuotes ?? bare) !== 'path') continue
    const end = match.index + whole.length
    const quoteLength = isQuoted(value) ? 1 : 0
    found = [end - value.length + quoteLength, end - quoteLength]
  }
  return found
}

function isQuoted(value: string): boolean {
  return (
    value.length > 1 && ['"', "'"].some(quote => value.startsWith(quote) && value.endsWith(quote))
  )
}
