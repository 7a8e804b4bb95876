// A token is the random name of a batch. It travels to the next request, and the batch stays.
import { nanoid } from 'nanoid'

export const TOKEN_LENGTH = 21

export function newToken(length = TOKEN_LENGTH): string {
  return nanoid(length)
}

export function isToken(value: unknown): value is string {
  return typeof value === 'string' && value.length === TOKEN_LENGTH && /^[\w-]+$/.test(value)
}
