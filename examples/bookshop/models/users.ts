import type { Role } from '../roles.js'
import type { Database } from './database.js'
import { verifyPassword } from './passwords.js'

export interface User {
  id: number
  username: string
  roles: Role[]
}

export class Users {
  readonly #db: Database

  constructor(db: Database) {
    this.#db = db
  }

  findActive(id: number | undefined): User | null {
    if (id === undefined) return null
    const row = this.#db.get('SELECT username FROM users WHERE id = ? AND active', id)
    if (row === null) return null
    const roles = this.#db.all(
      'SELECT name FROM roles JOIN user_roles ON role_id = id WHERE user_id = ? ORDER BY id',
      id
    )
    return { id, username: row.username as string, roles: roles.map(role => role.name as Role) }
  }

  async authenticate(username: string, password: string): Promise<User | 'wrong' | 'inactive'> {
    const row = this.#db.get('SELECT id, password_hash FROM users WHERE username = ?', username)
    if (!(await verifyPassword(password, row?.password_hash as string | undefined))) return 'wrong'
    return this.findActive(row?.id as number) ?? 'inactive'
  }
}
