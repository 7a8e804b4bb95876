// The option basePath: the start of the browser's addresses, which a proxy takes off.
import type { FastifyRequest } from 'fastify'
import { optional, type Rule } from '../../base/options.js'

export type BasePath = string | ((request: FastifyRequest) => string | string[] | undefined)

export const basePathRule: Rule<BasePath> = optional(
  "a path such as '/shop', or a function of the request that returns one",
  value => typeof value === 'function' || value === '' || toPrefix(value) !== undefined
)

/** A function may pass on any visitor's header, so what is not a plain path counts as no prefix. */
export function pathPrefixOf(basePath: BasePath, request: FastifyRequest): string {
  try {
    const given = typeof basePath === 'string' ? basePath : basePath(request)
    return toPrefix(given) ?? ''
  } catch (error) {
    request.log.error(
      error,
      'The basePath function threw, so the request counts as having no prefix'
    )
    return ''
  }
}

/** Whether `path` is `prefix` or lies below it. `/shopping` does not lie below `/shop`. */
export function isUnderPrefix(path: string, prefix: string): boolean {
  return `${path}/`.startsWith(`${prefix}/`)
}

/** The path as a browser would spell it, without a slash at its end. */
function toPrefix(text: unknown): string | undefined {
  if (typeof text !== 'string' || !/^\/[^?#]{0,255}$/.test(text)) return undefined
  const path = new URL(`http://host${text}`).pathname
  // In a redirect, a browser would take what follows two slashes for a host.
  return path.includes('//') ? undefined : path.replace(/\/$/, '')
}
