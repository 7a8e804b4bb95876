// A batch belongs either to a session or to the browser. That decides who can find it, and when
// during a request it is written.
import type { RequestContext } from '../session/context.js'
import type { Session } from '../session/plugin.js'

export interface Owner {
  /** Empty for an owner who cannot have a batch yet. */
  readonly id: string
}

export interface Ownership<Kind extends Owner = Owner> {
  /** The stage of a request at which batches are first written. */
  readonly writesAt: 'send' | 'head'
  /** The owner as things are now. `undefined` if there is none, as after a sign-out. */
  current(context: RequestContext): Kind | undefined
  /** An owner that the next request will have too. `undefined` if there can be none. */
  open(context: RequestContext): Kind | undefined
  /** Call this ahead of a write. */
  beforeWrite(context: RequestContext): void
}

/** Such a batch is written at `send`, since the session plugin saves before our `onSend` hook. */
export const OWNED_BY_SESSION: Ownership<Session> = {
  writesAt: 'send',
  current: context => context.session(),
  open: context => context.openSession(),
  beforeWrite: context => context.markWritten()
}

const BROWSER: Owner = { id: 'browser' }

/** Such a batch is a cookie. It is written with the headers, and so never delays the reply. */
export const OWNED_BY_BROWSER: Ownership = {
  writesAt: 'head',
  current: () => BROWSER,
  open: () => BROWSER,
  beforeWrite: () => {}
}
