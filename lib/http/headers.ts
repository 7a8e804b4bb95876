import type { FastifyReply } from 'fastify'

/** @fastify/express hides the true `headersSent` behind one of its own. */
export function headersHaveLeft ({ raw }: FastifyReply): boolean {
  return Object.hasOwn(raw, 'headersSent') ? Reflect.get(Object.getPrototypeOf(raw), 'headersSent', raw) : raw.headersSent
}

/** JSON that a header can hold. */
export function toAsciiJson (value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, char => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
