export { nanoid as newToken } from 'nanoid'

export const TOKEN_LENGTH = 21

const SHAPE = new RegExp(`^[\\w-]{${TOKEN_LENGTH}}$`)

export function isToken (value: unknown): value is string {
  return typeof value === 'string' && SHAPE.test(value)
}
