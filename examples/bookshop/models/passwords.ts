import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto'
import { promisify } from 'node:util'

const derive = promisify<string, string, number, Buffer>(scrypt)

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString('hex')
  return `${salt}:${(await derive(password, salt, 64)).toString('hex')}`
}

/** Without a hash it does the same work, so that timing does not tell which accounts exist. */
export async function verifyPassword(
  password: string,
  stored: string | undefined
): Promise<boolean> {
  const [salt = '', hash] = stored?.split(':') ?? []
  const derived = await derive(password, salt, 64)
  return hash !== undefined && timingSafeEqual(derived, Buffer.from(hash, 'hex'))
}
