import type { FastifyReply } from 'fastify'

/** A place that the reply sends the browser to. */
export interface Target {
  header: string
  url: string
  /** The rest of an `HX-Location` in its JSON form. */
  details?: object
}

const REDIRECT_CODES = [301, 302, 303, 307, 308]
const HEADERS = ['location', 'hx-redirect', 'hx-location', 'x-inertia-location']

export function findTargets (reply: FastifyReply): Target[] {
  const targets: Target[] = []
  for (const header of HEADERS) {
    const value = reply.getHeader(header)
    if (value === undefined || (header === 'location' && !REDIRECT_CODES.includes(reply.statusCode))) continue
    const url = String(value)
    const target = header === 'hx-location' && url.trimStart().startsWith('{') ? fromJson(header, url) : { header, url }
    if (target !== undefined) targets.push(target)
  }
  return targets
}

/** Updates `target` too, so that the next vocabulary adds its token to this URL. */
export function retarget (reply: FastifyReply, target: Target, url: string): void {
  target.url = url
  reply.header(target.header, target.details === undefined ? url : toAsciiJson({ ...target.details, path: url }))
}

/** Fastify applies the status and headers of a `Response` after the last hook, so those that matter here move to the reply. */
export function liftResponse (reply: FastifyReply, response: Response): Response {
  const copy = new Response(response.body, response)
  reply.code(copy.status)
  for (const header of [...HEADERS, 'cache-control']) {
    const value = copy.headers.get(header)
    if (value !== null) reply.header(header, value)
    copy.headers.delete(header)
  }
  return copy
}

function fromJson (header: string, json: string): Target | undefined {
  try {
    const details = JSON.parse(json) as { path?: unknown }
    return typeof details.path === 'string' ? { header, url: details.path, details } : undefined
  } catch {
    return undefined
  }
}

/** A header cannot hold the characters that parsing has unescaped. */
function toAsciiJson (value: object): string {
  return JSON.stringify(value).replace(/[^ -~]/g, char => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
