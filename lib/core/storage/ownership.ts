// A batch belongs either to a session or to the browser. That decides who can find it.
import type { RequestContext } from '../session/context.js'
import type { Session } from '../session/plugin.js'

export interface Owner {
  /** Empty for an owner who cannot have a batch yet. */
  readonly id: string
}

export interface Ownership<Kind extends Owner = Owner> {
  /** The owner as things are now. `undefined` if there is none, as after a sign-out. */
  current(context: RequestContext): Kind | undefined
  /** An owner that the next request will have too. `undefined` if there can be none. */
  open(context: RequestContext): Kind | undefined
}

export const OWNED_BY_SESSION: Ownership<Session> = {
  current: context => context.session(),
  open: context => context.openSession()
}

const BROWSER: Owner = { id: 'browser' }

export const OWNED_BY_BROWSER: Ownership = {
  current: () => BROWSER,
  open: () => BROWSER
}
