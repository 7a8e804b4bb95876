export type Role = 'user' | 'admin'

type Holder = { roles: readonly Role[] } | null

export class PermissionDenied extends Error {
  readonly statusCode = 403

  constructor() {
    super('Permission denied')
  }
}

export function hasAllRoles(user: Holder, ...roles: Role[]): boolean {
  return user !== null && roles.every(role => user.roles.includes(role))
}

export function hasAnyRole(user: Holder, ...roles: Role[]): boolean {
  return user !== null && roles.some(role => user.roles.includes(role))
}

export function assertAllRoles(user: Holder, ...roles: Role[]): void {
  if (!hasAllRoles(user, ...roles)) throw new PermissionDenied()
}

export function assertAnyRole(user: Holder, ...roles: Role[]): void {
  if (!hasAnyRole(user, ...roles)) throw new PermissionDenied()
}
